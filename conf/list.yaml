#  invenv list
#  invenv list problem=my_problem.yaml
defaults:
  - common
  - problem: null  # show only what fits this problem
  - _self_
