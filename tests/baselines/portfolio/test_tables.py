"""The core on tables that no problem can describe."""

import itertools

import numpy as np
import pytest
from scipy import stats

from invenv.baselines.portfolio import ItemTables, solve_tables
from invenv.errors import ProblemError

DEMAND = (0.4, 0.3, 0.2, 0.05, 0.05)
SIZE = len(DEMAND)


def arrays(batch, good_share):
    """A truck costs 4 and takes `batch` units, of which each is good with `good_share`."""
    stock, order = np.indices((SIZE, SIZE))
    trucks = np.ceil(order / batch)
    cost = np.where(stock + order < SIZE, stock + 4 * trucks, np.inf)
    transitions = np.zeros((SIZE,) * 3)
    for held, ordered in zip(*np.nonzero(np.isfinite(cost)), strict=True):
        for good, demand in itertools.product(range(ordered + 1), range(SIZE)):
            chance = DEMAND[demand] * stats.binom.pmf(good, ordered, good_share)
            transitions[held, ordered, max(held + good - demand, 0)] += chance
    return cost, [np.cumsum(DEMAND)[stock], trucks], transitions


def long_run(cost, consumption, transitions, policy):
    shares = np.linalg.matrix_power(np.einsum("sa,san->sn", policy, transitions), 4096)[0]
    return [shares @ (policy * np.nan_to_num(it, posinf=0)).sum(1) for it in (cost, *consumption)]


@pytest.mark.parametrize(("batch", "good_share"), [(2, 1), (SIZE, 0.8)])
def test_batch_costs_and_random_yield(batch, good_share):
    given = arrays(batch, good_share)
    items, resources = [ItemTables.from_arrays(*given)] * 2, ["no_stockout", "trucks"]
    targets = [{"metric": "no_stockout", "at_least": 0.8}, {"metric": "trucks", "at_most": 1.1}]
    orders = itertools.product(*(range(SIZE - stock) for stock in range(SIZE)))
    each = np.array([long_run(*given, np.eye(SIZE)[list(it)]) for it in orders])
    pairs = (each[:, None] + each).reshape(-1, 3)
    least = pairs[(pairs[:, 1] >= 1.6) & (pairs[:, 2] <= 1.1), 0].min()

    fixed = solve_tables(items, resources, targets, randomized=False)
    mixed = solve_tables(items, resources, targets)
    assert fixed.cost == pytest.approx(least) and mixed.cost < least
    whole = solve_tables(items, resources, targets, solver="monolithic")
    assert mixed.cost == pytest.approx(whole.cost)
    for solution in (fixed, mixed):
        cost, service, trucks = np.sum([long_run(*given, it) for it in solution.policies], axis=0)
        assert [cost, service / 2, trucks] == pytest.approx([solution.cost, *solution.levels])


def test_bad_tables_are_refused():
    cost, consumption, transitions = arrays(2, 1)
    with pytest.raises(ProblemError, match="sum to 1"):
        ItemTables.from_arrays(cost, consumption, transitions / 2)
    items = [ItemTables.from_arrays(cost, consumption, transitions)]
    with pytest.raises(ProblemError, match="unknown metric 'vans'"):
        solve_tables(items, ["no_stockout", "trucks"], [{"metric": "vans", "at_most": 1}])
