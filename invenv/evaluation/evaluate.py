"""The one entry point for scoring a policy."""

from typing import Any

import gymnasium as gym

from invenv import fields, limits
from invenv.dynamics import make_paths
from invenv.errors import MethodError, TooLargeError
from invenv.evaluation.exact import evaluate_exactly
from invenv.evaluation.result import Evaluation, NotEnumerable
from invenv.evaluation.simulation import simulate
from invenv.policies import BasePolicy, Policy
from invenv.policies.base import check_same_observations
from invenv.problems import Problem, load_problem
from invenv.wrappers import unwrap_policy
from invenv.wrappers.scales import observation_scales, scaled_space


def evaluate(
    policy: Policy,
    problem: Any,
    *,
    method: str = "auto",
    seed: int = 0,
    episodes: int | None = None,
    periods: int | None = None,
    max_states: int | None = None,
) -> Evaluation:
    """The expected reward of a policy, with its service level, fill rate and cost breakdown.

    Args:
        policy: anything with Stable-Baselines3's `predict`.
        problem: a problem, whatever `load_problem` takes, or the wrapped env that the policy plays.
        method: "exact", "simulation", or "auto" for exact where that is possible.
        seed: fixes the simulated demand, which is the same for every policy.
        episodes: the number of simulated paths; by default it falls with the problem's size.
        periods: the length of each path after its warm-up, when there is no horizon.
        max_states: the most states to enumerate.
    """
    method = fields.choice("method", method, ("auto", "exact", "simulation"))
    if not callable(getattr(policy, "predict", None)):
        raise MethodError(f"a policy needs a method predict, which {type(policy).__name__} lacks")
    if isinstance(problem, gym.Env | gym.vector.VectorEnv):
        env: Any = problem
        policy, problem = unwrap_policy(policy, env), env.unwrapped.problem
    else:
        problem = load_problem(problem)
        _check_unscaled(policy, problem)
    if isinstance(policy, BasePolicy) and policy.problem != problem:
        check_same_observations(policy.problem, problem)
    if method != "simulation":
        if max_states is None:
            max_states = limits.max_states(limits.EVALUATED_STATES)
        max_states = int(fields.number("max_states", max_states, 0, 1e18))
        try:
            return evaluate_exactly(policy, problem, max_states)
        except NotEnumerable as reason:
            if method == "exact":
                raise TooLargeError(
                    f"no exact value: {reason}; simulate, or raise max_states"
                ) from None
    return simulate(policy, problem, seed, episodes, periods)


def _check_unscaled(policy: Policy, problem: Problem) -> None:
    """A model that states its observation space shows whether it learnt behind a wrapper."""
    if (seen := getattr(policy, "observation_space", None)) is None:
        return
    own = make_paths(problem).observation_space()
    if seen != own and seen == scaled_space(own, observation_scales(problem)):
        raise MethodError(
            "this policy learnt on scaled observations; give its wrapped env, not the problem"
        )
