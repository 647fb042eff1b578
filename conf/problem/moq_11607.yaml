# Synthetic: 11,607 items in 17 seasonal groups, in the shape of Deletoille's second data set.
_target_: invenv.generators.moq.assortment
items: 11607
weekly_units: 14000
seasonal_groups: 17
min_order_weeks: 4  # the minimum order in weeks of mean demand, unless min_order is set
min_order: null
holding_rate: 0.02  # the typical weekly holding cost, as a share of the margin
horizon: 52
lead_time: 0
seed: 0
