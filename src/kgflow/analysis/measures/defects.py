"""The measures `over: walls` and `over: vortices`: the count, length or area of a formula's zeros."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from kgflow.analysis.measures.places import FieldSamples, Places, Region
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.readers import Reader
from kgflow.analysis.measures.zero_sets import Pieces, vortex_pieces, wall_pieces
from kgflow.errors import ConfigError
from kgflow.grid.bounded import BoundedAxis
from kgflow.support.arrays import Array

_REFINEMENT = {1: 8, 2: 2, 3: 2}  # cells of the mesh in each cell of the grid, by the number of axes
# The mesh is moved by these shares of a cell, so that no defect of a symmetric field lies exactly on it.
_OFFSETS = (0.3819660113, 0.2679491924, 0.1715728753)
_INSET = 1e-4  # of a cell. A zero on the very edge of a region lies outside the mesh
_FLOOR = 1e-8  # of the formula's largest magnitude: a change of sign among smaller values is the solver's own error


def check_vortices(quantity: Quantity) -> None:
    if len(quantity.coordinates) == 1:
        raise ConfigError.at("over", "vortices need a 2D or 3D grid; in 1D, count the zeros with `over: walls`.")
    if quantity.parts.is_real:
        raise ConfigError.at("formula", "vortices are the zeros of a complex formula; write one such as `phi + i*psi`.")


def _mesh_line(region: Region, axis: int) -> Array:
    """The places along one axis. An even number of cells lies between them, unless only the points count."""
    line, (low, high) = region.grid.axes[axis], region.spans[axis]
    if region.on_points:
        return np.append(line.x, high) if region.is_closed(axis) else line.x[region.points_inside(axis)]
    cells = _REFINEMENT[len(region.spans)] * max(round((high - low) / line.dx), 1)
    step = (high - low) / cells
    places = np.linspace(low, high, cells + 1) + _OFFSETS[axis] * step
    if not region.is_closed(axis):
        places[[0, -1]] = low + _INSET * step, high - _INSET * step
    return places


def _read_at(region: Region, axis: int, places: Array) -> Array:
    """Where the mesh takes its values.

    A uniform Dirichlet boundary takes those beside it, so a wall runs straight into it.
    """
    line, where = region.grid.axes[axis], places.copy()
    for side, boundary in enumerate(line.boundaries if isinstance(line, BoundedAxis) and not region.on_points else ()):
        if (
            boundary.fixed
            and region.spans[axis][side] == line.ends[side]
            and 2 * axis + side not in region.grid.profiles
        ):
            where[-side] = places[-2 if side else 1]
    return where


class _SlabSum:
    """Adds up the zeros on every `stride`-th place of a mesh, as its slabs arrive in order."""

    def __init__(self, region: Region, lines: Sequence[Array], stride: int, floor: Array, is_count: bool) -> None:
        self.region, self.stride, self.floor, self.is_count = region, stride, floor, is_count
        self.lines = [line[::stride] for line in lines]
        self.total, self.rows = np.zeros(len(floor)), 0
        self.last_row: Array | None = None

    def _weights(self, pieces: Pieces) -> Array:
        """On a radial grid a zero is a sphere. A piece that lies across the edge of the region counts in part."""
        weights = pieces.size * self.region.grid.axes[0].area(pieces.place[0])
        if self.region.radii is None:
            return weights
        (inner, outer), radius = self.region.radii, np.linalg.norm(pieces.place, axis=0)
        depth = np.minimum(outer - radius, radius - inner if inner else np.inf)
        width = float(np.diff(self.lines[0]).max())
        return weights * (depth >= 0 if self.is_count else np.clip(0.5 + depth / width, 0, 1))

    def add(self, first_row: int, parts: Array) -> None:
        """`parts` has the shape (real and imaginary, samples, *slab)."""
        across = [slice(None, None, self.stride)] * (len(self.lines) - 1)
        parts = parts[:, :, -first_row % self.stride :: self.stride, *across]
        self.rows += parts.shape[2]
        parts = np.concatenate([parts] if self.last_row is None else [self.last_row, parts], axis=2)
        self.last_row = parts[:, :, -1:]
        if parts.shape[2] < 2:
            return
        lines = [self.lines[0][self.rows - parts.shape[2] : self.rows], *self.lines[1:]]
        if len(parts) == 1:
            found = wall_pieces(parts[0], lines, self.floor)
        else:
            found = vortex_pieces(parts[0], parts[1], lines, self.floor)
        for pieces in found:
            self.total += np.bincount(pieces.sample, self._weights(pieces), len(self.total))


class ZeroSet(Reader):
    """Reads the size of a formula's zero set.

    A mesh that is half as fine gives the error bound, and a correction by Richardson's extrapolation.
    """

    tolerance = 0.05

    def __init__(self, quantity: Quantity, region: Region) -> None:
        self.quantity, self.region, axes = quantity, region, range(len(region.spans))
        self.parts: list[Callable[[Mapping[str, Array]], Array]] = (
            [quantity] if quantity.parts.is_real else [quantity, quantity.imaginary_part]
        )
        self.is_count = len(self.parts) == len(axes) and region.grid.coordinate != "r"
        self.lines = [_mesh_line(region, axis) for axis in axes]
        self.places = Places(quantity, region, [_read_at(region, axis, self.lines[axis]) for axis in axes])
        self.on_the_grid = Places(quantity, region, [region.points_inside(axis) for axis in axes])

    def _largest(self, samples: FieldSamples) -> Array:
        largest = np.zeros(len(samples.t))
        for (_, values), part in ((slab, part) for slab in self.on_the_grid.in_slabs(samples) for part in self.parts):
            largest = np.maximum(largest, np.abs(part(values)).reshape(len(largest), -1).max(axis=1, initial=0))
        return largest

    @np.errstate(all="ignore")
    def channels(self, samples: FieldSamples) -> Array:
        floor, strides = _FLOOR * self._largest(samples), (1,) if self.is_count or self.region.on_points else (1, 2)
        sums = [_SlabSum(self.region, self.lines, stride, floor, self.is_count) for stride in strides]
        for rows, values in self.places.in_slabs(samples):
            parts = np.array([part(values) for part in self.parts])
            for own in sums:
                own.add(rows.start, parts)
        change = sums[0].total - sums[-1].total
        size = np.where(np.isfinite(floor), np.maximum(sums[0].total + change / 3, 0), np.nan)
        return np.array([np.rint(size) if self.is_count else size, np.abs(change)])

    def sensitivity(self, samples: FieldSamples, change: float) -> float:
        return 0.0
