# docs/agents/stable-baselines3.md explains the sections. agent.NAME=VALUE wins over all of them.
_target_: invenv.agents.sb3.MaskablePPO
tuned:
  default:
    steps: 327680
    envs: 256
    n_steps: 32
    batch_size: 1024
    n_epochs: 4
    gamma: 0.9
    gae_lambda: 0.8
    learning_rate: 0.003
    ent_coef: 0.01
    reward_factor: 0.3
  batches: {gamma: 0.97}
  backlog: {actions: order_up_to}
  horizon: {actions: order_up_to, gamma: 1.0}
  moq: {actions: timing, gamma: 0.95}
  portfolio:
    actions: order_up_to
    rounds: 20
    validation_steps: 30000
    gamma: 0.9
    steps: 120000
    n_steps: 8
    n_epochs: 3
    gae_lambda: 0.7
    learning_rate: 0.003
    ent_coef: 0.0
    reward_factor: 1
    first_multiplier: 5  # dear shortages, because the greedy policy orders less than the random one
    multiplier_rate: 0.002
    max_grad_norm: 1000000
