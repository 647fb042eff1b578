"""Today's order for each item, with the reason."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from invenv import limits
from invenv.arrays import Floats, Ints, Observations
from invenv.dynamics.paths import whole_array
from invenv.envs import make
from invenv.errors import DataError, brief
from invenv.evaluation.querying import Player
from invenv.policies import Policy
from invenv.policies.compiled import ReorderPolicy
from invenv.policies.portfolio import NEVER, PortfolioReorderPolicy
from invenv.problems import MOQProblem, Problem


def recommend(
    policy: Policy,
    problem: Problem,
    items: Sequence[str],
    stock: ArrayLike = 0,
    on_order: ArrayLike = 0,
    due_in: ArrayLike = 1,
) -> list[dict[str, Any]]:
    """A row for each item: what the policy orders in the problem's first period, and why.

    Args:
        items: the names of the problem's items.
        stock: on hand now, counted as fresh; negative for a backlog. One number, or one per item.
        on_order: units on their way.
        due_in: the periods until those arrive. They arrive before an order placed now at the
            latest, so with a lead time of 0 or 1 they count as stock.
    """
    count = problem.item_count
    if len(items) != count:
        raise DataError(f"items must name each of the problem's {count}, not {len(items)}")
    on_hand = whole_array("stock", stock, -limits.UNITS, limits.UNITS, (count,))
    coming = whole_array("on_order", on_order, 0, limits.UNITS, (count,))
    waits = whole_array("due_in", due_in, 0, limits.LEAD_TIME, (count,))
    positions = on_hand + coming
    singles = [] if isinstance(problem, MOQProblem) else getattr(problem, "capped_items", [problem])
    for row in np.flatnonzero(on_hand < 0).tolist():
        if not (singles and singles[row].backlog):
            raise DataError(
                f"{brief(items[row])} has negative stock, but its problem has no backlog"
            )
    # Above its cap an item orders nothing, and its policy knows no such state.
    full = positions > ([item.stock_cap for item in singles] if singles else np.inf)
    env = make(problem)
    observation, _ = env.reset(
        seed=0, options=_state(problem, on_hand * ~full, coming * ~full, waits)
    )
    action = Player(policy, env.paths).actions(observation[None], np.ones(1, bool))[0]
    info = env.step(action.reshape(env.action_space.shape))[4]
    orders = np.atleast_1d(info["order"]) * ~full

    expected = _demand_until_next_delivery(problem, singles)
    levels = _reorder_levels(policy)
    reasons = _explained(policy, observation) or [
        _reason(orders[row], positions[row], expected[row], levels[row] if levels else None)
        for row in range(count)
    ]
    rows = []
    for row, item in enumerate(items):
        entry = {"item": item, "order": int(orders[row]), "stock": int(on_hand[row])}
        entry |= {"on_order": int(coming[row]), "expected_demand": round(float(expected[row]), 2)}
        if levels:
            entry["reorder_point"], entry["order_up_to"] = levels[row]
        if getattr(problem, "review_cost", 0):
            entry["next_review_in"] = max(int(action[-1]), 1)
        reason = reasons[row]
        if full[row]:
            reason = f"position {positions[row]} is above the most that the item would ever hold"
        elif info.get("rejected"):
            reason = "the policy's order is below the supplier's minimum, so none is placed"
        rows.append(entry | {"reason": reason})
    return rows


def _state(problem: Any, on_hand: Ints, coming: Ints, waits: Ints) -> dict[str, Any]:
    """The options of `reset` that open with this stock and these orders on their way."""
    items = getattr(problem, "items", [problem] * len(on_hand))
    slots = np.array([max(item.lead_time - 1, 0) for item in items])
    waits = np.minimum(waits, slots)
    pipelines = coming[:, None] * (np.arange(1, slots.max() + 1) == waits[:, None])
    stock = on_hand + coming * (waits == 0)
    if problem.kind == "moq":
        return {"initial_stock": stock, "on_order": pipelines.T}
    own = [pipeline[:length] for pipeline, length in zip(pipelines, slots, strict=True)]
    if problem.kind == "portfolio":
        return {"initial_stock": stock, "on_order": own}
    return {"initial_stock": stock[0], "on_order": own[0]}


def _demand_until_next_delivery(problem: Any, singles: Sequence[Any]) -> Floats:
    """The mean demand over the lead time and one period, which today's position has to cover."""
    if not singles:
        total: Floats = problem.demand.means(problem.lead_time + 1).sum(axis=0)
        return total
    return np.array([sum(map(it.demand.mean, range(it.lead_time + 1))) for it in singles])


def _reorder_levels(policy: Policy) -> list[tuple[int | None, int]]:
    """Each item's s and S today, where the policy has them."""
    if isinstance(policy, PortfolioReorderPolicy):
        pairs = zip(policy.reorder_points.tolist(), policy.order_up_to.tolist(), strict=True)
        return [(None if low == NEVER else low, high) for low, high in pairs]
    if isinstance(policy, ReorderPolicy):
        return [(int(np.ravel(policy.reorder_point)[0]), int(np.ravel(policy.order_up_to)[0]))]
    return []


def _explained(policy: Any, observation: Observations) -> list[str]:
    if not hasattr(policy, "explain"):
        return []
    explanation = policy.explain(observation)
    return [f"{own}. {explanation.reason}" for own in explanation.item_reasons()]


def _reason(order: int, position: int, expected: float, levels: tuple[Any, int] | None) -> str:
    if not expected and not order:
        return "no demand is expected"
    if levels is None:
        cover = f"an expected demand of {expected:.3g} until the next delivery"
        if order:
            return (
                f"the policy raises the position from {position} to {position + order}, for {cover}"
            )
        return f"the policy waits at position {position}, with {cover}"
    low, high = levels
    if not order and (low is None or (low < 0 and not high)):
        return "the item is not worth stocking"
    if position > low:
        return f"position {position} is above the reorder point {low}"
    capped = "" if position + order == high else ", as far as one order may go"
    return (
        f"position {position} is at or below the reorder point {low}, so order up to {high}{capped}"
    )
