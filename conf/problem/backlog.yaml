# Case 1 of Hendrix et al. (2019).
kind: single_item
demand: {kind: poisson, mean: 2}
lead_time: 1
backlog: 1
order_cost: 4
holding_cost: 0.25
shortage_cost: 1
