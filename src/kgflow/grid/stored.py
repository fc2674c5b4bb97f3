"""The space of a stored result. Its coordinates are trusted over its attributes, which survive any cropping."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from kgflow.grid.base import Space
from kgflow.grid.box import Box
from kgflow.grid.geometries import WALLED
from kgflow.grid.periodic import Ring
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


def _ring(attrs: Mapping[str, Any], x: Array, spacing: float) -> Space:
    box, closed = json.loads(attrs["scenario"])["grid"], bool(attrs["closed"])
    period = box["x_max"] - box["x_min"] + closed * attrs["dx"]
    if not np.isclose(len(x) * spacing, period, rtol=1e-9, atol=0) or (closed and spacing != attrs["dx"]):
        return Segment(x, spacing)
    return Ring(x, spacing, -1 if attrs["wrap"] == "antiperiodic" else 1, float(attrs["shift"]), closed)


def _axis(attrs: Mapping[str, Any] | None, x: Array) -> Space:
    """One of a box. Another program's has no `attrs`."""
    spacing = float(x[-1] - x[0]) / (len(x) - 1)
    if attrs is None:
        return Ring(x, spacing, closed=True)
    if np.isclose(attrs["dx"], spacing, rtol=1e-6, atol=0):
        spacing = float(attrs["dx"])
    if attrs["geometry"] != Ring.geometry:
        return WALLED["line"].from_attrs(x, spacing, attrs) if len(x) == attrs["points"] else Segment(x, spacing)
    if not np.isclose(len(x) * spacing, attrs["points"] * attrs["dx"], rtol=1e-9, atol=0):
        return Segment(x, spacing)
    return Ring(x, spacing, -1 if attrs["wrap"] == "antiperiodic" else 1, float(attrs["shift"]))


def space_attrs(names: Sequence[str], spaces: Sequence[Space]) -> dict[str, Any]:
    """The first field's and, if there are several, each one's under `spaces`."""
    each = {name: space.attrs() for name, space in zip(names, spaces, strict=True)}
    return each[names[0]] | ({"spaces": json.dumps(each)} if len(each) > 1 else {})


def attrs_of_axes(attrs: Mapping[str, Any], kept: Sequence[int]) -> dict[str, Any]:
    """What still describes a box of which only some axes are kept."""
    if "axes" not in attrs or not kept:
        return {}
    axes = json.loads(attrs["axes"])
    found = {"axes": json.dumps([axes[index] for index in kept])}
    each = {name: attrs_of_axes(own, kept) for name, own in json.loads(attrs.get("spaces", "{}")).items()}
    return found | ({"spaces": json.dumps(each)} if each else {})


def space_of(run: Stored, field: str | None = None) -> Space:
    """A Segment if the points no longer span the box. A file from another program is taken to be periodic."""
    attrs, x = run.attrs, run.x
    if "spaces" in attrs:
        attrs = {**attrs, **json.loads(attrs["spaces"])[field or run.name]}
    if len(run.axes) > 1:
        described = json.loads(attrs["axes"]) if "axes" in attrs else [None] * len(run.axes)
        return Box(list(map(_axis, described, run.axes)))
    if "axes" in attrs:
        return _axis(json.loads(attrs["axes"])[0], x)
    spacing = float(x[-1] - x[0]) / (len(x) - 1)
    if "scenario" not in attrs:
        return Ring(x, spacing, closed=True)
    if np.isclose(attrs["dx"], spacing, rtol=1e-6, atol=0):
        spacing = float(attrs["dx"])  # the same, without the rounding of x
    if attrs.get("geometry", Ring.geometry) == Ring.geometry:
        return _ring(attrs, x, spacing)
    whole = WALLED[attrs["geometry"]].from_attrs(x, spacing, attrs)
    return whole if len(x) == json.loads(attrs["scenario"])["grid"]["points"] else segment_of(whole, slice(None))


def attrs_of_each_axis(run: Stored) -> list[Mapping[str, Any]]:
    """What the file says of each axis as it was simulated. That is nothing, for a file from another program."""
    return json.loads(run.attrs["axes"]) if "axes" in run.attrs else [run.attrs] * len(run.axes)
