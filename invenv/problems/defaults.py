"""The default problem of each environment."""

from collections.abc import Callable
from typing import Any


def _poisson(mean: Any) -> dict[str, Any]:
    return {"kind": "poisson", "mean": mean}


def _item(mean: Any, **fields: Any) -> Callable[[], dict[str, Any]]:
    return lambda: {"kind": "single_item", "demand": _poisson(mean), **fields}


def _moq_two_items() -> dict[str, Any]:
    return {
        "kind": "moq",
        "demand": [_poisson(5), _poisson(5)],
        "min_order": 25,
        "horizon": 52,
        "margin": 1,
        "holding_cost": 0.1,
    }


def _slow_movers() -> dict[str, Any]:
    from invenv.generators.portfolio import slow_movers

    return slow_movers().to_dict()


DEFAULTS: dict[str, Callable[[], dict[str, Any]]] = {
    # Zipkin (2008)
    "lost_sales": _item(5, lead_time=2, holding_cost=1, shortage_cost=4),
    # Hendrix et al. (2019), cases 1 and 4
    "backlog": _item(2, lead_time=1, backlog=1, order_cost=4, holding_cost=0.25, shortage_cost=1),
    "perishable": _item(
        2, lead_time=1, shelf_life=2, price=3, unit_cost=1, holding_cost=0.1, max_order=5
    ),
    # The falling demand of Visentin et al. (2022)
    "lot_sizing": _item(
        tuple(range(95, 0, -10)),
        horizon=10,
        backlog=1,
        order_cost=320,
        review_cost=20,
        holding_cost=1,
        shortage_cost=10,
    ),
    "moq_two_items": _moq_two_items,
    "slow_movers": _slow_movers,
}
