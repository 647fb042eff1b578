"""Many stationary items under shared long-run targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from invenv import fields, limits
from invenv.arrays import Floats, Ints, frozen
from invenv.errors import ProblemError, brief
from invenv.problems.base import Problem
from invenv.problems.portfolio_caps import Needs, capped, deepest_backlog, needs_of
from invenv.problems.single_item import SingleItemProblem

METRICS = ("no_stockout", "fill_rate", "orders", "stock")
SHARE_METRICS = METRICS[:2]


@dataclass(frozen=True)
class Target:
    """A limit on a long-run average. `items` and `weights` default to all items with weight 1."""

    metric: str
    at_least: float | None = None
    at_most: float | None = None
    items: tuple[int, ...] | None = None
    weights: tuple[float, ...] | None = None

    @classmethod
    def from_dict(cls, spec: object, item_count: int, metrics: Sequence[str] = METRICS) -> Self:
        allowed = ("metric", "at_least", "at_most", "items", "weights")
        spec = spec.to_dict() if isinstance(spec, Target) else spec
        given = fields.mapping("target", spec, allowed, required=["metric"])
        metric = fields.choice("metric", given["metric"], metrics)
        sides = [side for side in ("at_least", "at_most") if given.get(side) is not None]
        if len(sides) != 1:
            raise ProblemError("a target needs either at_least or at_most")
        highest = 1 if metric in SHARE_METRICS else limits.MONEY
        clean: dict[str, Any] = {sides[0]: fields.number(sides[0], given[sides[0]], 0, highest)}
        if (items := given.get("items")) is not None:
            if not fields.is_list(items) or not len(items):
                raise ProblemError(f"items must be a list of item numbers, not {brief(items)}")
            chosen = fields.per_item("items", items, len(items), item_count - 1, whole=True)
            if len(np.unique(chosen)) < len(chosen):
                raise ProblemError("items must name each item once")
            clean["items"], item_count = tuple(chosen.tolist()), len(chosen)
        if given.get("weights") is not None:
            weights = fields.per_item("weights", given["weights"], item_count)
            if not weights.any():
                raise ProblemError("weights must not all be 0")
            clean["weights"] = tuple(weights.tolist())
        return cls(metric, **clean)

    def to_dict(self) -> dict[str, Any]:
        given = ((name, value) for name, value in vars(self).items() if value is not None)
        return {name: list(value) if isinstance(value, tuple) else value for name, value in given}

    @property
    def level(self) -> float:
        return self.at_least if self.at_least is not None else float(self.at_most or 0)

    @property
    def sign(self) -> int:
        """The target is met where `sign * (reached - level)` is at least 0."""
        return 1 if self.at_least is not None else -1

    def __str__(self) -> str:
        scope = f" on items {brief(list(self.items))}" if self.items else ""
        return f"{self.metric} {'at least' if self.sign > 0 else 'at most'} {self.level:g}{scope}"

    def terms(self, item_count: int) -> tuple[Ints, Floats]:
        """The items, and the factors on their own metrics whose sum is the target's amount."""
        items = np.arange(item_count) if self.items is None else np.array(self.items)
        weights = np.ones(len(items)) if self.weights is None else np.array(self.weights)
        return items, weights / weights.sum() if self.metric in SHARE_METRICS else weights


@dataclass(frozen=True, kw_only=True, repr=False)
class PortfolioProblem(Problem):
    """The fields are described in `docs/problems.md`."""

    kind: ClassVar[str] = "portfolio"
    horizon: ClassVar[None] = None
    discount: ClassVar[float] = 1.0

    items: tuple[SingleItemProblem, ...]
    targets: tuple[Target, ...] = ()

    def __post_init__(self) -> None:
        given: Any = self.items
        if not fields.is_list(given) or not 1 <= len(given) <= limits.ITEMS:
            raise ProblemError(
                f"items must be a list of 1 to {limits.ITEMS:,} single items, not {brief(given)}"
            )
        self._set("items", tuple(_item(index, spec) for index, spec in enumerate(given)))
        given, targets = self.targets, []
        if not fields.is_list(given):
            raise ProblemError(f"targets must be a list, not {brief(given)}")
        for index, spec in enumerate(given):
            with fields.inside(f"targets[{index}]"):
                targets.append(Target.from_dict(spec, self.item_count))
        self._set("targets", tuple(targets))

    def __repr__(self) -> str:
        return f"PortfolioProblem({self.item_count:,} items, {len(self.targets):,} targets)"

    @cached_property
    def capped_items(self) -> tuple[SingleItemProblem, ...]:
        """The items with `max_order` and `max_stock` filled in, leaving room for the targets."""
        return tuple(map(capped, self.items, self._needs))

    @cached_property
    def deepest_backlogs(self) -> tuple[int, ...]:
        """For each item, the largest backlog that a baseline lets stand after it has ordered."""
        return tuple(map(deepest_backlog, self.capped_items, self._needs))

    @cached_property
    def _needs(self) -> list[Needs]:
        return needs_of(self.items, self.targets)

    @cached_property
    def observation_starts(self) -> Ints:
        """Item i's own observation is entries `starts[i]` up to `starts[i + 1]`."""
        return frozen(np.cumsum([0, *(item.observation_size for item in self.items)]))

    @property
    def item_count(self) -> int:
        return len(self.items)

    @property
    def observation_size(self) -> int:
        return int(self.observation_starts[-1])

    @cached_property
    def observation_names(self) -> tuple[str, ...]:
        items = enumerate(self.items)
        return tuple(f"{name}[{index}]" for index, item in items for name in item.observation_names)

    def _plain_fields(self) -> dict[str, Any]:
        defaults = {name: field.default for name, field in _ITEM_FIELDS.items()}
        items = [
            {name: value for name, value in item._plain_fields().items() if value != defaults[name]}
            for item in self.items
        ]
        return {"items": items, "targets": [target.to_dict() for target in self.targets]}


_ITEM_FIELDS = SingleItemProblem.__dataclass_fields__


def _item(index: int, spec: object) -> SingleItemProblem:
    with fields.inside(f"items[{index}]"):
        item = spec if isinstance(spec, SingleItemProblem) else SingleItemProblem.from_dict(spec)
        for name, wrong in (
            ("horizon", item.horizon is not None),
            ("discount", item.discount != 1),
            ("review_cost", item.review_cost != 0),
            ("demand that changes by period", not item.demand.stationary),
        ):
            if wrong:
                raise ProblemError(f"a portfolio's items are stationary, so take no {name}")
    return item
