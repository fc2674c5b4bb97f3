"""The places and times that a measure can read."""

import math
from collections.abc import Sequence

from kgflow.analysis.context import Span
from kgflow.config.box import GridSpec
from kgflow.config.measure import Measure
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
            raise ConfigError.at("at", f"{own:g} is outside the box; use a point from {low:g} to {high:g}.")
    if measure.after is not None and measure.after >= times[1]:
        raise ConfigError.at("after", f"the run ends at t = {times[1]:g}; use an earlier time, or a longer run.")
    if measure.before is not None and measure.before <= times[0]:
        raise ConfigError.at("before", f"the run starts at t = {times[0]:g}; use a later time.")
