"""Learning agents. Each lives in its own module, so that importing this one loads no torch."""

from invenv.agents.base import Agent

__all__ = ["Agent"]
