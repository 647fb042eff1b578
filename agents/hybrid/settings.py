"""The hybrid agent's settings, and how settings are checked."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from invenv import fields
from invenv.errors import MethodError, unknown_name
from invenv.problems import MOQProblem

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

AnySettings = TypeVar("AnySettings", bound="DataclassInstance")

_YEAR = 52


@dataclass(frozen=True)
class Settings:
    rounds: int = 24  # each plays episodes, learns, and validates
    episodes: Any = None  # played in a round; by default fewer for more items
    replay_rounds: int = 10  # the rounds whose episodes are kept
    target_updates: int = 4  # in a round
    gradient_steps: int = 20  # for each target
    learning_rate: float = 0.005  # of Adam; it falls along a cosine
    exploration: float = 0.5  # the most noise on a decision, in periods of holding an order
    width: int = 64  # of both hidden layers
    validation_episodes: Any = None  # that choose the checkpoint; by default fewer for more items

    def for_problem(self, problem: MOQProblem) -> "Settings":
        """More items take longer to play, and their luck evens out within an episode."""
        load = problem.item_count * (1 + 4 * problem.lead_time)
        share = min(_YEAR / problem.horizon, 1)
        counts = {"episodes": min(200 / math.sqrt(load), 128), "validation_episodes": 2000 / load}
        defaults: dict[str, Any] = {
            name: max(round(count * share), 4)
            for name, count in counts.items()
            if getattr(self, name) is None
        }
        filled = dataclasses.replace(self, **defaults)
        fields.whole_number("agent.width", self.width, 1, 4096)
        return check_numbers(filled, {"learning_rate": 1, "exploration": 100})


def read_settings(kind: type[AnySettings], given: Mapping[str, Any]) -> AnySettings:
    known = [field.name for field in dataclasses.fields(kind)]
    for name in given:
        if name not in known:
            raise MethodError(unknown_name("agent setting", name, known))
    return kind(**given)


def check_numbers(settings: AnySettings, highest: Mapping[str, float]) -> AnySettings:
    """The settings in `highest` run from 0 to that; the others are whole numbers from 1."""
    clean = {
        name: fields.number(f"agent.{name}", value, 0, highest[name])
        if name in highest
        else fields.whole_number(f"agent.{name}", value, 1, 10**10)
        for name, value in dataclasses.asdict(settings).items()
    }
    return type(settings)(**clean)
