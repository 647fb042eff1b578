"""Gymnasium environments for inventory control, with exact baselines."""

from pkgutil import extend_path

# In a checkout this folder hides the installed package, which also holds the other subpackages.
__path__ = extend_path(__path__, __name__)

from invenv.demand import Demand
from invenv.envs import make, make_vec
from invenv.envs.registry import register as _register
from invenv.errors import InvenvError
from invenv.evaluation import Evaluation, evaluate, gap, paired_difference, stationary_distribution
from invenv.policies import Policy
from invenv.problems import (
    MOQProblem,
    PortfolioProblem,
    Problem,
    SingleItemProblem,
    load_problem,
    save_problem,
)
from invenv.seeding import spawn_seeds

__version__ = "0.1.0"

__all__ = [
    "Demand",
    "Evaluation",
    "InvenvError",
    "MOQProblem",
    "Policy",
    "PortfolioProblem",
    "Problem",
    "SingleItemProblem",
    "evaluate",
    "gap",
    "load_problem",
    "make",
    "make_vec",
    "paired_difference",
    "save_problem",
    "spawn_seeds",
    "stationary_distribution",
]

_register()
