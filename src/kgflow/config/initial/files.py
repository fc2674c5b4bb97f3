"""The files that an initial condition names, in its plain data."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any


def file_items(initial: Any) -> list[dict[str, Any]]:
    """The mappings that have a `path`: the initial condition itself, or items of its `solitons`."""
    items = initial.get("items") if isinstance(initial, dict) else None
    parts = items if isinstance(items, list) else [initial]
    return [
        part
        for part in parts
        if isinstance(part, dict) and "path" in part and part.get("type") not in ("formula", "static")
    ]


def initial_paths(scenario: Mapping[str, Any]) -> list[str]:
    return [item["path"] for item in file_items(scenario["initial"])]


def without_initial_paths(scenario: Mapping[str, Any]) -> dict[str, Any]:
    """An initial condition's file is known by its content, wherever it lies."""
    initial = copy.deepcopy(scenario["initial"])
    for item in file_items(initial):
        del item["path"]
    return {**scenario, "initial": initial}


def joint_digest(digests: Sequence[str]) -> str | None:
    """What stands for the contents of all its files. None if it has none."""
    return "+".join(digests) or None
