"""Picks the runs to compare, and groups the seeds of each agent."""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from invenv.errors import DataError, InvenvError
from invenv.experiments.runs import Run, find_runs
from invenv.experiments.runs.folder import CONFIG, RESULT
from invenv.problems import Problem

_SHOWN_PROBLEMS = 4


def select_runs(
    folders: Iterable[Any], problem: Problem | None
) -> tuple[Problem, list[Run], list[str]]:
    """The one problem, the runs on it, and a note on whatever was left out."""
    runs: dict[Path, Run] = {}
    notes = []
    for folder in (Path(str(given)).expanduser() for given in folders):
        if not (found := find_runs(folder)):
            raise DataError(f"{folder} holds no finished run")
        runs |= {run.folder.resolve(): run for run in found}
        started = (path.parent for path in folder.rglob("problem.json"))
        unfinished = [
            it.name for it in started if (it / CONFIG).exists() and not (it / RESULT).exists()
        ]
        if unfinished:
            notes.append(f"Unfinished, and left out: {', '.join(sorted(unfinished))}.")
    if problem is None:
        return _only_problem(list(runs.values())), list(runs.values()), notes
    chosen = [run for run in runs.values() if run.problem == problem]
    if runs and not chosen:
        raise InvenvError(f"none of the {len(runs)} runs was made on that problem")
    if len(chosen) < len(runs):
        notes.append(f"{len(runs) - len(chosen)} runs on other problems are left out.")
    return problem, chosen, notes


def group_runs(runs: list[Run], taken: Iterable[str]) -> tuple[dict[str, list[Run]], list[str]]:
    """Runs that differ only in their seed, labelled by what sets the group apart."""
    groups: dict[str, dict[int, Run]] = {}
    notes = []
    for run in runs:
        seeds = groups.setdefault(json.dumps(_settings(run), sort_keys=True), {})
        if (first := seeds.setdefault(run.result["seed"], run)) is not run:
            notes.append(f"{run.folder.name} repeats {first.folder.name}, and counts once.")
    settings = [json.loads(key) for key in groups]
    labelled: dict[str, list[Run]] = {}
    for own, seeds in zip(settings, groups.values(), strict=True):
        siblings = [other for other in settings if other["name"] == own["name"]]
        apart = [key for key in own if any(other.get(key) != own[key] for other in siblings)]
        label = " ".join([own["name"], *(f"{key}={own[key]}" for key in apart)])
        while label in taken or label in labelled:
            label += " (saved)"
        labelled[label] = list(seeds.values())
    return labelled, notes


def _settings(run: Run) -> dict[str, Any]:
    config = run.config
    own = config.get("agent") or config.get("baseline") or {"run": Path(str(config["run"])).name}
    return _flat(own) | {"name": run.result["name"]}


def _flat(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def _only_problem(runs: list[Run]) -> Problem:
    counts = Counter(run.problem for run in runs)
    if len(counts) > 1:
        first = next(iter(counts)).to_dict()
        fields = {k for it in counts for k, v in it.to_dict().items() if first.get(k) != v}
        differ = "kind" if "kind" in fields else ", ".join(sorted(fields))
        examples = {run.problem: run.folder / "problem.json" for run in runs}
        choices = " or ".join(
            f"problem={path}" for path in list(examples.values())[:_SHOWN_PROBLEMS]
        )
        raise InvenvError(
            f"the runs were made on {len(counts)} different problems (they differ in {differ}); "
            f"pick one, as with {choices}"
        )
    return runs[0].problem
