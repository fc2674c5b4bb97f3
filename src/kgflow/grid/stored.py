"""The grid of a stored result. Its coordinates are trusted over its attributes, which survive any cropping."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from kgflow.grid.base import Grid
from kgflow.grid.box import Box, product_of
from kgflow.grid.geometries import BOUNDED
from kgflow.grid.lattice import as_lattice
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.segment import Segment, segment_of
from kgflow.support.arrays import Array


class Stored(Protocol):
    @property
    def x(self) -> Array: ...

    @property
    def axes(self) -> tuple[Array, ...]: ...

    @property
    def name(self) -> str: ...

    @property
    def attrs(self) -> Mapping[str, Any]: ...


def _periodic_axis(attrs: Mapping[str, Any], x: Array, spacing: float) -> Grid:
    grid_spec, closed = json.loads(attrs["scenario"])["grid"], bool(attrs["closed"])
    period = grid_spec["x_max"] - grid_spec["x_min"] + closed * attrs["dx"]
    if not np.isclose(len(x) * spacing, period, rtol=1e-9, atol=0) or (closed and spacing != attrs["dx"]):
        return Segment(x, spacing)
    return PeriodicAxis(x, spacing, -1 if attrs["wrap"] == "antiperiodic" else 1, float(attrs["shift"]), closed)


def _axis(attrs: Mapping[str, Any] | None, x: Array) -> Grid:
    """One axis of a stored 2D or 3D grid. Without `attrs`, its first and last points are the ends of the domain."""
    spacing = float(x[-1] - x[0]) / (len(x) - 1)
    if attrs is None:
        return PeriodicAxis(x, spacing, closed=True)
    if np.isclose(attrs["dx"], spacing, rtol=1e-6, atol=0):
        spacing = float(attrs["dx"])
    if attrs["geometry"] != PeriodicAxis.geometry:
        return BOUNDED["line"].from_attrs(x, spacing, attrs) if len(x) == attrs["points"] else Segment(x, spacing)
    if not np.isclose(len(x) * spacing, attrs["points"] * attrs["dx"], rtol=1e-9, atol=0):
        return Segment(x, spacing)
    return PeriodicAxis(x, spacing, -1 if attrs["wrap"] == "antiperiodic" else 1, float(attrs["shift"]))


def grid_attrs(names: Sequence[str], grids: Sequence[Grid]) -> dict[str, Any]:
    """The first field's and, if there are several, each one's under `grids`."""
    each = {name: grid.attrs() for name, grid in zip(names, grids, strict=True)}
    return each[names[0]] | ({"spaces": json.dumps(each)} if len(each) > 1 else {})


def attrs_of_axes(attrs: Mapping[str, Any], kept: Sequence[int]) -> dict[str, Any]:
    """What still describes a 2D or 3D grid of which only some axes are kept."""
    if "axes" not in attrs or not kept:
        return {}
    axes = json.loads(attrs["axes"])
    found = {"axes": json.dumps([axes[index] for index in kept])}
    each = {name: attrs_of_axes(own, kept) for name, own in json.loads(attrs.get("spaces", "{}")).items()}
    return found | ({"spaces": json.dumps(each)} if each else {})


def _grid_of(run: Stored, field: str | None) -> Grid:
    attrs, x = run.attrs, run.x
    if "spaces" in attrs:
        attrs = {**attrs, **json.loads(attrs["spaces"])[field or run.name]}
    if len(run.axes) > 1:
        described = json.loads(attrs["axes"]) if "axes" in attrs else [None] * len(run.axes)
        return Box(list(map(_axis, described, run.axes)))
    if "axes" in attrs:
        return _axis(json.loads(attrs["axes"])[0], x)
    spacing = float(x[-1] - x[0]) / (len(x) - 1)
    if "scenario" not in attrs and attrs.get("geometry") == "radial":
        whole = BOUNDED["radial"].from_attrs(x, spacing, attrs)
        return whole if np.isclose(x[0], spacing / 2) else segment_of(whole, slice(None))
    if "scenario" not in attrs:
        return PeriodicAxis(x, spacing, closed=True)
    if np.isclose(attrs["dx"], spacing, rtol=1e-6, atol=0):
        spacing = float(attrs["dx"])  # the same, without the rounding of x
    if attrs.get("geometry", PeriodicAxis.geometry) == PeriodicAxis.geometry:
        return _periodic_axis(attrs, x, spacing)
    whole = BOUNDED[attrs["geometry"]].from_attrs(x, spacing, attrs)
    return whole if len(x) == json.loads(attrs["scenario"])["grid"]["points"] else segment_of(whole, slice(None))


def grid_of(run: Stored, field: str | None = None) -> Grid:
    """A Segment if the points no longer span the domain. A file from another program is taken to be periodic."""
    grid, described = _grid_of(run, field), attrs_of_each_axis(run)
    if not any(own.get("laplacian") == "lattice" for own in described):
        return grid
    pairs = zip(grid.axes, described, strict=True)
    return product_of([as_lattice(axis) if axis.dx == own.get("dx") else axis for axis, own in pairs])


def attrs_of_each_axis(run: Stored) -> list[Mapping[str, Any]]:
    """What the file says of each axis as it was simulated. That is nothing, for a file from another program."""
    return [own or {} for own in json.loads(run.attrs["axes"])] if "axes" in run.attrs else [run.attrs] * len(run.axes)
