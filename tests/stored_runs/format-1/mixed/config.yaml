format: 1
problem:
  kind: single_item
  demand:
    kind: poisson
    mean: 2
  lead_time: 1
  backlog: 0
  order_cost: 4
  holding_cost: 0.25
  shortage_cost: 0
  service_level: 0.9
baseline:
  name: optimal
baselines: optimum
eval:
  method: auto
  seed: 0
  episodes: null
  periods: null
cache: true
out: mixed
command: solve
names:
  baseline: optimal
  problem: backlog
