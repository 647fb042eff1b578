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
agent:
  _target_: invenv.agents.sb3.PPO
  tuned:
    default:
      steps: 655360
      envs: 512
      n_steps: 32
      batch_size: 1024
      n_epochs: 4
      gamma: 0.9
      gae_lambda: 0.8
      learning_rate: 0.003
      ent_coef: 0.01
      reward_factor: 0.3
      exploration: 0.4
    batches:
      gamma: 0.97
    backlog:
      actions: order_up_to
    horizon:
      actions: order_up_to
      continuous: true
      gamma: 1.0
    moq:
      actions: shares
      gamma: 0.97
    portfolio:
      actions: order_up_to
      rounds: 20
      validation_steps: 50000
      gamma: 0.95
      continuous: true
      steps: 500000
      envs: 256
      n_steps: 16
      batch_size: 512
      gae_lambda: 0.7
      ent_coef: 0.0
      exploration: 0.3
      reward_factor: 1
      multiplier_rate: 0.002
  steps: 4000
  envs: 32
  batch_size: 256
  rounds: 1
  layers:
  - 8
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
out: stable_baselines3
command: train
names:
  agent: ppo
  problem: perishable
