#  invenv backtest problem=portfolio_from_sales problem.sales=sales.csv holdout=12
#  invenv backtest problem.sales=sales.csv problem.min_order=500 baseline=w_policy agent=hybrid
defaults:
  - common
  - problem: moq_from_sales  # or portfolio_from_sales, or item_from_sales
  - baseline: null  # by default the usual one for the problem, unless there is an agent
  - agent: null  # trained on the problem fitted to the earlier periods
  - _self_

holdout: null  # the last periods, which are replayed; by default a quarter of all
opening_stock: 0  # of each item when the replay opens
seed: 0  # fixes the agent's training
device: cpu  # cpu, cuda or auto
threads: 1  # for the agent
out: null  # the folder for the report; by default a new one in runs/
