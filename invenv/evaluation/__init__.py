"""Scores any policy: exactly where its states can be enumerated, otherwise by simulation."""

from invenv.evaluation.distribution import stationary_distribution
from invenv.evaluation.evaluate import evaluate
from invenv.evaluation.result import Evaluation, gap, paired_difference

__all__ = ["Evaluation", "evaluate", "gap", "paired_difference", "stationary_distribution"]
