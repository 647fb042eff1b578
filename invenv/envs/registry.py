"""The environment ids, and the functions that build an environment."""

import dataclasses
from functools import partial
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode, VectorEnv

from invenv.envs.episodes import METADATA
from invenv.envs.single import InventoryEnv
from invenv.envs.timing import MOQTimingEnv, MOQTimingVectorEnv
from invenv.envs.vector import InventoryVectorEnv
from invenv.problems import Problem, load_problem
from invenv.problems.defaults import DEFAULTS

_TIMING_ID = "invenv/MOQTiming-v0"
DEFAULT_PROBLEMS = {
    "invenv/LostSales-v0": "lost_sales",
    "invenv/Backlog-v0": "backlog",
    "invenv/Perishable-v0": "perishable",
    "invenv/LotSizing-v0": "lot_sizing",
    "invenv/MOQ-v0": "moq_two_items",
    _TIMING_ID: "moq_two_items",
    "invenv/Portfolio-v0": "slow_movers",
}


def make(
    problem: Any, *, render_mode: str | None = None, episode_length: int | None = None
) -> InventoryEnv:
    """The environment of a problem, or of whatever `load_problem` takes."""
    env = InventoryEnv(load_problem(problem), render_mode, episode_length)
    env.spec = partial(_spec, env.problem, render_mode=render_mode, episode_length=episode_length)
    return env


def make_vec(
    problem: Any,
    num_envs: int = 1,
    *,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    render_mode: str | None = None,
    episode_length: int | None = None,
) -> InventoryVectorEnv:
    """`num_envs` environments of a problem, stepped together."""
    problem = load_problem(problem)
    return InventoryVectorEnv(problem, num_envs, autoreset_mode, render_mode, episode_length)


def register() -> None:
    for env_id, default in DEFAULT_PROBLEMS.items():
        if env_id not in gym.registry:
            gym.register(
                env_id,
                entry_point=f"{__name__}:create_env",
                vector_entry_point=f"{__name__}:create_vector_env",
                kwargs={"default": default, "timing": env_id == _TIMING_ID},
            )


def create_env(
    default: str,
    timing: bool,
    render_mode: str | None = None,
    episode_length: int | None = None,
    **fields: Any,
) -> gym.Env[Any, Any]:
    kind = MOQTimingEnv if timing else InventoryEnv
    return kind(_problem(default, **fields), render_mode, episode_length)


# `gym.make` looks here for the render modes.
create_env.metadata = METADATA  # type: ignore[attr-defined]


def create_vector_env(
    default: str,
    timing: bool,
    num_envs: int = 1,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    render_mode: str | None = None,
    episode_length: int | None = None,
    max_episode_steps: int | None = None,
    **fields: Any,
) -> VectorEnv[Any, Any, Any]:
    length = episode_length if max_episode_steps is None else max_episode_steps
    kind = MOQTimingVectorEnv if timing else InventoryVectorEnv
    return kind(_problem(default, **fields), num_envs, autoreset_mode, render_mode, length)


def _problem(default: str, problem: Any = None, **fields: Any) -> Problem:
    if problem is None:
        return load_problem(DEFAULTS[default]() | fields)
    return load_problem(problem).replace(**fields)


def _spec(problem: Any, **options: Any) -> EnvSpec:
    """A spec from which `gym.make` builds the same environment again."""
    if problem.kind != "single_item":
        name = {"moq": "MOQ", "portfolio": "Portfolio"}[problem.kind]
    elif problem.shelf_life:
        name = "Perishable"
    elif problem.horizon:
        name = "LotSizing"
    else:
        name = "Backlog" if problem.backlog else "LostSales"
    spec = gym.spec(f"invenv/{name}-v0")
    return dataclasses.replace(spec, kwargs=spec.kwargs | options | {"problem": problem.to_dict()})
