format: 1
problem:
  kind: single_item
  demand:
    kind: poisson
    mean:
    - 3
    - 5
    - 2
  horizon: 3
  backlog: 1
  order_cost: 10
  review_cost: 1
  holding_cost: 1
  shortage_cost: 10
baseline:
  name: optimal
baselines: optimum
eval:
  method: auto
  seed: 0
  episodes: null
  periods: null
cache: true
out: position_table
command: solve
names:
  baseline: optimal
  problem: lot_sizing
