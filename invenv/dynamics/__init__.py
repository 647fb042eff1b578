"""Each family's dynamics, written once. The envs, the simulator and exact evaluation call them."""

from collections.abc import Callable
from typing import Any

from invenv.dynamics.moq import MOQPaths
from invenv.dynamics.paths import Paths
from invenv.dynamics.portfolio import PortfolioPaths
from invenv.dynamics.single_item import SingleItemPaths
from invenv.problems import Problem

__all__ = ["Paths", "make_paths"]

_FAMILIES: dict[str, Callable[[Any, int], Paths]] = {
    "single_item": SingleItemPaths,
    "moq": MOQPaths,
    "portfolio": PortfolioPaths,
}


def make_paths(problem: Problem, count: int = 1) -> Paths:
    return _FAMILIES[problem.kind](problem, count)
