"""Problem descriptions: frozen, typed and validated. Everything else derives from one."""

from invenv.problems.base import Problem
from invenv.problems.loading import load_problem, save_problem
from invenv.problems.moq import MOQProblem
from invenv.problems.portfolio import PortfolioProblem, Target
from invenv.problems.single_item import SingleItemProblem

__all__ = [
    "MOQProblem",
    "PortfolioProblem",
    "Problem",
    "SingleItemProblem",
    "Target",
    "load_problem",
    "save_problem",
]
