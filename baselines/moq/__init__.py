"""Baselines for many items under one minimum order quantity."""

from invenv.baselines.moq.bound import upper_bound
from invenv.baselines.moq.optimal import action_values, solve_optimal
from invenv.baselines.moq.thresholds import needs_stationary_demand, solve_rsq, solve_st
from invenv.baselines.moq.window_policy import WindowPolicy, solve_window_policy
from invenv.baselines.solution import Method

__all__ = ["WindowPolicy", "action_values", "upper_bound"]

METHODS = {
    "optimal": Method(solve_optimal, "backward recursion for a few items, or any one period"),
    "w_policy": Method(solve_window_policy, "ranks units by their gain until the next order"),
    "moq_st": Method(solve_st, "(s,t), or (S,T) on the total stock", needs_stationary_demand),
    "moq_rsq": Method(
        solve_rsq, "(R,S,Q): up to a level, at least the minimum", needs_stationary_demand
    ),
}
