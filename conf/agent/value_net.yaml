# Neural relative value iteration for one stationary item; see docs/agents/value-net.md.
_target_: invenv.agents.value_net.ValueNetAgent
rounds: 10           # the policy is scored and saved after each
iterations: 80       # in a round; each backs up every path once and moves it on by a period
paths: 768           # simulated side by side
updates: 12          # gradient steps in an iteration
batch_size: 256
memory: 4            # a batch is drawn from the backups of this many iterations
hidden: [48, 48]     # the widths of the network's layers
learning_rate: 0.01  # Adam's highest; it falls to 0 over the training
exploration: 0.3     # the chance that an exploring path's order gets noise
demand_pools: 8      # the most next states in an expectation; each stands for a range of demands
