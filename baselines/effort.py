"""The options that limit a solver's effort: `max_states` and `time_limit`."""

import math
import time

from invenv import fields, limits


def state_limit(max_states: object, default: int = limits.STATES) -> int:
    """The checked option; for None, `INVENV_MAX_STATES` or else the default."""
    if max_states is None:
        return limits.max_states(default)
    return fields.whole_number("max_states", max_states, 1, 2**31 - 1)


class Deadline:
    """Counts CPU seconds from now, so that a busy machine does not change a result."""

    def __init__(self, time_limit: object) -> None:
        if time_limit is None:
            time_limit = math.inf
        self._end = time.process_time() + fields.number("time_limit", time_limit, 0, math.inf)

    @property
    def left(self) -> float:
        return max(self._end - time.process_time(), 0)

    @property
    def passed(self) -> bool:
        return not self.left
