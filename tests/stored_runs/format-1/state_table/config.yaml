format: 1
problem:
  kind: single_item
  demand:
    kind: poisson
    mean: 2
  lead_time: 1
  shelf_life: 2
  price: 3
  unit_cost: 1
  holding_cost: 0.1
  max_order: 5
baseline:
  name: optimal
baselines: optimum
eval:
  method: auto
  seed: 0
  episodes: null
  periods: null
cache: true
out: state_table
command: solve
names:
  baseline: optimal
  problem: perishable
