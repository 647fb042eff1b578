"""The w-policy's allotment, with a deep Q-network that decides between ordering and waiting."""

from invenv.agents.hybrid.agent import Hybrid
from invenv.agents.hybrid.policy import HybridPolicy

__all__ = ["Hybrid", "HybridPolicy"]
