"""(s,S) rules with lost sales and a lead time of one period.

An order placed at stock x leaves S - min(demand, x) a period later, so a cycle remembers the last.
A rule is measured on the Markov renewal chain of the stocks at which it orders. Most rules need
no measuring: for any values h, a rule costs at least g a period if, from every stock z that a
cycle can open with, the cycle's cost less g a period, plus h at its end, is at least h(z). With h
from a nearby rule that test is sharp, and one pass makes it for every s under a given S.
"""

import math
from typing import NamedTuple

import numpy as np

from invenv import limits
from invenv.arrays import Bools, Floats, Ints
from invenv.baselines.portfolio.amounts import NO_STOCKOUT, level_amounts, order_amounts
from invenv.baselines.portfolio.chains import settle
from invenv.baselines.portfolio.renewal import renewal_visits
from invenv.baselines.portfolio.rules import Found, Rule, Rules
from invenv.compiled import kernel, vector_kernel
from invenv.problems import SingleItemProblem

# The most steps of a full search that still count as few.
_FEW_STEPS = 2e9


class _Item(NamedTuple):
    pmf: Floats  # cut off at the highest stock
    tails: Floats  # the chance of that demand or more, up to the highest stock
    backward: Floats  # the pmf, reversed
    visits: Floats
    backward_visits: Floats
    amounts: Floats  # (AMOUNTS and the period itself, stocks)
    order: Floats
    opening: int


class LostSalesRules(Rules):
    def __init__(self, item: SingleItemProblem, max_states: int | None) -> None:
        super().__init__(item, 0)
        pmf = item.demand.pmf()
        # Where demand can be 0, the long run does not depend on the opening stock.
        opening = 0 if pmf[0] else item.initial_stock
        top = max(item.stock_cap, opening)
        limits.check_states(top**2 / 2, "an (s,S) search with lost sales", max_states)
        tails = np.append(np.cumsum(pmf[::-1])[::-1], np.zeros(top + 1))[: top + 1]
        pmf = np.append(pmf[:top], tails[top]) if len(pmf) > top else np.array(pmf)
        amounts = np.vstack([level_amounts(item, np.arange(top + 1)).T, np.ones(top + 1)])
        visits, order = renewal_visits(pmf, top + 1), np.append(order_amounts(item), 0)
        flipped = pmf[::-1].copy(), visits[::-1].copy()
        amounts = np.ascontiguousarray(amounts)
        self._item = _Item(pmf, tails, flipped[0], visits, flipped[1], amounts, order, opening)
        self.is_small = top**2 * len(pmf) / 2 <= _FEW_STEPS
        self.is_quick = False
        self._values = np.zeros((2, top + 1))

    def measure(self, rule: Rule) -> Floats:
        return self._measure(rule, np.zeros((0, len(self._item.order))))

    def search(self, prices: Floats, limit: float, margin: float, around: Rule | None) -> Found:
        item, found = self._item, []
        # The first row of weights gives the priced cost, and the second the lack of service.
        weights = np.zeros((2, len(item.order)))
        weights[0, :-1], weights[1, NO_STOCKOUT], weights[1, -1] = prices, -1, self.least_service
        costs, order_cost = weights @ item.amounts, float(weights[0] @ item.order)
        limit -= margin if margin < math.inf else 0
        if around is not None:
            self._measure(around, weights)
        levels, done = self.levels(around), 0
        open_points = np.ones(len(item.tails), bool)
        while True:
            done, point = _next_open(
                item, levels, done, open_points, costs, order_cost, limit, self._values
            )
            if done == len(levels):
                return found
            rule = point, int(levels[done])
            amounts = self._measure(rule, weights)
            if amounts[NO_STOCKOUT] >= self.least_service:
                found.append((rule, amounts))
                if margin < math.inf:
                    limit = min(limit, float(amounts @ prices) - margin)

    def _measure(self, rule: Rule, weights: Floats) -> Floats:
        """The rule's amounts. Its relative values for each row of `weights` are kept."""
        transitions, opening, cycles = _cycles(self._item, *rule)
        anchor = int(transitions[-1].argmax())
        shares, values = settle(transitions, opening, weights @ cycles, cycles[-1], anchor)
        totals = cycles @ shares
        totals /= totals[-1]
        if len(weights):
            costs = weights @ self._item.amounts - (weights @ totals)[:, None]
            _extend(self._item, costs, values, self._values)
        amounts: Floats = totals[:-1]
        return amounts


@vector_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for entry in range(len(first)):
        total += first[entry] * second[entry]
    return total


@kernel
def _expected(item: _Item, values: Floats, stock: int) -> float:
    """The expectation of `values` at what a period's demand leaves of `stock`."""
    count = min(stock, len(item.pmf))
    chances = item.backward[len(item.pmf) - count :]
    return _dot(chances, values[stock - count + 1 :]) + item.tails[stock] * values[0]


