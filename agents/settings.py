"""Checks the settings of an agent that declares them as a dataclass."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from invenv import fields
from invenv.errors import MethodError, unknown_name

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

AnySettings = TypeVar("AnySettings", bound="DataclassInstance")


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
