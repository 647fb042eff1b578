"""Run folders: what a command stores, and how it is read again."""

from invenv.experiments.runs.saved import Run, find_runs, load_policy, load_run

__all__ = ["Run", "find_runs", "load_policy", "load_run"]
