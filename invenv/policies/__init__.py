"""The policy protocol, the rule and table policies that run compiled, and their files."""

from invenv.policies.base import BasePolicy, Policy, RandomizedPolicy
from invenv.policies.compiled import PositionTablePolicy, ReorderPolicy, StateTablePolicy
from invenv.policies.grid import StateGrid

__all__ = [
    "BasePolicy",
    "Policy",
    "PositionTablePolicy",
    "RandomizedPolicy",
    "ReorderPolicy",
    "StateGrid",
    "StateTablePolicy",
]
