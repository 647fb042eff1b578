# The falling demand of Visentin et al. (2022).
kind: single_item
demand: {kind: poisson, mean: [95, 85, 75, 65, 55, 45, 35, 25, 15, 5]}
horizon: 10
backlog: 1
order_cost: 320
review_cost: 20
holding_cost: 1
shortage_cost: 10
