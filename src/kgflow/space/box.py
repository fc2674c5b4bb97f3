"""A plane or a volume: one line's space for each axis. Fields have the axes (x, y[, z]) last.

Whatever can be done a line at a time is, on a bounded number of lines, so that a large field is never copied.
"""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from kgflow.formulas.names import COORDINATES
from kgflow.space.base import Operator, Space, Spectrum, WallWork
from kgflow.space.box_walls import work_of_walls
from kgflow.support.arrays import Array, Indices
from kgflow.support.crew import Crew

SLAB_VALUES = 2**16
_STRIDES = np.array([0.8191725134, 0.6710436067, 0.5497004779])  # their multiples fill a cube evenly


def slabs(shape: Sequence[int], axis: int = 0) -> Iterator[slice]:
    """Stretches of one axis, each with all of the other axes."""
    step = max(SLAB_VALUES * shape[axis] // math.prod(shape), 1)
    return (slice(first, first + step) for first in range(0, shape[axis], step))


def open_mesh(lines: Sequence[Array]) -> dict[str, Array]:
    """Coordinates that broadcast to every combination of the `lines`."""
    return dict(zip(COORDINATES, np.meshgrid(*lines, indexing="ij", sparse=True), strict=False))


def slabs_of(place: Mapping[str, Array]) -> Iterator[tuple[slice, dict[str, Array]]]:
    """The rows of each slab of an open mesh, and its coordinates."""
    for rows in slabs(np.broadcast_shapes(*map(np.shape, place.values()))):
        yield rows, {**place, "x": place["x"][rows]}


class Box(Space):
    """`x`, `ends` and `length` are the first axis's, and `dx` is the finest spacing.

    A fixed wall's value may vary along it: `profiles` has those values, by the wall's number in `WallWork`.
    """

    geometry = "box"

    def __init__(self, axes: Sequence[Space], profiles: Mapping[int, Array] | None = None) -> None:
        self._axes, self.profiles = tuple(axes), dict(profiles or {})
        self.x, self.dx = axes[0].x, min(axis.dx for axis in axes)
        self.coordinate = " ".join(COORDINATES[: len(axes)])
        self.wraps = all(axis.wraps for axis in axes)

    @property
    def axes(self) -> tuple[Space, ...]:
        return self._axes

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.points for axis in self.axes)

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @property
    def place(self) -> dict[str, Array]:
        return open_mesh([axis.x for axis in self.axes])

    @property
    def wall_middles(self) -> dict[str, Array]:
        middles = np.tile([sum(axis.ends) / 2 for axis in self.axes], (2 * len(self.axes), 1))
        for index, axis in enumerate(self.axes):
            middles[2 * index : 2 * index + 2, index] = axis.ends
        return dict(zip(COORDINATES, middles.T, strict=False))

    def scattered(self, count: int) -> Indices:
        shares = np.arange(count * 4 ** (len(self.axes) - 1))[:, None] * _STRIDES[: len(self.axes)] % 1
        return np.unique(np.ravel_multi_index(tuple((shares * self.shape).astype(np.intp).T), self.shape))

    @property
    def k_max(self) -> float:
        return math.hypot(*(axis.k_max for axis in self.axes))

    @property
    def ends(self) -> tuple[float, float]:
        return self.axes[0].ends

    @property
    def weights(self) -> Array:
        """As large as a field. `integral` and `volume` do without them."""
        return reduce(np.multiply.outer, [axis.weights for axis in self.axes])

    @property
    def moments(self) -> Array:
        return reduce(np.multiply.outer, [self.axes[0].moments, *(axis.weights for axis in self.axes[1:])])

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

    # Integrals

    def integral(self, density: Array, rows: slice = slice(None)) -> Array:
        """Of a density that is given on these `rows` of the first axis."""
        for axis in self.axes[:0:-1]:
            density = axis.integral(density)
        return np.einsum("...x,x->...", density, self.axes[0].weights[rows])

    def integral_of(self, density: Callable[[tuple[Any, ...], dict[str, Array]], Array]) -> Array:
        """Slab by slab. `density` takes the index that cuts a field down to the slab, and the slab's coordinates."""
        others = (slice(None),) * (len(self.axes) - 1)
        parts = (self.integral(density((..., rows, *others), place), rows) for rows, place in slabs_of(self.place))
        return reduce(np.add, parts)

    # Along one axis

    def _bundles(self, shape: Sequence[int], axis: int) -> Iterator[tuple[Any, ...]]:
        """Indices that each cut a bundle of whole lines along `axis` out of a field."""
        cut = 0 if axis else 1
        for part in slabs(shape[-len(self.axes) :], cut):
            yield (..., *(part if own == cut else slice(None) for own in range(len(self.axes))))

    def _lines(self, bundle: Array, axis: int) -> Array:
        return np.ascontiguousarray(np.moveaxis(bundle, axis - len(self.axes), -1))

    def along(self, axis: int, field: Array, change: Callable[[Array], Array], points: int | None = None) -> Array:
        """With `change` applied to each line along `axis`, which leaves it with `points` points."""
        shape = list(field.shape)
        shape[axis - len(self.axes)] = points or shape[axis - len(self.axes)]
        found = np.empty(shape)
        for index in self._bundles(field.shape, axis):
            found[index] = np.moveaxis(change(self._lines(field[index], axis)), -1, axis - len(self.axes))
        return found

    def derivative(self, phi: Array, axis: int) -> Array:
        return self.along(axis, phi, self.axes[axis].gradient)

    def gradient(self, phi: Array) -> Array:
        """With a first axis for the components."""
        return np.array([self.derivative(phi, axis) for axis in range(len(self.axes))])

    def squared_gradient(self, phi: Array) -> Array:
        found = np.zeros(phi.shape)
        for axis, space in enumerate(self.axes):
            for index in self._bundles(phi.shape, axis):
                slope = space.gradient(self._lines(phi[index], axis))
                found[index] += np.moveaxis(slope * slope, -1, axis - len(self.axes))
        return found

    def strain_and_flow(self, phi: Array, pi: Array) -> tuple[Array, Array]:
        """The flow has a last axis for its components."""
        strains, flows = [], []
        for axis, space in enumerate(self.axes):
            parts = [
                np.array(space.strain_and_flow(self._lines(phi[index], axis), self._lines(pi[index], axis)))
                for index in self._bundles(phi.shape, axis)
            ]
            totals = np.concatenate(parts, axis=1 - len(self.axes))
            for other in reversed(self.axes[:axis] + self.axes[axis + 1 :]):
                totals = other.integral(totals)
            strains.append(totals[0])
            flows.append(totals[1])
        return np.sum(strains, axis=0), np.stack(flows, axis=-1)

    def spectra(self, field: Array) -> list[Spectrum]:
        """For each axis, the largest amplitude that each wavenumber has on any line along it."""
        found = []
        for axis, space in enumerate(self.axes):
            across, largest = tuple(range(-len(self.axes), -1)), []
            for index in self._bundles(field.shape, axis):
                k, amplitude = space.spectrum(self._lines(field[index], axis))
                largest.append(amplitude.max(axis=across))
            found.append(Spectrum(k, np.max(largest, axis=0)))
        return found

    def mean_spectra(self, field: Array) -> list[Spectrum]:
        """Likewise, the root mean square over the lines of one field."""
        found = []
        for axis, space in enumerate(self.axes):
            total = np.zeros(())
            for index in self._bundles(field.shape, axis):
                k, amplitude = space.spectrum(self._lines(field[index], axis))
                total = total + (amplitude**2).reshape(-1, len(k)).sum(axis=0)
            found.append(Spectrum(k, np.sqrt(total * space.points / self.points)))
        return found

    def roughest(self, field: Array, axis: int) -> tuple[float, ...]:
        """A point on the line along `axis` that has the largest third difference."""
        bundles = (self._lines(field[index], axis) for index in self._bundles(field.shape, axis))
        roughness = np.concatenate([np.abs(np.diff(lines, 3)).max(axis=-1) for lines in bundles])
        index = list(np.unravel_index(roughness.argmax(), roughness.shape))
        index.insert(axis, np.intp(0))
        return tuple(float(line.x[own]) for line, own in zip(self.axes, index, strict=True))

    def blur(self, density: Array, width: float) -> Array:
        for axis, space in enumerate(self.axes):
            density = self.along(axis, density, lambda lines, space=space: space.blur(lines, width))  # type: ignore[misc]
        return density

    def read_along(self, axis: int, phi: Array, where: Array) -> Array:
        """φ at the places `where` of one axis."""
        space = self.axes[axis]
        own = np.clip(np.rint((where - space.x[0]) / space.dx).astype(np.intp), 0, space.points - 1)
        if np.abs(space.x[own] - where).max() <= 1e-12 * space.dx:
            return phi.take(own, axis - len(self.axes))
        if phi.size < 2 * space.points**2 or space.points > 1024:
            return self.along(axis, phi, lambda lines: space.interpolate(lines, where), len(where))
        # With so many lines, it pays to interpolate each point's share once.
        shares = space.of_rates.interpolate(np.eye(space.points), where)
        offset = space.interpolate(np.zeros(space.points), where)
        if len(where) == 1:  # as for a slice, whose bits must not depend on the threads of BLAS
            return self.along(axis, phi, lambda lines: np.einsum("...x,xw->...w", lines, shares) + offset, 1)
        return self.along(axis, phi, lambda lines: lines @ shares + offset, len(where))

    def read(self, phi: Array, places: Sequence[Array]) -> Array:
        for axis in np.argsort([len(where) / own.points for where, own in zip(places, self.axes, strict=True)]):
            phi = self.read_along(int(axis), phi, places[axis])
        return phi

    def slice_at(self, phi: Array, held: Mapping[str, float]) -> Array:
        """φ where some coordinates have the `held` values, without their axes."""
        fixed = [COORDINATES.index(name) for name in held]
        for axis, place in zip(fixed, held.values(), strict=True):
            phi = self.read_along(axis, phi, np.array([place]))
        return phi.squeeze(tuple(axis - len(self.axes) for axis in fixed))

    def extend(self, phi: Array, count: int) -> Array:
        for axis, space in enumerate(self.axes):
            phi = np.moveaxis(space.extend(self._lines(phi, axis), count), -1, axis - len(self.axes))
        return phi

    def extend_density(self, density: Array, count: int) -> Array:
        for axis, space in enumerate(self.axes):
            density = np.moveaxis(space.extend_density(self._lines(density, axis), count), -1, axis - len(self.axes))
        return density

    # For the solver

    def operators(self, crew: Crew) -> list[Operator]:
        from kgflow.space.box_laplacian import make_operators

        operators = make_operators(self.axes, crew)
        if not self.profiles:
            return operators
        from kgflow.space.wall_profiles import with_profiles

        return with_profiles(operators, self.axes, self.profiles, crew)

    def wall_work(self) -> WallWork:
        return work_of_walls(self.axes)
