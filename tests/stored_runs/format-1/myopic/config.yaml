format: 1
problem:
  kind: single_item
  demand:
    kind: poisson
    mean: 5
  lead_time: 2
  holding_cost: 1
  shortage_cost: 4
baseline:
  name: myopic
baselines: optimum
eval:
  method: auto
  seed: 0
  episodes: null
  periods: null
cache: true
out: myopic
command: solve
names:
  baseline: myopic
  problem: lost_sales
