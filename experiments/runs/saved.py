"""Writes and reads finished runs."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from invenv import __version__
from invenv.errors import DataError
from invenv.experiments.instantiation import import_user_module
from invenv.experiments.runs.folder import CONFIG, CURVE, FORMAT, POLICY, POLICY_PROBLEM, RESULT
from invenv.files import PathLike, write_text
from invenv.policies import BasePolicy
from invenv.policies.storage import load_data, policy_from_data, policy_to_data, save_data
from invenv.problems import Problem, load_problem

# The packages whose import defines every kind of policy that ships, lightest first.
_POLICY_PACKAGES = (
    "invenv.baselines.stationary",
    "invenv.baselines.lot_sizing",
    "invenv.baselines.moq",
    "invenv.baselines.portfolio",
    "invenv.agents.hybrid",
    "invenv.agents.hybrid_thesis",
    "invenv.agents.value_net",
    "invenv.agents.sb3",
)


@dataclass(frozen=True)
class Run:
    """A finished run. `result` is its `result.json`."""

    folder: Path
    result: dict[str, Any]

    @cached_property
    def problem(self) -> Problem:
        return load_problem(self.result["problem"])

    @cached_property
    def config(self) -> dict[str, Any]:
        return read_config(self.folder)

    @cached_property
    def policy(self) -> BasePolicy:
        """The stored policy. One that was scored on a changed problem still believes in its own."""
        own = self.folder / POLICY_PROBLEM
        problem = load_problem(own) if own.exists() else self.problem
        policy = restore_policy(load_data(self.folder / POLICY), problem, self.folder)
        return policy if problem == self.problem else policy.for_problem(self.problem)

    @cached_property
    def curve(self) -> list[dict[str, float | None]]:
        """The learning curve, if any: `step`, `value`, `half_width`, `gap` and `feasible`."""
        if not (self.folder / CURVE).exists():
            return []
        try:
            header, *lines = (self.folder / CURVE).read_text(encoding="utf-8").split()
            rows = ([float(cell) if cell else None for cell in line.split(",")] for line in lines)
            return [dict(zip(header.split(","), row, strict=True)) for row in rows]
        except ValueError:
            raise DataError(f"{self.folder / CURVE} is damaged") from None

    @cached_property
    def origin(self) -> dict[str, Any]:
        """The `settings` that made the policy, and the digest of the `problem` it was made for."""
        config = self.config
        settings = config.get("agent") or config.get("baseline") or {"run": config.get("run")}
        return config.get("origin") or {"settings": settings, "problem": self.problem.digest}


def load_run(folder: PathLike) -> Run:
    folder = Path(folder).expanduser()
    if not (folder / RESULT).is_file():
        state = "is not finished" if (folder / CONFIG).exists() else "is not a run folder"
        raise DataError(f"{folder} {state}: it has no {RESULT}")
    try:
        result = json.loads((folder / RESULT).read_text(encoding="utf-8"))
        version = result["format"]
        missing = {"command", "name", "problem", "seed", "value", "cpu_seconds"} - set(result)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise DataError(f"{folder / RESULT} is damaged") from None
    _check_format(folder / RESULT, version)
    if missing:
        raise DataError(f"{folder / RESULT} is damaged: it lacks {', '.join(sorted(missing))}")
    return Run(folder, result)


def load_policy(folder: PathLike) -> BasePolicy:
    """The policy of any run folder. No stored code is run."""
    return load_run(folder).policy


def find_runs(folder: PathLike) -> list[Run]:
    """The finished runs in a folder and below it."""
    return [load_run(path.parent) for path in sorted(Path(folder).expanduser().rglob(RESULT))]


def read_config(folder: Path) -> dict[str, Any]:
    try:
        config = dict(yaml.safe_load((folder / CONFIG).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError, yaml.YAMLError):
        raise DataError(f"{folder / CONFIG} is missing or damaged") from None
    _check_format(folder / CONFIG, config.pop("format", None))
    return config


def restore_policy(
    data: Mapping[str, Any], problem: Problem, folder: Path | None = None
) -> BasePolicy:
    """Imports the installed module that defined the policy; if that has moved, each of ours."""
    own = str(data.get("module"))
    for module in (*[own] * _may_import(own, folder), *_POLICY_PACKAGES):
        if data.get("kind") not in BasePolicy.kinds:
            with suppress(ModuleNotFoundError):
                import_user_module(module)
    return policy_from_data(data, problem)


def _may_import(module: str, folder: Path | None) -> bool:
    """Not a script, and not code that came with the run's folder."""
    if "__" in module or not re.fullmatch(r"\w+(\.\w+)*", module):
        return False
    if folder is None or module.startswith("invenv."):
        return True
    folder, package = folder.resolve(), Path(module.partition(".")[0]).resolve()
    return not (folder.is_relative_to(package) or package.is_relative_to(folder))


def finish_run(folder: Path, policy: BasePolicy, result: Mapping[str, Any]) -> None:
    save_data(folder / POLICY, policy_to_data(policy))
    record = {"format": FORMAT, "version": __version__, **result}
    # A line for each key keeps the figures readable above a problem of any size.
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    write_text(folder / RESULT, "{\n" + ",\n".join(lines) + "\n}\n")


def _check_format(path: Path, version: object) -> None:
    if version != FORMAT:
        raise DataError(f"{path} has format {version}, and this invenv reads format {FORMAT}")
