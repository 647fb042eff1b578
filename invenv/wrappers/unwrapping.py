"""Turns a policy for a wrapped env into a policy for the problem itself."""

from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from invenv.arrays import Array, Observations
from invenv.errors import MethodError
from invenv.policies.base import Policy, keywords_of
from invenv.problems import Problem
from invenv.wrappers import single, vector
from invenv.wrappers.action_maps import ActionMap
from invenv.wrappers.scales import scale_observations

_CHANGES_WHAT_A_POLICY_MEETS = (
    gym.ObservationWrapper,
    gym.ActionWrapper,
    gym.vector.VectorObservationWrapper,
    gym.vector.VectorActionWrapper,
)
# By name, because not every release of Gymnasium has each, and some have a vector twin.
_REPEATS_ACTIONS = ("MaxAndSkipObservation", "RepeatAction")
_HARMLESS = ("ClipAction", "FlattenObservation")


@dataclass(eq=False)
class UnwrappedPolicy:
    """Takes the problem's own observations and gives its own actions."""

    problem: Problem
    inner: Policy
    scales: Observations | None
    action_map: ActionMap | None
    paths: Any

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, Any]:
        raw, takes = np.atleast_2d(np.asarray(observation, np.float32)), keywords_of(self.inner)
        offered = {"state": state, "episode_start": episode_start, "deterministic": deterministic}
        if "action_masks" in takes:
            masks = self.action_map.masks if self.action_map else self.paths.action_masks
            offered["action_masks"] = masks(raw)
        seen = raw if self.scales is None else scale_observations(raw, self.scales)
        actions, state = self.inner.predict(seen, **{k: offered[k] for k in takes & set(offered)})
        if self.action_map is not None:
            if isinstance(self.action_map.space, spaces.Box):
                actions = np.clip(actions, -1, 1)
            actions = self.action_map(raw, self.action_map.checked(actions, (len(raw),)))
        return (actions if np.ndim(observation) == 2 else actions[0, ...]), state


def unwrap_policy(policy: Policy, env: Any) -> Policy:
    """The policy that `policy` amounts to, when it plays `env` through invenv's wrappers.

    invenv's own policies play the problem itself, whatever wraps it, and so stay as they are.
    """
    paths = single.paths_of(env)
    if type(policy).__module__.startswith("invenv."):
        return policy
    scales, action_map = None, getattr(paths, "action_map", None)
    while env is not env.unwrapped:
        if isinstance(env, single.ScaleObservation | vector.ScaleObservation) and scales is None:
            scales = env.scales
        elif isinstance(env, single.MappedActions | vector.MappedActions):
            action_map = env.action_map
        elif type(env).__name__ not in _HARMLESS and (
            type(env).__name__ in _REPEATS_ACTIONS
            or isinstance(env, _CHANGES_WHAT_A_POLICY_MEETS)
            or env.observation_space != env.env.observation_space
            or env.action_space != env.env.action_space
        ):
            raise MethodError(
                f"{type(env).__name__} changes observations or actions in a way that invenv cannot "
                "follow; give a policy that does the same inside its predict, and the problem"
            )
        env = env.env
    if scales is None and action_map is None:
        return policy
    return UnwrappedPolicy(paths.problem, policy, scales, action_map, paths)
