"""What a stage is given."""

from pathlib import Path
from typing import Any, NamedTuple

CONFIG_VARIABLE = "KGFLOW_CONFIG"


class Job(NamedTuple):
    inputs: list[Path]
    outputs: list[Path]
    settings: dict[str, Any]
