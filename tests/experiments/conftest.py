import os
from pathlib import Path

import pytest


@pytest.fixture
def quick_training(tmp_path, monkeypatch):
    """The words that train `LevelAgent` from a user's own config folder, also in a subprocess."""
    (tmp_path / "own/agent").mkdir(parents=True)
    (tmp_path / "own/agent/level.yaml").write_text("_target_: level_agent.LevelAgent\n")
    (tmp_path / "own/agent/low.yaml").write_text("_target_: level_agent.LevelAgent\nstart: 8\n")
    support = str(Path(__file__).parents[1] / "support")
    monkeypatch.setenv(
        "PYTHONPATH", support, prepend=os.pathsep if "PYTHONPATH" in os.environ else None
    )
    return ["train", "--config-dir", str(tmp_path / "own"), "problem=lost_sales", "agent=level"]
