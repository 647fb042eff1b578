# Case 4 of Hendrix et al. (2019).
kind: single_item
demand: {kind: poisson, mean: 2}
lead_time: 1
shelf_life: 2
price: 3
unit_cost: 1
holding_cost: 0.1
max_order: 5
