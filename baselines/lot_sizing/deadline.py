"""The time limit of a search, and how its result is stated."""

import math
import time
from typing import Any

from invenv import fields
from invenv.baselines.lot_sizing.rules import slack

TIME_LIMIT = 60.0


class Deadline:
    """Counts CPU seconds, so that a busy machine does not change a result."""

    def __init__(self, time_limit: object) -> None:
        if time_limit is None:
            time_limit = math.inf
        self._end = time.process_time() + fields.number("time_limit", time_limit, 0, math.inf)

    @property
    def passed(self) -> bool:
        return time.process_time() >= self._end


def proof(cost: float, least_cost: float) -> dict[str, Any]:
    """Whether a plan is proven best, and otherwise the most that it could lose."""
    if cost - least_cost <= 10 * slack(cost):
        return {"proven": True, "proven_gap": 0.0}
    # The best cost may be 0 if the two differ in sign, and a share of that is undefined.
    scale = min(abs(cost), abs(least_cost)) if cost * least_cost > 0 else 0
    return {"proven": False, "proven_gap": (cost - least_cost) / scale if scale else None}
