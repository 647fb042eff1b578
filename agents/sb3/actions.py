"""Which actions each problem offers a general-purpose learner."""

from typing import Any

import numpy as np

from invenv.demand.sums import quantile
from invenv.problems import MOQProblem, PortfolioProblem, Problem, SingleItemProblem
from invenv.wrappers.action_maps import ActionMap, QuantityMap, SharesMap, TimingMap

STYLES = ("orders", "order_up_to", "timing", "shares")


def describe_actions(problem: Problem, style: str, continuous: bool) -> dict[str, Any]:
    """Plain data for `action_map`. A policy stores it, so later defaults cannot change its play."""
    if style in ("timing", "shares"):
        return {"style": style}
    described: dict[str, Any] = {"style": style, "continuous": continuous}
    if not isinstance(problem, MOQProblem):
        items: Any = problem.capped_items if isinstance(problem, PortfolioProblem) else [problem]
        lowest, highest = zip(
            *(_useful_range(item, style, continuous) for item in items), strict=True
        )
        described |= {"lowest": list(lowest), "highest": list(highest)}
    return described


def action_map(problem: Any, style: str, **options: Any) -> ActionMap:
    if style == "timing":
        return TimingMap(problem)
    if style == "shares":
        return SharesMap(problem)
    return QuantityMap(problem, up_to=style == "order_up_to", **options)


def _useful_range(item: SingleItemProblem, style: str, continuous: bool) -> tuple[int, int]:
    """The caps are generous, and a learner should not have to explore what no one would order."""
    period = int(np.argmax(item.demand.means))
    batches = item.order_cost or item.review_cost
    if style == "orders":
        usual = quantile(item.demand.pmf(period), 0.999) + 1
        if not batches:
            return 0, min(usual, item.order_cap)
        # Waiting is the usual choice between batches, so it gets half of a continuous range.
        return -item.stock_cap * continuous, min(item.stock_cap, item.order_cap)
    waits = item.backlog and batches and item.shortage_cost < 3 * item.holding_cost
    return -(item.stock_cap // 2) if waits else 0, item.stock_cap