@kernel
def _extend(item: _Item, costs: Floats, known: Floats, values: Floats) -> None:
    """Continue the `known` values of the stocks that order to those that wait."""
    for kind in range(len(known)):
        for stock in range(values.shape[1]):
            values[kind, stock] = known[kind, stock] if stock < known.shape[1] else 0
            if stock >= known.shape[1]:
                onward = _expected(item, values[kind], stock)
                values[kind, stock] = (costs[kind, stock] + onward) * item.visits[0]


@vector_kernel
def _cycles(item: _Item, point: int, level: int) -> tuple[Floats, Floats, Floats]:
    """From each stock that orders: where the next order is placed, and the amounts until then.

    The second result is where the first order is placed.
    """
    size, reach, width = point + 1, min(point, len(item.pmf) - 1), len(item.order)
    # Row w is for the stock level - w, and the last for the opening stock. The columns past `size`
    # hold the amounts. `short` is a sliding window on the chances to end 0, 1, ... below `point`.
    ends, top = np.zeros((reach + 2, size + width)), max(level, item.opening)
    falls = item.pmf[1:]
    short = np.zeros(top + len(item.pmf) + size)
    for stock in range(top + 1):
        window = short[max(stock - size, 0) :]
        if stock > point:
            visits = item.visits[stock - size]
            for depth in range(len(falls)):
                window[depth] += visits * falls[depth]
        if 0 <= level - stock <= reach:
            _fill_end(item, ends[level - stock], window, stock, point)
        if stock == item.opening:
            _fill_end(item, ends[reach + 1], window, stock, point)
    transitions, cycles = np.empty((size, size)), np.empty((width, size))
    met = np.zeros(size + width)
    for stock in range(size):
        end, tail = ends[min(stock, reach)], item.tails[stock]
        for column in range(size):
            transitions[stock, column] = met[column] + tail * end[column]
        for kind in range(width):
            onward = met[size + kind] + tail * end[size + kind]
            cycles[kind, stock] = item.order[kind] + item.amounts[kind, stock] + onward
        chance = item.pmf[stock] if stock <= reach else 0.0
        for column in range(len(met)):
            met[column] += chance * end[column]
    return transitions, ends[reach + 1, :size], cycles


@kernel
def _fill_end(item: _Item, end: Floats, short: Floats, stock: int, point: int) -> None:
    for column in range(len(end)):
        end[column] = 0
    if stock <= point:
        end[stock] = 1
        return
    for depth in range(len(item.pmf) - 1):
        end[max(point - depth, 0)] += short[depth]
    visits = item.backward_visits[len(item.visits) - (stock - point) :]
    for kind in range(len(item.order)):
        end[point + 1 + kind] = _dot(visits, item.amounts[kind][point + 1 :])


@kernel
def _next_open(
    item: _Item,
    levels: Ints,
    done: int,
    is_open: Bools,
    costs: Floats,
    order_cost: float,
    limit: float,
    values: Floats,
) -> tuple[int, int]:
    """The next rule that no test rules out, as a number in `levels` and a reorder point.

    `is_open` holds the reorder points that are still to be looked at under that level.
    """
    scores, unused = np.empty(len(is_open)), np.empty(len(is_open))
    for row in range(done, len(levels)):
        level, best = levels[row], -1
        _rule_out(item, level, is_open, costs[0], order_cost, limit, values[0], scores)
        _rule_out(item, level, is_open, costs[1], 0.0, 0.0, values[1], unused)
        for point in range(level):
            if is_open[point] and (best < 0 or scores[point] < scores[best]):
                best = point
        if best >= 0:
            is_open[best] = False
            return row, best
        for point in range(len(is_open)):
            is_open[point] = True
    return len(levels), -1


@vector_kernel
def _rule_out(
    item: _Item,
    level: int,
    is_open: Bools,
    costs: Floats,
    order_cost: float,
    limit: float,
    values: Floats,
    scores: Floats,
) -> None:
    """Close the reorder points whose rule is sure to cost `limit` or more, and score the others."""
    lowest = 0
    while lowest < level and not is_open[lowest]:
        lowest += 1
    if lowest == level:
        return
    ordering, surplus, met = np.empty(level + 1), np.empty(level + 1), 0.0
    for stock in range(level + 1):
        onward = met + item.tails[stock] * values[level - stock]
        ordering[stock] = costs[stock] - limit + order_cost + onward
        surplus[stock] = ordering[stock] - values[stock]
        met += item.pmf[stock] * values[level - stock] if stock < len(item.pmf) else 0.0
    for point in range(level - 1, lowest - 1, -1):
        stock, first = point + 1, level - min(point, len(item.pmf) - 1)
        waiting = costs[stock] - limit + _expected(item, ordering, stock) - ordering[stock]
        changed, visits = surplus[max(first, stock) :], item.visits[max(first - stock, 0) :]
        for entry in range(len(changed)):
            changed[entry] += waiting * visits[entry]
        if is_open[point]:
            tested, total, deficit = surplus[first:], 0.0, 0.0
            for entry in range(len(tested)):
                total += tested[entry]
                deficit += 1.0 if tested[entry] < 0 else 0.0
            is_open[point], scores[point] = deficit > 0, total / len(tested)
