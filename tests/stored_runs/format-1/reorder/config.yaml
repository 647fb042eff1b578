format: 1
problem:
  kind: single_item
  demand:
    kind: poisson
    mean: 2
  lead_time: 1
  backlog: 1
  order_cost: 4
  holding_cost: 0.25
  shortage_cost: 1
baseline:
  name: ss
baselines: optimum
eval:
  method: auto
  seed: 0
  episodes: null
  periods: null
cache: true
out: reorder
command: solve
names:
  baseline: ss
  problem: backlog
