"""Exact solvers and heuristics, a subpackage for each problem family."""

from invenv.baselines.registry import methods, solve
from invenv.baselines.solution import Solution

__all__ = ["Solution", "methods", "solve"]
