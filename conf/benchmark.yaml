#  invenv benchmark
#  invenv benchmark envs moq
defaults:
  - common
  - _self_

suite: null  # envs, stationary, lot_sizing, moq, portfolio, data or value_net; by default all
quick: false  # small sizes, which only show that it runs
out: null  # the folder for the tables; by default a new one in runs/
