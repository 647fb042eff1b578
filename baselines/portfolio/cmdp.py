"""The constrained MDP of Thevenin et al. (2024), for three classes of policy.

`docs/baselines/portfolio.md` explains the options.
"""

import numpy as np

from invenv import fields
from invenv.arrays import Ints
from invenv.baselines.portfolio.aggregation import aggregated
from invenv.baselines.portfolio.capacity import within_capacity
from invenv.baselines.portfolio.coupling import Coupling
from invenv.baselines.portfolio.general import effort, optimize
from invenv.baselines.portfolio.item_tables import tabulate
from invenv.baselines.portfolio.lookup import rule_pairs, table_policy
from invenv.baselines.portfolio.reporting import report, report_rules
from invenv.baselines.portfolio.rule_search import best_rules
from invenv.baselines.solution import Solution
from invenv.errors import InfeasibleError
from invenv.policies.portfolio import NEVER
from invenv.problems import PortfolioProblem


def cmdp_randomized(
    problem: PortfolioProblem,
    *,
    solver: str = "column_generation",
    aggregation: int = 1,
    overflow_risk: float | None = None,
    relaxations: int = 8,
    max_states: int | None = None,
    seed: int = 0,
) -> Solution:
    """The best of all policies. It draws its order at random in a few states."""
    seed = fields.whole_number("seed", seed, 0, 2**53)

    def solve(limited: PortfolioProblem) -> Solution:
        return _solve_tables(limited, True, solver, None, 10, aggregation, max_states, seed)

    return within_capacity(problem, solve, overflow_risk, relaxations)


def cmdp(
    problem: PortfolioProblem,
    *,
    solver: str = "column_generation",
    gap: float | None = None,
    time_limit: float = 10,
    aggregation: int = 1,
    overflow_risk: float | None = None,
    relaxations: int = 8,
    max_states: int | None = None,
) -> Solution:
    """The best policy with one order for each state of each item, by branch and price."""

    def solve(limited: PortfolioProblem) -> Solution:
        return _solve_tables(limited, False, solver, gap, time_limit, aggregation, max_states, 0)

    return within_capacity(problem, solve, overflow_risk, relaxations)


def cmdp_ss(
    problem: PortfolioProblem,
    *,
    pricing: str = "auto",
    gap: float | None = None,
    time_limit: float = 30,
    aggregation: int = 1,
    overflow_risk: float | None = None,
    relaxations: int = 8,
    max_states: int | None = None,
) -> Solution:
    """The best (s,S) rule for each item."""
    pricing = fields.choice("pricing", pricing, ("auto", "exact", "local_search"))
    gap, time_limit = effort(problem.item_count, gap, time_limit)

    def solve(limited: PortfolioProblem) -> Solution:
        coarse, units = aggregated(limited, aggregation)
        rules, amounts, bound, prices, columns = best_rules(
            coarse, pricing, gap, time_limit, max_states
        )
        if (units > 1).any():
            ordering = rules[:, 0] != NEVER
            rules[ordering] = (rules[ordering] + [1, 0]) * units[ordering, None] - [1, 0]
            caps = np.array([item.stock_cap for item in limited.capped_items])
            rules, amounts, bound = np.minimum(rules, caps[:, None] - [1, 0]), None, None
        return report_rules(limited, rules, amounts, bound, prices, columns=columns)

    return within_capacity(problem, solve, overflow_risk, relaxations)


def _solve_tables(
    problem: PortfolioProblem,
    randomized: bool,
    solver: str,
    gap: float | None,
    time_limit: float,
    aggregation: int,
    max_states: int | None,
    seed: int,
) -> Solution:
    gap, time_limit = effort(problem.item_count, gap, time_limit)
    coarse, units = aggregated(problem, aggregation)
    tabled = tabulate(coarse, max_states)
    coupling = Coupling.of(coarse, service_levels=True)

    def start() -> list[Ints] | None:
        try:
            rules = best_rules(coarse, "auto", gap, time_limit / 2, max_states).rules
        except InfeasibleError:
            return None
        return [rule_pairs(item, *rule) for item, rule in zip(tabled, rules.tolist(), strict=True)]

    tables, own_rows = [item.tables for item in tabled], len(coupling.limits) - len(coarse.targets)
    result = optimize(tables, coupling, own_rows, randomized, solver, gap, time_limit, start)
    policy, details = table_policy(problem, tabled, result.policies, units, seed)
    amounts, is_true = np.array([item.amounts for item in result.policies]), (units == 1).all()
    return report(
        policy,
        amounts if is_true else None,
        result.bound if is_true else None,
        result.shadow_prices,
        details,
        columns=result.columns,
    )
