# The lost-sales testbed of Zipkin (2008).
kind: single_item
demand: {kind: poisson, mean: 5}
lead_time: 2
holding_cost: 1
shortage_cost: 4
