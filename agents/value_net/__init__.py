"""Neural relative value iteration for one stationary item."""

from invenv.agents.value_net.agent import Settings, ValueNetAgent
from invenv.agents.value_net.policy import ValueNetPolicy

__all__ = ["Settings", "ValueNetAgent", "ValueNetPolicy"]
