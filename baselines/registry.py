"""Finds the method for a problem."""

import inspect
from importlib import import_module
from typing import Any

from invenv.baselines.solution import Method, Solution
from invenv.errors import MethodError, unknown_name
from invenv.problems import Problem, load_problem

# Each is a subpackage with a table `METHODS`, imported when it is needed.
FAMILIES = {
    "stationary": "one item with no horizon",
    "lot_sizing": "one item with a horizon",
    "moq": "a minimum order quantity",
    "portfolio": "a portfolio",
}


def family_of(problem: Problem) -> str:
    if problem.kind == "single_item":
        return "lot_sizing" if problem.horizon else "stationary"
    return problem.kind


def family_methods(family: str) -> dict[str, Method]:
    table: dict[str, Method] = import_module(f"invenv.baselines.{family}").METHODS
    return table


def methods(problem: Any) -> list[str]:
    """The names of the methods that fit a problem. One may still find it too large."""
    problem = load_problem(problem)
    table = family_methods(family_of(problem))
    return [name for name, method in table.items() if method.why_not(problem) is None]


def solve(problem: Any, method: str = "optimal", **options: Any) -> Solution:
    """Solve a problem with a baseline. `docs/baselines.md` lists the methods and their options."""
    problem = load_problem(problem)
    chosen = fitting_method(problem, method)
    allowed = list(inspect.signature(chosen.solve).parameters)[1:]
    for name in options:
        if name not in allowed:
            raise MethodError(unknown_name(f"{method} option", name, allowed))
    return chosen.solve(problem, **options)


def fitting_method(problem: Problem, name: str) -> Method:
    table = family_methods(family_of(problem))
    if name in table:
        reason = table[name].why_not(problem)
        if reason is None:
            return table[name]
    else:
        homes = [text for family, text in FAMILIES.items() if name in family_methods(family)]
        if not homes:
            raise MethodError(unknown_name("baseline", name, methods(problem)))
        reason = f"it is for {' or '.join(homes)}"
    raise MethodError(
        f"{name} does not fit this problem: {reason}; these do: "
        f"{', '.join(methods(problem)) or 'none'}"
    )
