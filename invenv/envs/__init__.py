"""The Gymnasium environments."""

from invenv.envs.registry import make, make_vec
from invenv.envs.single import InventoryEnv
from invenv.envs.vector import InventoryVectorEnv

__all__ = ["InventoryEnv", "InventoryVectorEnv", "make", "make_vec"]
