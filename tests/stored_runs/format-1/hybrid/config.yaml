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
agent:
  _target_: invenv.agents.hybrid.Hybrid
  rounds: 1
  episodes: null
  replay_rounds: 10
  target_updates: 4
  gradient_steps: 20
  learning_rate: 0.005
  exploration: 0.5
  width: 8
  validation_episodes: null
seed: 0
device: cpu
threads: 1
baselines: optimum
resume: null
checkpoint_seconds: 10
eval:
  method: auto
  seed: 0
  episodes: null
  periods: null
cache: true
out: hybrid
command: train
names:
  agent: hybrid
  problem: moq_two_items
