"""Reads a YAML or JSON file as plain data."""

import json
from pathlib import Path

from invenv.errors import ProblemError


def read_description(path: Path) -> object:
    import yaml

    try:
        text = path.read_text(encoding="utf-8-sig")
        return json.loads(text) if path.suffix.lower() == ".json" else yaml.safe_load(text)
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise ProblemError(" ".join(str(error).split())) from None
