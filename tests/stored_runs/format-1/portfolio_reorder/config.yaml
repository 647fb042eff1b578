format: 1
problem:
  _target_: invenv.generators.portfolio.slow_movers
  items: 2
  instance_type: a
  lead_times:
  - 1
  - 3
  history: 52
  seed: 0
baseline:
  name: cmdp_ss
baselines: optimum
eval:
  method: auto
  seed: 0
  episodes: null
  periods: null
cache: true
out: portfolio_reorder
command: solve
names:
  baseline: cmdp_ss
  problem: slow_movers
