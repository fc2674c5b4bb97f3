"""The volume that a stored point stands for, in statistics that count points. It holds however a result is cut."""

from collections.abc import Mapping
from typing import Any

from kgflow.support.arrays import Array


def radial_dimensions(attrs: Mapping[str, Any]) -> int:
    """The number of dimensions that a result's coordinate spans: 1 unless it is a radius."""
    return int(attrs["dimensions"]) if attrs.get("geometry") == "radial" else 1


def has_centre(grid_spec: Any) -> bool:
    """Whether a config's grid starts at r = 0."""
    return getattr(grid_spec, "geometry", None) == "radial"


def point_volumes(x: Array, dimensions: int) -> Array | None:
    """The volume of each point, up to a common factor. None if they are equal."""
    return None if dimensions == 1 else (x / x.max()) ** (dimensions - 1)
