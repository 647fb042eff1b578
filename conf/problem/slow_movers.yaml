# Thevenin et al. (2024), type A: slow movers under service targets.
_target_: invenv.generators.portfolio.slow_movers
items: 10
instance_type: a
lead_times: [1, 3]  # the range of lead times, in periods of the history
history: 52  # periods of sales from which lead-time demand is bootstrapped
seed: 0
