"""`optimal` and `conditional_service`: value iteration within bounds that widen until slack."""

from collections.abc import Callable
from typing import Any

from invenv import fields
from invenv.baselines.effort import state_limit
from invenv.baselines.solution import Solution
from invenv.baselines.stationary import renewal
from invenv.baselines.stationary.bounds import caps_if_cheap, first_bounds
from invenv.baselines.stationary.chains import ModelChain
from invenv.baselines.stationary.iteration import iterate_values
from invenv.baselines.stationary.model import Model
from invenv.baselines.stationary.service import Plan, meet_service_level
from invenv.baselines.stationary.tables import mixed_policy, readable_orders, table_policy
from invenv.errors import InfeasibleError, TooLargeError
from invenv.evaluation import evaluate
from invenv.evaluation.result import NotEnumerable
from invenv.policies import ReorderPolicy
from invenv.problems import SingleItemProblem

_BOUND_BEHIND = {
    "order": "order",
    "top": "top",
    "spills": "top",
    "sinks": "floor",
    "forced": "floor",
}
_SERVICE_SLACK = 1e-6


def optimal(
    problem: SingleItemProblem, *, tolerance: float = 1e-9, max_states: int | None = None
) -> Solution:
    """The best of all policies. `tolerance` is the relative distance left between its bounds."""
    tolerance, limit = _checked(tolerance), state_limit(max_states)
    if _has_nothing_to_gain(problem):
        return _idle(problem)
    if renewal.applies(problem) and not problem.service_level:  # Iglehart (1963)
        return renewal.best_pair(problem)
    bounds = first_bounds(problem)
    if bounds.proven:
        model = Model(problem, bounds, limit)
        found = iterate_values(model, tolerance)
        parameters = _size(model) | readable_orders(model, found.decisions, None)
        value = (found.lower + found.upper) / 2 + 0.0
        return Solution(table_policy(model, found.decisions), value, found.upper, parameters)

    def plan(model: Model) -> Plan:
        if problem.service_level:
            return meet_service_level(model, tolerance)
        found = iterate_values(model, tolerance)
        return Plan(ModelChain.of(model, found.decisions), found.decisions, found.upper)

    return _feasible(solve_within_bounds(problem, plan, tolerance, limit))


def conditional_service(
    problem: SingleItemProblem, *, tolerance: float = 1e-9, max_states: int | None = None
) -> Solution:
    """The best policy whose every order gives its period of arrival the service level.

    This is the rule of Hendrix et al. (2019). It delivers more than the level, at a higher cost.
    """
    tolerance, limit = _checked(tolerance), state_limit(max_states)
    if _has_nothing_to_gain(problem):
        return _idle(problem)

    def plan(model: Model) -> Plan:
        least = model.orders_for_service(problem.service_level or 0)
        found = iterate_values(model, tolerance, least=least)
        return Plan(ModelChain.of(model, found.decisions), found.decisions, found.upper)

    return solve_within_bounds(problem, plan, tolerance, limit)


def solve_within_bounds(
    problem: SingleItemProblem, plan: Callable[[Model], Plan], tolerance: float, max_states: int
) -> Solution:
    """Widen each bound that the plan runs into, until it runs into none or gains nothing."""
    bounds, earlier = caps_if_cheap(problem, first_bounds(problem), max_states), None
    try:
        while True:
            found = plan(Model(problem, bounds, max_states))
            obstacles = found.chain.obstacles
            if not obstacles:
                return _solution(found)
            if obstacles & {"sinks", "spills"}:
                earlier = None
            elif earlier and _alike(earlier.chain, found.chain, tolerance):
                return _solution(earlier)
            else:
                earlier = found
            bounds = bounds.widened(problem, {_BOUND_BEHIND[name] for name in obstacles})
    except NotEnumerable as reason:
        raise TooLargeError(f"no exact solution: {reason}") from None


def _checked(tolerance: float) -> float:
    return fields.number("tolerance", tolerance, 1e-12, 0.01)


def _alike(first: ModelChain, second: ModelChain, tolerance: float) -> bool:
    if first.model.problem.service_level and abs(first.service - second.service) > 1e-8:
        return False
    return abs(first.value - second.value) <= 10 * tolerance * abs(second.value) + 1e-12


def _solution(plan: Plan) -> Solution:
    chain, model = plan.chain, plan.chain.model
    policy = table_policy(model, plan.decisions)
    parameters, missed = _size(model), []
    if level := model.problem.service_level:
        parameters["service_level"] = chain.service
        if chain.service < level - _SERVICE_SLACK:
            missed.append(f"service_level {level:g} (reached {chain.service:.4g})")
    if plan.multiplier is not None:
        parameters["multiplier"] = plan.multiplier
    if plan.other is not None:
        policy = mixed_policy(model, plan.decisions, plan.other, plan.share)
        parameters["other_order_chance"] = plan.share
    parameters |= readable_orders(model, plan.decisions, plan.other)
    bound = None if plan.bound is None else max(plan.bound, chain.value)
    return Solution(policy, chain.value + 0.0, bound, parameters, missed=tuple(missed))


def _size(model: Model) -> dict[str, Any]:
    return {"states": model.size * model.seasons * model.waits}


def _feasible(solution: Solution) -> Solution:
    if solution.missed:
        raise InfeasibleError(
            f"no policy meets the {solution.missed[0]}; raise max_order or max_stock"
        )
    return solution


def _has_nothing_to_gain(problem: SingleItemProblem) -> bool:
    """Cases in which the best value depends on the start, or the backlog may grow for ever."""
    if not problem.demand.largest:
        return problem.discount == 1
    is_free = problem.backlog == 1 and not (problem.shortage_cost or problem.service_level)
    return is_free and problem.price * problem.discount**problem.lead_time <= problem.unit_cost


def _idle(problem: SingleItemProblem) -> Solution:
    """Orders nothing, but for an opening backlog that would wait for ever."""
    scored, clears = problem, problem.backlog == 1 and not problem.demand.largest
    if problem.demand.largest:  # customers who are never served might as well be lost
        scored = problem.replace(backlog=0, initial_stock=max(problem.initial_stock, 0))
    rule = (-1, 0, None if clears else 0, problem.longest_review_interval)
    result = evaluate(ReorderPolicy(scored, *rule), scored)
    return Solution.scored(ReorderPolicy(problem, *rule), result, result.value)
