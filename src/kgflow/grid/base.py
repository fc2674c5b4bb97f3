"""What every geometry provides. Fields have the points on their last axes, and any axes before them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, reduce
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from kgflow.formulas.names import COORDINATES
from kgflow.grid.interpolate import Stencil
from kgflow.grid.slabs import Slab, open_mesh, slabs, slabs_of
from kgflow.jit.threads import ThreadPool
from kgflow.support.arrays import Array, Indices


class Spectrum(NamedTuple):
    """The size of the wave of each wavenumber `k` in a field."""

    k: Array
    amplitude: Array


class Probe(NamedTuple):
    """The value at one place is field[points] @ weights."""

    points: slice
    weights: Array


class Operator(NamedTuple):
    """A compiled Laplacian, made by `operator.compiled_laplacian`, and the data that it is given."""

    address: int
    data: Array


class BoundaryWork(NamedTuple):
    """A boundary with the value g does the work Σ (of_field·φ + of_value·g) dg + of_rate·π g dt, over its entries."""

    # 0 and 1 for the two ends of the first axis, then 2 and 3, and so on; or one of the `face_columns`.
    boundary: Indices
    point: Indices
    of_field: Array
    of_rate: Array
    of_value: Array


NO_WORK = BoundaryWork(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0), np.zeros(0))


class Grid(ABC):
    """Equally spaced points `x`, and the calculus on them. No other module knows the boundary conditions."""

    x: Array
    dx: float
    geometry = ""  # its name in a result file
    coordinate = "x"
    is_periodic = False  # whether what leaves at one end enters at the other
    is_lattice = False  # whether its points are the sites of the model, with the three-point Laplacian
    # The first values of the boundaries that vary along their length.
    profiles: Mapping[int, Array] = MappingProxyType({})

    @property
    def points(self) -> int:
        return len(self.x)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.points,)

    @property
    def axes(self) -> "tuple[Grid, ...]":
        """The line along each axis."""
        return (self,)

    @cached_property
    def place(self) -> dict[str, Array]:
        """The coordinates, by their names in a formula's tree. They broadcast to `shape`."""
        return open_mesh([axis.x for axis in self.axes])

    @cached_property
    def slabs(self) -> list[Slab]:
        return list(slabs_of(self.place))

    @property
    def boundary_middles(self) -> dict[str, Array]:
        """The coordinates of the middle of each boundary, in the order of `BoundaryWork`."""
        middles = np.tile([sum(axis.ends) / 2 for axis in self.axes], (2 * len(self.axes), 1))
        for index, axis in enumerate(self.axes):
            middles[2 * index : 2 * index + 2, index] = axis.ends
        return dict(zip(COORDINATES, middles.T, strict=False))

    @property
    def face_columns(self) -> dict[int, slice]:
        """Where each of the `profiles` lies among the solver's boundary values, which start with one a boundary."""
        columns, first = {}, 2 * len(self.axes)
        for boundary, values in sorted(self.profiles.items()):
            columns[boundary], first = slice(first, first + values.size), first + values.size
        return columns

    def place_of(self, points: Indices) -> dict[str, Array]:
        """The coordinates of some points, which are numbered as in a flattened field."""
        index = np.unravel_index(points, self.shape)
        return {name: values.ravel()[own] for (name, values), own in zip(self.place.items(), index, strict=True)}

    def scattered(self, count: int) -> Indices:
        """The flat indices of about `count` points that are spread over the whole grid."""
        return np.linspace(0, self.points - 1, min(self.points, count)).astype(np.intp)

    @property
    def k_max(self) -> float:
        return np.pi / self.dx

    @property
    def highest_frequency(self) -> float:
        """A bound on the frequencies of the massless waves that it holds."""
        return self.k_max

    def frequency_of(self, k: Array) -> Array:
        """The frequency of a massless wave along a single axis."""
        return k

    @property
    @abstractmethod
    def ends(self) -> tuple[float, float]: ...

    @cached_property
    def length(self) -> float:
        return self.ends[1] - self.ends[0]

    @property
    def joins_ends(self) -> bool:
        """Whether a cell lies between the last point and the first."""
        return bool(self.is_periodic and self.x[-1] < self.ends[1] - self.dx / 2)

    @property
    @abstractmethod
    def weights(self) -> Array:
        """∫f = f @ weights, with the geometry's own measure."""

    @property
    def volume(self) -> float:
        return float(self.weights.sum())

    def area(self, x: Any) -> Any:
        """Of the surface at x."""
        return np.ones_like(x)

    @property
    def of_rates(self) -> "Grid":
        """The grid of π, which has no offset to carry across an end."""
        return self

    def attrs(self) -> dict[str, Any]:
        """The attributes by which a result file describes its grid."""
        return {"geometry": self.geometry, "coordinate": self.coordinate, "dx": self.dx}

    @property
    def moments(self) -> Array:
        """∫x f = f @ moments."""
        return self.weights * self.x

    def integral(self, density: Array, rows: slice = slice(None)) -> Array:
        """The integral over all axes of a density that is given on these `rows` of the first."""
        for axis in self.axes[:0:-1]:
            density = axis.integral(density)
        return np.einsum("...x,x->...", density, self.axes[0].weights[rows])

    def marginal(self, density: Array, axis: int) -> Array:
        """A density integrated over all axes but this one."""
        density = np.moveaxis(density, axis - len(self.axes), -len(self.axes))
        for other in reversed(self.axes[:axis] + self.axes[axis + 1 :]):
            density = other.integral(density)
        return density

    @abstractmethod
    def gradient(self, phi: Array) -> Array: ...

    def squared_slope(self, phi: Array) -> Array:
        """Twice the density of the gradient energy, along a single axis."""
        slope = self.gradient(phi)
        return slope * slope

    def total(self, density: Array, rows: slice = slice(None)) -> Array:
        """The integral that the equation of motion conserves. It differs from `integral` on the paper's grid alone."""
        return self.integral(density, rows)

    def gradient_integrals_along(self, phi: Array, pi: Array) -> tuple[Array, Array]:
        """∫φ_x² and −∫πφ_x, along a single axis."""
        gradient = self.gradient(phi)
        return self.integral(gradient**2), -self.integral(pi * gradient)

    def at_ends(self, phi: Array) -> tuple[Array, Array]:
        return phi[..., 0], phi[..., -1]

    @abstractmethod
    def extend(self, phi: Array, count: int) -> Array:
        """φ with `count` more points beyond each end."""

    @abstractmethod
    def extend_density(self, density: Array, count: int) -> Array:
        """The same for a quantity such as the energy density, which has no sign or offset to carry across an end."""

    def blur(self, density: Array, width: float) -> Array:
        """The values, smoothed by a Gaussian with the standard deviation `width`."""
        margin = min(int(6 * width / self.dx) + 1, self.points)
        return gaussian_blur(self.extend_density(density, margin), self.dx, width)[..., margin:-margin]

    def interpolate(self, phi: Array, where: Array) -> Array:
        """φ at the places `where`, which lie between the ends."""
        return Stencil.at(where, self.x[0], self.dx, self.points)(phi)

    def probe(self, where: float) -> Probe | None:
        """The stencil that interpolates from the nearest ten points. None outside the grid."""
        return self._nearest_ten(where) if self.x[0] <= where <= self.x[-1] else None

    def _nearest_ten(self, where: float) -> Probe:
        (indices,), (weights,) = Stencil.at(np.array([where]), self.x[0], self.dx, self.points, nodes=10)
        return Probe(slice(indices[0], indices[-1] + 1), weights)

    def readings(self, rows: Array, at_ends: Array, where: Array) -> Iterator[Array]:
        """The ways to read `rows` between the points, when they need not behave at the ends as the field does."""
        yield Stencil.at(where, self.x[0], self.dx, self.points)(rows)

    def resampled(self, points: int) -> "Grid":
        """The same domain and ends, with another number of points."""
        raise NotImplementedError

    def spectrum(self, field: Array) -> Spectrum:
        raise NotImplementedError

    def operator(self) -> Operator:
        """∇², for the solver."""
        raise NotImplementedError

    def operators(self, pool: ThreadPool) -> list[Operator]:
        """∇² for each of at most `pool.size` threads, which call theirs together and return when all is written."""
        return [self.operator()]

    def boundary_work(self) -> BoundaryWork:
        return NO_WORK

    def separation(self, start: Array, end: Array) -> Array:
        """`end` − `start`, by the shortest way."""
        return end - start

    def fold(self, path: Array) -> Array:
        """The positions in the domain of a path that may have left it."""
        return path

    def orientation(self, path: Array) -> Array:
        """−1 where a kink that has followed `path` out of the domain appears in it as an antikink, else 1."""
        return np.ones_like(path)

    # Operations in any number of dimensions, built from those of each axis

    def _bundles(self, shape: Sequence[int], axis: int) -> Iterator[tuple[Any, ...]]:
        """Indices that each cut a bundle of whole lines along `axis` out of a field."""
        count, cut = len(self.axes), 0 if axis else 1
        for part in slabs(shape[-count:], cut) if cut < count else [slice(None)]:
            yield (..., *(part if own == cut else slice(None) for own in range(count)))

    def axis_last(self, field: Array, axis: int) -> Array:
        """A view of a field as lines along `axis`."""
        return field if axis == len(self.axes) - 1 else np.moveaxis(field, axis - len(self.axes), -1)

    def along_snapshots(self, values: Any) -> Array:
        """One value for each snapshot, shaped to broadcast against a field."""
        return np.reshape(values, (-1, *[1] * len(self.axes)))

    def _lines(self, bundle: Array, axis: int) -> Array:
        return np.ascontiguousarray(self.axis_last(bundle, axis))

    def along(self, axis: int, field: Array, change: Callable[[Array], Array], points: int | None = None) -> Array:
        """The field with `change` applied to each line along `axis`, which leaves that axis with `points` points."""
        shape = list(field.shape)
        shape[axis - len(self.axes)] = points or shape[axis - len(self.axes)]
        found = np.empty(shape)
        for index in self._bundles(field.shape, axis):
            found[index] = np.moveaxis(change(self._lines(field[index], axis)), -1, axis - len(self.axes))
        return found

    def derivative(self, phi: Array, axis: int) -> Array:
        return self.along(axis, phi, self.axes[axis].gradient)

    def squared_gradient(self, phi: Array) -> Array:
        found = np.zeros(phi.shape)
        for axis, grid in enumerate(self.axes):
            for index in self._bundles(phi.shape, axis):
                found[index] += np.moveaxis(
                    grid.squared_slope(self._lines(phi[index], axis)), -1, axis - len(self.axes)
                )
        return found

    def spectra(self, field: Array) -> list[Spectrum]:
        """For each axis, the largest amplitude that each wavenumber has on any line along it."""
        found = []
        for axis, grid in enumerate(self.axes):
            across, largest = tuple(range(-len(self.axes), -1)), []
            for index in self._bundles(field.shape, axis):
                k, amplitude = grid.spectrum(self._lines(field[index], axis))
                largest.append(amplitude.max(axis=across))
            found.append(Spectrum(k, np.max(largest, axis=0)))
        return found

    def read_along(self, axis: int, phi: Array, where: Array) -> Array:
        """φ at the places `where` of one axis."""
        grid = self.axes[axis]
        own = np.clip(np.rint((where - grid.x[0]) / grid.dx).astype(np.intp), 0, grid.points - 1)
        if np.abs(grid.x[own] - where).max() <= 1e-12 * grid.dx:
            return phi.take(own, axis - len(self.axes))
        if phi.size < 2 * grid.points**2 or grid.points > 1024:
            return self.along(axis, phi, lambda lines: grid.interpolate(lines, where), len(where))
        # With so many lines, it pays to interpolate each point's share once.
        shares = grid.of_rates.interpolate(np.eye(grid.points), where)
        offset = grid.interpolate(np.zeros(grid.points), where)
        if len(where) == 1:  # as for a slice, whose bits must not depend on the threads of BLAS
            return self.along(axis, phi, lambda lines: np.einsum("...x,xw->...w", lines, shares) + offset, 1)
        return self.along(axis, phi, lambda lines: lines @ shares + offset, len(where))

    def read(self, phi: Array, places: Sequence[Array]) -> Array:
        """φ at every combination of the `places` along each axis."""
        for axis in np.argsort([len(where) / own.points for where, own in zip(places, self.axes, strict=True)]):
            phi = self.read_along(int(axis), phi, places[axis])
        return phi

    def slice_at(self, phi: Array, held: Mapping[str, float]) -> Array:
        """φ where some coordinates have the `held` values, without their axes."""
        fixed = [COORDINATES.index(name) for name in held]
        for axis, place in zip(fixed, held.values(), strict=True):
            phi = self.read_along(axis, phi, np.array([place]))
        return phi.squeeze(tuple(axis - len(self.axes) for axis in fixed))

    def gradient_integrals(self, phi: Array, pi: Array) -> tuple[Array, Array]:
        """∫|∇φ|², and the momentum −∫π∇φ, which has a last axis for its components."""
        squares, momenta = [], []
        for axis, grid in enumerate(self.axes):
            parts = [
                np.array(grid.gradient_integrals_along(self._lines(phi[index], axis), self._lines(pi[index], axis)))
                for index in self._bundles(phi.shape, axis)
            ]
            totals = np.concatenate(parts, axis=1 - len(self.axes))
            for other in reversed(self.axes[:axis] + self.axes[axis + 1 :]):
                totals = other.integral(totals)
            squares.append(totals[0])
            momenta.append(totals[1])
        return reduce(np.add, squares), np.stack(momenta, axis=-1)

    def mean_power(self, field: Array, axis: int) -> tuple[Array, Array]:
        """The wavenumbers along `axis`, and the squared amplitude of each, averaged over the lines along it."""
        grid, across, total = self.axes[axis], tuple(range(-len(self.axes), -1)), np.zeros(())
        for index in self._bundles(field.shape, axis):
            k, amplitude = grid.spectrum(self._lines(field[index], axis))
            total = total + (amplitude**2).sum(axis=across)
        return k, total * (grid.points / self.points)


def gaussian_blur(density: Array, dx: float, width: float) -> Array:
    """Of a periodic density."""
    points = density.shape[-1]
    k = 2 * np.pi * np.fft.rfftfreq(points, dx)
    return np.fft.irfft(np.fft.rfft(density) * np.exp(-0.5 * (k * width) ** 2), points)
