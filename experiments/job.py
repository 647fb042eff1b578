"""One call of a command: its settings, and what they describe."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from invenv import fields
from invenv.errors import InvenvError, ProblemError, brief, unknown_name
from invenv.experiments.runs.folder import check_free, claim_folder
from invenv.experiments.targets import TARGET, call_checked, import_target, without_target
from invenv.problems import Problem, load_problem
from invenv.problems.loading import FAMILIES

_UNSET = "???"


@dataclass
class Job:
    """`settings` is the resolved config, and `names` the choice made in each config group."""

    command: str
    settings: dict[str, Any]
    names: dict[str, str | None] = field(default_factory=dict)
    config_dirs: list[Path] = field(default_factory=list)
    may_continue: bool = False

    @cached_property
    def problem(self) -> Problem:
        return build_problem(self.settings["problem"])

    @property
    def problem_name(self) -> str:
        name = self.names.get("problem") or "problem"
        return Path(str(self.settings["problem"]["path"])).stem if name == "file" else name

    @property
    def agent_name(self) -> str:
        return self.names.get("agent") or "agent"

    @property
    def seed(self) -> int:
        return fields.whole_number("seed", self.settings.get("seed", 0), 0, 2**53)

    def required(self, name: str, example: str) -> Any:
        if self.settings[name] in (None, _UNSET):
            raise InvenvError(
                f"{self.command} needs {name}, as in: invenv {self.command} {example}"
            )
        return self.settings[name]

    def flag(self, name: str) -> bool:
        if not isinstance(value := self.settings[name], bool):
            raise InvenvError(f"{name} must be true or false, not {brief(value)}")
        return value

    def check_folder(self) -> None:
        """Refuse a folder that is taken, ahead of long work."""
        if self.settings["out"] is not None and not self.may_continue:
            check_free(Path(str(self.settings["out"])).expanduser())

    def claim_folder(self, *name_parts: str) -> Path:
        """Make the folder for the results, and write the config there.

        Call it once the settings are known to be good, so that a mistake leaves nothing behind.
        """
        label = "-".join([self.command, *name_parts])
        record = self.settings | {"command": self.command, "names": self.names}
        return claim_folder(self.settings["out"], label, record, self.may_continue)

    def group(self, group: str) -> dict[str, Any]:
        """The configs of a group by name, the user's own included."""
        folders: list[Any] = [
            files("invenv.conf") / group,
            *(it / group for it in self.config_dirs),
        ]
        paths = [path for folder in folders if folder.is_dir() for path in folder.iterdir()]
        return {
            path.name.removesuffix(".yaml"): yaml.safe_load(path.read_text(encoding="utf-8"))
            for path in sorted(paths, key=lambda path: path.name)
            if path.name.endswith(".yaml")
        }


def packaged_config(command: str) -> dict[str, Any]:
    """A command's own settings and groups, as it ships."""
    config = yaml.safe_load((files("invenv.conf") / f"{command}.yaml").read_text(encoding="utf-8"))
    groups = [entry for entry in config.pop("defaults") if isinstance(entry, dict)]
    return {name: None for entry in groups for name in entry if "/" not in name} | dict(config)


def build_problem(config: Mapping[str, Any]) -> Problem:
    """From problem fields, or a `_target_` function. Fields it does not take change its result."""
    if TARGET not in config:
        return load_problem(config)
    function, given = import_target(config[TARGET]), without_target(config)
    for name, value in given.items():
        if isinstance(value, str) and value == _UNSET:
            raise ProblemError(f"this problem needs a value for problem.{name}")
    parameters = inspect.signature(function).parameters
    takes_all = any(it.kind is it.VAR_KEYWORD for it in parameters.values())
    changes = {} if takes_all else {k: given.pop(k) for k in list(given) if k not in parameters}
    known = {name for family in FAMILIES.values() for name in family.__dataclass_fields__}
    for name in changes:
        if name not in known:
            raise ProblemError(unknown_name("problem setting", name, parameters))
    return change_problem(load_problem(call_checked(function, "problem", **given)), changes)


def change_problem(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    """Like `replace`, but single parameters of a single item's demand can be changed too."""
    changes, demand = dict(changes), changes.get("demand")
    if isinstance(demand, Mapping) and "kind" not in demand and problem.kind == "single_item":
        changes["demand"] = problem.to_dict()["demand"] | dict(demand)
    return problem.replace(**changes) if changes else problem


def problem_from_file(path: str) -> Problem:
    return load_problem(str(path))
