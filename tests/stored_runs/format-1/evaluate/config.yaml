format: 1
run: reorder
baselines: optimum
eval:
  method: auto
  seed: 0
  episodes: null
  periods: null
cache: true
out: evaluate
problem:
  order_cost: 6
seed: 0
origin:
  settings:
    name: ss
  problem: 64af473fe80dd639629b0f07999e920aee157c0a1c7d382f8c8fc1a06abb55e3
command: evaluate
names:
  problem: null
