import csv
from pathlib import Path

from invenv.experiments.benchmarks import dynaplex_peer


def test_the_benchmark_runs_without_its_peer(invenv_command, monkeypatch):
    monkeypatch.setattr(dynaplex_peer, "peer", lambda name: None)
    invenv_command("benchmark", "envs", "quick=true", "out=speed")
    rows = list(csv.DictReader(Path("speed/envs.csv").read_text().splitlines()))
    assert len(rows) == 7 and all(float(row["ours"]) > 0 and not row["met"] for row in rows)
    assert rows[1]["theirs"] == "not installed" and float(rows[0]["ratio"]) > 0
