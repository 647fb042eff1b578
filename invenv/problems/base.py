"""What every problem family has."""

import dataclasses
import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

from invenv import fields
from invenv.errors import ProblemError, brief

FORMAT = 1
# An observation looks this many periods ahead, from the arrival of an order placed now.
FORECAST_PERIODS = 4


class Problem(ABC):
    """The base of the frozen dataclasses that describe a problem."""

    kind: ClassVar[str]
    __dataclass_fields__: ClassVar[dict[str, Any]]

    if TYPE_CHECKING:

        @property
        def horizon(self) -> int | None: ...
        @property
        def discount(self) -> float: ...

    @classmethod
    def from_dict(cls, spec: object) -> Self:
        declared = dataclasses.fields(cls)
        required = [field.name for field in declared if field.default is dataclasses.MISSING]
        if isinstance(spec, Mapping) and spec.get("format", FORMAT) != FORMAT:
            raise ProblemError(
                f"format must be {FORMAT}, not {brief(spec['format'])}; "
                "a later format needs a later invenv"
            )
        allowed = [*(field.name for field in declared), "kind", "format"]
        given = fields.mapping(cls.kind, spec, allowed, required)
        fields.choice("kind", given.pop("kind", cls.kind), [cls.kind])
        given.pop("format", None)
        return cls(**given)

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `load_problem` turns back into an equal problem."""
        return {"format": FORMAT, "kind": self.kind} | self._plain_fields()

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. Derived caps are derived again."""
        current = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return self.from_dict(current | changes)

    @cached_property
    def digest(self) -> str:
        """A fingerprint that equal problems share, in every process."""
        return hashlib.sha256(json.dumps(self._identity(), sort_keys=True).encode()).hexdigest()

    @property
    @abstractmethod
    def item_count(self) -> int: ...

    @property
    @abstractmethod
    def observation_size(self) -> int: ...

    @property
    @abstractmethod
    def observation_names(self) -> tuple[str, ...]: ...

    @abstractmethod
    def _plain_fields(self) -> dict[str, Any]: ...

    def _identity(self) -> dict[str, Any]:
        return self._plain_fields()

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)
