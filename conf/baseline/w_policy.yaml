name: w_policy
