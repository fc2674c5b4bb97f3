"""The places and times that a measure can read."""

import math
from collections.abc import Sequence

from kgflow.analysis.context import Span
from kgflow.config.box import GridSpec
from kgflow.config.measure import Measure
from kgflow.config.values import clipped
from kgflow.errors import ConfigError
from kgflow.formulas.names import COORDINATES
from kgflow.grid.base import Grid
from kgflow.physics.boundaries.absorbing import free_span


def ends_of(grid: Grid) -> list[Span]:
    return [line.ends for line in grid.axes]


def open_spans(grid: Grid, grid_spec: GridSpec | None) -> list[Span]:
    """The extent of each axis, without the absorbing layers of `grid_spec`."""
    free = [free_span(grid_spec, axis) if grid_spec else (-math.inf, math.inf) for axis in range(len(grid.axes))]
    return [(max(own[0], ends[0]), min(own[1], ends[1])) for own, ends in zip(free, ends_of(grid), strict=True)]


def check_reach(measure: Measure, ends: Sequence[Span], times: Span) -> None:
    """`ends` are those of each axis."""
    place = measure.place(len(ends))
    if measure.at is not None and len(place) != len(ends):
        wanted = f"[{', '.join(COORDINATES[: len(ends)])}]" if len(ends) > 1 else "one number"
        raise ConfigError.at("at", f"it needs a number for each axis of the grid; write {wanted}.")
    for own, (low, high) in zip(place, ends, strict=False):
        if abs(own - (low + high) / 2) > (0.5 + 1e-9) * (high - low):
            raise ConfigError.at("at", f"{own:g} is outside the domain; use a point from {low:g} to {high:g}.")
    if measure.after is not None and measure.after >= times[1]:
        raise ConfigError.at("after", f"the run ends at t = {times[1]:g}; use an earlier time, or a longer run.")
    if measure.before is not None and measure.before <= times[0]:
        raise ConfigError.at("before", f"the run starts at t = {times[0]:g}; use a later time.")
    if measure.take == "exponent" and (end := measure.window(*times)[1]) <= 0:
        raise ConfigError.at("take", f"a power of t needs t > 0, and the window ends at {end:g}; use `growth_rate`.")


def _radii(spans: Sequence[Span]) -> Span:
    """The least and the largest distance from the origin within these spans."""
    return math.hypot(*(max(low, -high, 0) for low, high in spans)), math.hypot(
        *(max(-low, high) for low, high in spans)
    )


def _overlap(name: str, interval: Sequence[float | None] | None, span: Span) -> Span:
    low, high = clipped(interval, span)
    if interval and low >= high:
        where = f"from {span[0]:g} to {span[1]:g}"
        raise ConfigError.at(
            f"region.{name}", f"it misses the part of the domain that is measured; use a range {where}."
        )
    return low, high


def region_spans(measure: Measure, coordinates: Sequence[str], spans: Sequence[Span]) -> tuple[list[Span], Span | None]:
    """The spans within the measure's `region`, and in 2D or 3D the range of r if the region limits that."""
    ranges, names = dict(measure.region or {}), [*coordinates, *["r"] * (len(coordinates) > 1)]
    for name in ranges.keys() - set(names):
        raise ConfigError.at(f"region.{name}", f"the grid has no such coordinate; use {' or '.join(names)}.")
    if measure.coordinate not in (None, *names):
        raise ConfigError.at("coordinate", f"the grid has no such coordinate; use {' or '.join(names)}.")
    spans = [_overlap(name, ranges.pop(name, None), span) for name, span in zip(coordinates, spans, strict=True)]
    if "r" not in ranges:
        return spans, None
    _overlap("r", ranges["r"], _radii(spans))
    inner, outer = clipped(ranges["r"], (0.0, math.inf))
    return [clipped([-outer, outer], span) for span in spans], (inner, outer)
