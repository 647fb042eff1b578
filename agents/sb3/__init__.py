"""Stable-Baselines3 on the native vector env."""

from invenv.agents.sb3.agent import A2C, DQN, PPO, SAC, TD3, MaskablePPO
from invenv.agents.sb3.vec_env import NativeVecEnv

__all__ = ["A2C", "DQN", "PPO", "SAC", "TD3", "MaskablePPO", "NativeVecEnv"]
