"""The record of an episode, for tables and pictures."""

from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from invenv import limits
from invenv.arrays import Floats
from invenv.dynamics.single_item import OUTCOMES

if TYPE_CHECKING:
    import pandas as pd


class EpisodeLog:
    """A row of `OUTCOMES` for each period, summed over the items."""

    def __init__(self) -> None:
        self.rows: deque[tuple[Any, ...]] = deque(maxlen=limits.HORIZON)

    def record(self, info: Mapping[str, Any], path: int) -> None:
        """Add a period from the info of a batch of paths."""
        self.rows.append(tuple(info[name][path].sum().item() for name in OUTCOMES))

    def columns(self) -> dict[str, Floats]:
        values = np.array(self.rows, np.float64).reshape(-1, len(OUTCOMES)).T
        parts = {name: values[i] + 0.0 for i, name in enumerate(OUTCOMES) if "reward" in name}
        amounts = {
            name: values[i].astype(int) for i, name in enumerate(OUTCOMES) if name not in parts
        }
        reward = np.sum(list(parts.values()), axis=0)
        return {"period": np.arange(1, len(self.rows) + 1), **amounts, "reward": reward, **parts}

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.columns())
