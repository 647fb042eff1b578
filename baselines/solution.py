"""What a baseline is, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from invenv.evaluation import Evaluation
from invenv.policies import BasePolicy


@dataclass(frozen=True)
class Solution:
    """A policy and its true expected reward; costs are negative.

    Attributes:
        bound: a proven limit on the best value in the method's policy class, or None.
        parameters: readable plain data, such as the reorder point.
        half_width: of the 95% interval, where `value` had to be simulated and is not `exact`.
        missed: the service levels and targets that the policy fails.
    """

    policy: BasePolicy
    value: float
    bound: float | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    half_width: float = 0.0
    exact: bool = True
    missed: tuple[str, ...] = ()

    @classmethod
    def scored(
        cls,
        policy: BasePolicy,
        result: Evaluation,
        bound: float | None = None,
        parameters: dict[str, Any] | None = None,
    ) -> Self:
        return cls(
            policy,
            result.value,
            bound,
            parameters or {},
            result.half_width,
            result.exact,
            result.missed,
        )


@dataclass(frozen=True)
class Method:
    """A baseline for one family.

    Attributes:
        solve: takes the problem and keyword-only options, and returns a `Solution`.
        summary: a few words, for `invenv list`.
        why_not: the reason why it does not fit a problem of its family, or None. It must be quick.
    """

    solve: Callable[..., Solution]
    summary: str
    why_not: Callable[[Any], str | None] = lambda problem: None
