"""A 2D or 3D grid: the product of one 1D grid for each axis. Fields have the axes (x, y[, z]) last.

Whatever can be done a line at a time is, on a bounded number of lines, so that a large field is never copied.
"""

import json
import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from kgflow.formulas.names import COORDINATES
from kgflow.grid.base import BoundaryWork, Grid, Operator
from kgflow.grid.boundary_work import work_of_boundaries
from kgflow.grid.lattice import as_lattice
from kgflow.grid.segment import segment_of
from kgflow.jit.threads import ThreadPool
from kgflow.support.arrays import Array, Indices

_STRIDES = np.array([0.8191725134, 0.6710436067, 0.5497004779])  # their multiples fill a cube evenly


class Box(Grid):
    """`x`, `ends` and `length` are the first axis's, and `dx` is the finest spacing."""

    geometry = "box"

    def __init__(self, axes: Sequence[Grid], profiles: Mapping[int, Array] | None = None) -> None:
        self._axes, self.profiles = tuple(axes), dict(profiles or {})
        self.x, self.dx = axes[0].x, min(axis.dx for axis in axes)
        self.coordinate = " ".join(COORDINATES[: len(axes)])
        self.is_periodic, self.is_lattice = all(axis.is_periodic for axis in axes), axes[0].is_lattice

    @property
    def axes(self) -> tuple[Grid, ...]:
        return self._axes

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.points for axis in self.axes)

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    def scattered(self, count: int) -> Indices:
        shares = np.arange(count * 4 ** (len(self.axes) - 1))[:, None] * _STRIDES[: len(self.axes)] % 1
        return np.unique(np.ravel_multi_index(tuple((shares * self.shape).astype(np.intp).T), self.shape))

    @property
    def k_max(self) -> float:
        return math.hypot(*(axis.k_max for axis in self.axes))

    @property
    def highest_frequency(self) -> float:
        return math.hypot(*(axis.highest_frequency for axis in self.axes))

    @property
    def ends(self) -> tuple[float, float]:
        return self.axes[0].ends

    @property
    def weights(self) -> Array:
        """The weights are as large as a field, so `integral` and `volume` do without them."""
        return reduce(np.multiply.outer, [axis.weights for axis in self.axes])

    @property
    def volume(self) -> float:
        return math.prod(axis.volume for axis in self.axes)

    @property
    def of_rates(self) -> "Box":
        return Box([axis.of_rates for axis in self.axes])

    def attrs(self) -> dict[str, Any]:
        each = [axis.attrs() | {"points": axis.points} for axis in self.axes]
        return super().attrs() | {"axes": json.dumps(each)}

    def resampled(self, points: Any) -> "Box":
        return Box([axis.resampled(count) for axis, count in zip(self.axes, points, strict=True)])

    def gradient(self, phi: Array) -> Array:
        """The gradient, with a first axis for its components."""
        return np.array([self.derivative(phi, axis) for axis in range(len(self.axes))])

    def roughest(self, field: Array, axis: int) -> tuple[float, ...]:
        """A point on the line along `axis` that has the largest third difference."""
        bundles = (self._lines(field[index], axis) for index in self._bundles(field.shape, axis))
        roughness = np.concatenate([np.abs(np.diff(lines, 3)).max(axis=-1) for lines in bundles])
        index = list(np.unravel_index(roughness.argmax(), roughness.shape))
        index.insert(axis, np.intp(0))
        return tuple(float(line.x[own]) for line, own in zip(self.axes, index, strict=True))

    def blur(self, density: Array, width: float) -> Array:
        for axis, grid in enumerate(self.axes):
            density = self.along(axis, density, lambda lines, grid=grid: grid.blur(lines, width))  # type: ignore[misc]
        return density

    def extend(self, phi: Array, count: int) -> Array:
        for axis, grid in enumerate(self.axes):
            phi = np.moveaxis(grid.extend(self._lines(phi, axis), count), -1, axis - len(self.axes))
        return phi

    def extend_density(self, density: Array, count: int) -> Array:
        for axis, grid in enumerate(self.axes):
            density = np.moveaxis(grid.extend_density(self._lines(density, axis), count), -1, axis - len(self.axes))
        return density

    # For the solver

    def operators(self, pool: ThreadPool) -> list[Operator]:
        from kgflow.grid.laplacian.box import make_operators

        operators = make_operators(self.axes, pool)
        if not self.profiles:
            return operators
        from kgflow.grid.laplacian.boundary_profiles import with_profiles

        return with_profiles(operators, self.axes, self.face_columns, pool)

    def boundary_work(self) -> BoundaryWork:
        return work_of_boundaries(self.axes, self.face_columns)


def product_of(axes: Sequence[Grid], profiles: Mapping[int, Array] | None = None) -> Grid:
    """The product of these axes, with `profiles` as a Box takes them. A single axis is its own grid."""
    return axes[0] if len(axes) == 1 else Box(axes, profiles)


def cropped(grid: Grid, points: Sequence[slice]) -> Grid:
    """A range of points along each axis. An axis that loses points loses its boundary conditions too."""
    pairs = zip(grid.axes, points, strict=True)
    kind = as_lattice if grid.is_lattice else lambda axis: axis
    return product_of([axis if part == slice(None) else kind(segment_of(axis, part)) for axis, part in pairs])
