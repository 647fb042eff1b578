format: 1
problem:
  kind: moq
  demand:
  - kind: poisson
    mean: 5
  - kind: poisson
    mean: 5
  min_order: 12
  horizon: 6
  margin: 1
  holding_cost: 0.1
baseline:
  name: optimal
baselines: optimum
eval:
  method: auto
  seed: 0
  episodes: null
  periods: null
cache: true
out: moq_table
command: solve
names:
  baseline: optimal
  problem: moq_two_items
