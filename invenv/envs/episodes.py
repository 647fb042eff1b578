"""When episodes end, and what the single and the vector env both take as arguments."""

from typing import Any

import numpy as np

from invenv import fields
from invenv.errors import ProblemError, unknown_name
from invenv.problems import Problem

EPISODE_LENGTH = 1_000
RENDER_MODES = ["ansi", "rgb_array"]
METADATA: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": 4}
NEVER = int(np.iinfo(np.int64).max)


def episode_limits(problem: Problem, episode_length: int | None) -> tuple[int, int]:
    """The periods after which an episode is terminated, and truncated."""
    if episode_length is None:
        return problem.horizon or NEVER, NEVER if problem.horizon else EPISODE_LENGTH
    return problem.horizon or NEVER, fields.whole_number("episode_length", episode_length, 1, 1e15)


def checked_render_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in RENDER_MODES:
        raise ProblemError(unknown_name("render_mode", mode, RENDER_MODES))
    return mode
