"""One view of the items of every family, for choosing their orders."""

from typing import Any

import numpy as np

from invenv import limits
from invenv.arrays import Ints, Observations
from invenv.problems import MOQProblem, PortfolioProblem


class Items:
    """The caps and inventory positions of each family's items."""

    def __init__(self, problem: Any) -> None:
        self._problem, self.longest_interval = problem, 0
        self.action_shape: tuple[int, ...] = (problem.item_count,)
        if isinstance(problem, MOQProblem):
            self.order_caps = problem.order_caps
            self.stock_caps = np.minimum(
                self.order_caps + problem.lead_time * problem.demand.largest, limits.UNITS
            )
            return
        is_portfolio = isinstance(problem, PortfolioProblem)
        items = problem.capped_items if is_portfolio else [problem]
        self.order_caps, self.stock_caps = np.array(
            [(it.order_cap, it.stock_cap) for it in items]
        ).T
        self._starts = problem.observation_starts[:-1] if is_portfolio else np.zeros(1, int)
        self._ends = self._starts + [item.position_slots for item in items]
        if not is_portfolio:
            self.longest_interval = problem.longest_review_interval if problem.review_cost else 0
            self.action_shape = (2,) if problem.review_cost else ()

    def positions(self, observations: Observations) -> Ints:
        problem = self._problem
        if isinstance(problem, MOQProblem):
            blocks = observations[:, : problem.position_slots * problem.item_count].astype(np.int64)
            return np.array(blocks.reshape(len(blocks), -1, problem.item_count).sum(axis=1))
        sums = np.zeros((len(observations), observations.shape[1] + 1), np.int64)
        np.cumsum(observations.astype(np.int64), axis=1, out=sums[:, 1:])
        return sums[:, self._ends] - sums[:, self._starts]

    def room(self, positions: Ints) -> Ints:
        if isinstance(self._problem, MOQProblem):
            return np.broadcast_to(self.order_caps, positions.shape)
        room: Ints = np.minimum(self.stock_caps - positions, self.order_caps)
        return room
