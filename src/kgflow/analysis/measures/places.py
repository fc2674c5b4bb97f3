"""Evaluating the variables of a formula on a mesh of points, one axis at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kgflow.analysis.context import Span
from kgflow.analysis.measures.quantity import Ingredient, Quantity
from kgflow.formulas.names import COORDINATES, EXPANSION_NAMES
from kgflow.grid.base import Grid
from kgflow.grid.local_polynomials import MARGIN, continued, reading_matrix
from kgflow.grid.slabs import open_mesh, slabs
from kgflow.physics.model.expansion import Expansion
from kgflow.support.arrays import Array

_MOST_DENSE = 512  # points, up to which many lines are interpolated faster by a dense matrix


class FieldSamples(NamedTuple):
    """`fields` and `rates` are (samples, fields, *space)."""

    t: Array
    fields: Array
    rates: Array

    def rows(self, chosen: Any) -> "FieldSamples":
        return FieldSamples(*(column[chosen] for column in self))


@dataclass(frozen=True)
class Region:
    """Where a run is measured."""

    grids: Sequence[Grid]  # one for each field
    spans: Sequence[Span]  # of each axis, without its absorbing layers
    varying: Sequence[int]  # the axes along which the fields vary
    noisy: bool = False  # if so, a heat bath makes the fields rough in space and in time
    expansion: Expansion | None = None
    radii: Span | None = None  # in 2D or 3D: the least and the largest distance from the origin

    @property
    def grid(self) -> Grid:
        return self.grids[0]

    @property
    def on_points(self) -> bool:
        """Whether the fields mean nothing between the grid points."""
        return self.noisy or self.grid.is_lattice

    def known_at(self, t: Array) -> dict[str, Array]:
        """The variables of a formula that depend on the time alone."""
        return {"t": t} | (dict(zip(EXPANSION_NAMES, self.expansion.at(t), strict=True)) if self.expansion else {})

    def is_closed(self, axis: int) -> bool:
        """Whether it goes all the way round a periodic axis."""
        line = self.grid.axes[axis]
        return line.joins_ends and tuple(self.spans[axis]) == line.ends

    def holds(self, mesh: Mapping[str, Array]) -> Any:
        """Whether each place of a mesh lies between the `radii`."""
        if self.radii is None:
            return np.True_
        radius = radius_of(mesh)
        return (self.radii[0] <= radius) & (radius <= self.radii[1])

    def points_inside(self, axis: int) -> slice:
        x, (low, high) = self.grid.axes[axis].x, self.spans[axis]
        return slice(int(np.searchsorted(x, low)), int(np.searchsorted(x, high, "right")))

    def source(self, samples: FieldSamples, ingredient: Ingredient) -> tuple[Grid, Array]:
        grid = self.grids[ingredient.field]
        if ingredient.kind == "rate":
            return grid.of_rates, samples.rates[:, ingredient.field]
        return grid, samples.fields[:, ingredient.field]


def radius_of(mesh: Mapping[str, Array]) -> Array:
    return np.sqrt(sum(mesh[name] ** 2 for name in COORDINATES if name in mesh))


def mesh_of(t: Array, lines: Sequence[Array]) -> dict[str, Array]:
    """t and the coordinates, which broadcast to the shape (samples, *places)."""
    return {"t": t.reshape(-1, *[1] * len(lines)), **open_mesh(lines)}


class _AxisReading:
    """Takes lines to their values, or their slopes, at `where`: a range of grid points, or any places.

    It needs only the points in its `window`, so that a measure at one point does not read the whole field.
    """

    def __init__(self, line: Grid, where: slice | Array, slope: bool, is_dense: bool) -> None:
        self.where, self.slope, self.window = where, slope, slice(None)
        if isinstance(where, slice):
            self.window = slice(None) if slope else where
            return
        self.matrix = reading_matrix(line, where, slope)
        first, last = self.matrix.indices.min(), self.matrix.indices.max() + 1
        if first >= MARGIN and last <= line.points + MARGIN:
            self.window, self.matrix = slice(first - MARGIN, last - MARGIN), self.matrix[:, first:last]
        if is_dense and line.points <= _MOST_DENSE and len(where) > line.points // 8:
            self.matrix = self.matrix.toarray()

    def __call__(self, grid: Grid, field: Array, axis: int, is_squared: bool) -> Array:
        """`field` is already cut down to the window. A slope `is_squared` as a lattice's bonds are."""
        if isinstance(self.where, slice):
            change = grid.axes[axis].squared_slope if is_squared else grid.axes[axis].gradient
            return grid.along(axis, field, change)[:, *[slice(None)] * axis, self.where] if self.slope else field

        def read(lines: Array) -> Array:
            lines = continued(grid.axes[axis], lines) if self.window == slice(None) else lines
            return (self.matrix @ lines.reshape(-1, lines.shape[-1]).T).T.reshape(*lines.shape[:-1], -1)

        return grid.along(axis, field, read, len(self.where))


class Places:
    """Every combination of the places along each axis. Those are a range of its grid points, or any array."""

    def __init__(self, quantity: Quantity, region: Region, each: Sequence[slice | Array]) -> None:
        self.quantity, self.region = quantity, region
        axes = list(zip(region.grid.axes, each, strict=True))
        self.lines = [line.x[where] if isinstance(where, slice) else where for line, where in axes]
        wanted = {(axis, own.slope_axis == axis) for own in quantity.ingredients.values() for axis in range(len(axes))}
        self.readings = {
            (axis, slope): _AxisReading(*axes[axis], slope, len(region.varying) > 1) for axis, slope in wanted
        }

    def _readings(self, ingredient: Ingredient) -> list[_AxisReading]:
        return [self.readings[axis, ingredient.slope_axis == axis] for axis in range(len(self.lines))]

    def _along_first_axis(self, samples: FieldSamples, ingredient: Ingredient) -> Array:
        (grid, field), readings = self.region.source(samples, ingredient), self._readings(ingredient)
        return readings[0](grid, field[:, *(reading.window for reading in readings)], 0, ingredient.kind == "bonds")

    def _along_other_axes(self, field: Array, ingredient: Ingredient) -> Array:
        grid = self.region.grids[ingredient.field]
        for axis, reading in enumerate(self._readings(ingredient)[1:], 1):
            # Like a rate, a slope that has been taken has no offset to carry across a boundary.
            has_offset = ingredient.kind == "value" or (ingredient.slope_axis is not None and ingredient.axis >= axis)
            field = reading(grid if has_offset else grid.of_rates, field, axis, ingredient.kind == "bonds")
        return field

    def in_slabs(self, samples: FieldSamples) -> Iterator[tuple[slice, dict[str, Array]]]:
        """The rows of each slab of the mesh, and the values of the formula's variables there."""
        ingredients = self.quantity.ingredients
        begun = {name: self._along_first_axis(samples, own) for name, own in ingredients.items()}
        for rows in slabs([len(line) for line in self.lines]):
            read = {name: self._along_other_axes(begun[name][:, rows], own) for name, own in ingredients.items()}
            mesh = mesh_of(samples.t, [self.lines[0][rows], *self.lines[1:]])
            yield rows, mesh | self.region.known_at(mesh["t"]) | read

    def evaluate(self, function: Callable[[dict[str, Array]], Array], samples: FieldSamples) -> Array:
        """A `function` of the formula's variables, with the shape (samples, *places)."""
        found = np.empty((len(samples.t), *map(len, self.lines)))
        for rows, values in self.in_slabs(samples):
            found[:, rows] = function(values)
        return found
