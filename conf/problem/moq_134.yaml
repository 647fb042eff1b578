# Synthetic: 134 items with stationary Poisson demand, in the shape of Deletoille's first data set.
_target_: invenv.generators.moq.assortment
items: 134
weekly_units: 400
seasonal_groups: 0
min_order_weeks: 4  # the minimum order in weeks of mean demand, unless min_order is set
min_order: null
holding_rate: 0.02  # the typical weekly holding cost, as a share of the margin
horizon: 52
lead_time: 0
seed: 0
