"""Shares a minimum order among items by the expected gain of each unit (Deletoille 2022)."""

from invenv.allotment.explanation import Explanation
from invenv.allotment.policy import TimingPolicy
from invenv.allotment.window import Proposal, WindowAllotment

__all__ = ["Explanation", "Proposal", "TimingPolicy", "WindowAllotment"]
