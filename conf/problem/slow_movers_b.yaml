# Thevenin et al. (2024), type B: slow movers under a limit on stock.
_target_: invenv.generators.portfolio.slow_movers
items: 10
instance_type: b
lead_times: [5, 20]  # the range of lead times, in periods of the history
history: 52  # periods of sales from which lead-time demand is bootstrapped
seed: 0
