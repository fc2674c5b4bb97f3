"""What a result keeps more often than its whole fields: `series_NAME` and `slice_NAME_FIELD`, over `series_t`."""

import json
from collections.abc import Mapping
from typing import Any

TIME = "series_t"


def is_frequent(name: str) -> bool:
    return name.startswith(("series_", "slice_"))


def series_name(name: str) -> str:
    return f"series_{name}"


def slice_name(name: str, variable: str) -> str:
    return f"slice_{name}_{variable}"


def held_by(name: str, attrs: Mapping[str, Any]) -> dict[str, float]:
    """The coordinates that the variable of a slice holds fixed."""
    return dict(json.loads(attrs.get("slices", "{}")).get(name.split("_")[1], {}))


def frequent_dimensions(name: str, coordinates: tuple[str, ...], attrs: Mapping[str, Any]) -> tuple[str, ...]:
    if name.startswith("series_"):
        return (TIME,)
    return (TIME, *(own for own in coordinates if own not in held_by(name, attrs)))
