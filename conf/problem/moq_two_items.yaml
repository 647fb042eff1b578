# The two-item problem of Deletoille (2022).
kind: moq
demand:
  - {kind: poisson, mean: 5}
  - {kind: poisson, mean: 5}
min_order: 25
horizon: 52
margin: 1
holding_cost: 0.1
