"""What an evaluation finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from invenv.arrays import Floats
from invenv.dynamics.paths import REWARD_PARTS
from invenv.errors import InvenvError
from invenv.problems import PortfolioProblem, Problem, SingleItemProblem

# What every way of evaluating tallies. Reward parts are weighted as the value is; the rates are
# per period, in the long run or over the horizon, and are summed over items.
RATES = ("demand", "filled", "shortage", "waste", "stock", "orders", "no_stockout")
TALLIES = REWARD_PARTS + RATES

# A solver meets a target only up to its own tolerance.
_TARGET_SLACK = 1e-6
# A simulated level counts as a miss when it is this many standard errors short. It is strict
# because a portfolio has thousands of levels.
DOUBT = 4.5


class NotEnumerable(Exception):  # noqa: N818
    """Exact evaluation is out of reach; the message says why."""


@dataclass(frozen=True)
class Evaluation:
    """`value` is the expected reward, within `half_width` at 95% confidence; 0 if `exact`.

    `missed` names the service levels and targets that the policy fails. `samples` holds the value
    of each simulated path, for `paired_difference`.
    """

    value: float
    half_width: float
    exact: bool
    metrics: dict[str, float]
    missed: tuple[str, ...] = ()
    samples: Floats | None = field(default=None, repr=False, compare=False)

    @property
    def feasible(self) -> bool:
        return not self.missed


def summarize(
    problem: Problem,
    tallies: Mapping[str, Any],
    service: Floats | None = None,
    targets: Floats | None = None,
    exact: bool = True,
    margin: float = DOUBT,
) -> Evaluation:
    """An `Evaluation` from `TALLIES`. When not `exact`, each input has a first axis over paths.

    `service` is the chance of no shortage wherever a `service_level` would apply: in each period
    of a horizon, or for each item of a portfolio. `targets` is the level of each portfolio target.
    A simulated level is missed if it is `margin` standard errors short; below 0, it must clear it.
    """
    mean = {name: float(np.mean(tallies.get(name, 0))) + 0.0 for name in TALLIES}
    metrics = {name: mean[name] for name in (*REWARD_PARTS, *RATES) if name != "filled"}
    metrics["service_level"] = metrics.pop("no_stockout") / problem.item_count
    metrics["fill_rate"] = mean["filled"] / mean["demand"] if mean["demand"] else 1.0
    missed = []
    if isinstance(problem, SingleItemProblem):
        given = np.asarray(tallies["no_stockout"])[..., None] if service is None else service
        levels, slack = _levels(given, exact, margin)
        if problem.horizon:
            metrics["least_service_level"] = float(levels.min())
        if problem.service_level and (levels + slack < problem.service_level).any():
            missed.append(f"service_level {problem.service_level:g} (reached {levels.min():.4g})")
    elif isinstance(problem, PortfolioProblem) and service is not None and targets is not None:
        for index, (level, slack) in enumerate(zip(*_levels(targets, exact, margin), strict=True)):
            target = problem.targets[index]
            metrics[f"target_{index}"] = float(level)
            if target.sign * (level - target.level) + slack < 0:
                missed.append(f"{target} (reached {level:.4g})")
        for index, (level, slack) in enumerate(zip(*_levels(service, exact, margin), strict=True)):
            if level + slack < (wanted := problem.items[index].service_level or 0):
                missed.append(f"service_level {wanted:g} of item {index} (reached {level:.4g})")
    values = np.asarray(sum(tallies.get(name, 0) for name in REWARD_PARTS), np.float64)
    if exact:
        return Evaluation(float(values) + 0.0, 0.0, True, metrics, tuple(missed))
    return Evaluation(*mean_interval(values), False, metrics, tuple(missed), values)


def _levels(given: Floats, exact: bool, margin: float) -> tuple[Floats, Floats]:
    """Each level, and how far it may be off."""
    levels = given if exact else given.mean(axis=0)
    slack = _TARGET_SLACK * np.maximum(np.abs(levels), 1)
    if not exact:
        slack += margin * given.std(axis=0, ddof=1) / len(given) ** 0.5
    return levels, slack


def mean_interval(samples: Floats) -> tuple[float, float]:
    """The mean of independent samples, and the half-width of its 95% Student interval."""
    from scipy.special import stdtrit

    error = samples.std(ddof=1) / len(samples) ** 0.5
    return float(samples.mean()) + 0.0, float(stdtrit(len(samples) - 1, 0.975) * error)


def paired_difference(first: Evaluation, second: Evaluation) -> tuple[float, float]:
    """`first.value - second.value` and its 95% half-width.

    Simulate both with the same seed, so that the luck of the demand cancels.
    """
    if first.samples is None or second.samples is None:
        return first.value - second.value, first.half_width + second.half_width
    if len(first.samples) != len(second.samples):
        raise InvenvError("paired evaluations need the same number of episodes")
    return mean_interval(first.samples - second.samples)


def gap(value: float, optimal: float | None) -> float | None:
    """(optimal - value) / |optimal|; None where that is unknown or undefined."""
    if optimal is None:
        return None
    if abs(optimal) < 1e-12:
        return 0.0 if abs(value) < 1e-12 else None
    return (optimal - value) / abs(optimal)
