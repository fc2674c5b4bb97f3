"""What every geometry provides. Fields have the points on their last axes, and any axes before them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from kgflow.support.arrays import Array, Indices
from kgflow.support.crew import Crew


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


class WallWork(NamedTuple):
    """A wall with the value g does the work Σ of_field·φ[point] dg + of_rate·π[point] g dt, over its entries."""

    wall: Indices  # 0 and 1 for the two ends of the first axis, then 2 and 3, and so on
    point: Indices
    of_field: Array
    of_rate: Array


NO_WORK = WallWork(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0))


def lagrange_weights(offset: Array, nodes: int) -> Array:
    """(offsets, nodes): the weights of values at 0, 1, 2, … that give the value at each `offset`."""
    gaps = offset[:, None] - np.arange(nodes)
    gaps[gaps == 0] = 1e-100  # on a node, that node then takes all the weight
    weights = np.array([(-1) ** node * math.comb(nodes - 1, node) for node in range(nodes)]) / gaps
    return weights / weights.sum(axis=1, keepdims=True)


class Stencil(NamedTuple):
    """Values at chosen places, as sums over the nearest points."""

    indices: Indices
    weights: Array

    @classmethod
    def at(cls, where: Array, first: float, spacing: float, points: int, nodes: int = 12) -> "Stencil":
        nodes = min(nodes, points)
        place = (np.asarray(where, dtype=float) - first) / spacing
        start = np.clip(np.floor(place).astype(np.intp) - nodes // 2 + 1, 0, points - nodes)
        return cls(start[:, None] + np.arange(nodes), lagrange_weights(place - start, nodes))

    def __call__(self, field: Array) -> Array:
        return np.einsum("...ws,ws->...w", field[..., self.indices], self.weights)


class Space(ABC):
    """Equally spaced points `x`, and the calculus on them. No other module knows how the ends behave."""

    x: Array
    dx: float
    geometry = ""  # its name in a result file
    coordinate = "x"
    wraps = False  # whether what leaves at one end enters at the other

    @property
    def points(self) -> int:
        return len(self.x)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.points,)

    @property
    def axes(self) -> "tuple[Space, ...]":
        """The line along each axis."""
        return (self,)

    @property
    def place(self) -> dict[str, Array]:
        """The coordinates, by their names in a formula's tree. They broadcast to `shape`."""
        return {"x": self.x}

    @property
    def wall_middles(self) -> dict[str, Array]:
        """The coordinates of the middle of each wall, in the order of `WallWork`."""
        return {"x": np.array(self.ends)}

    def place_of(self, points: Indices) -> dict[str, Array]:
        """The coordinates of some points, which are numbered as in a flattened field."""
        index = np.unravel_index(points, self.shape)
        return {name: values.ravel()[own] for (name, values), own in zip(self.place.items(), index, strict=True)}

    def scattered(self, count: int) -> Indices:
        """The numbers of about `count` points that are spread over the whole space."""
        return np.linspace(0, self.points - 1, min(self.points, count)).astype(np.intp)

    @property
    def k_max(self) -> float:
        return np.pi / self.dx

    @property
    @abstractmethod
    def ends(self) -> tuple[float, float]: ...

    @property
    def length(self) -> float:
        return self.ends[1] - self.ends[0]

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
    def of_rates(self) -> "Space":
        """The space of π, which has no offset to carry across an end."""
        return self

    def attrs(self) -> dict[str, Any]:
        """What a result file says of its space."""
        return {"geometry": self.geometry, "coordinate": self.coordinate, "dx": self.dx}

    def part(self, points: slice) -> "Space":
        """Some of the points, with the same measure and nothing known beyond them."""
        from kgflow.space.segment import Segment

        return Segment(self.x[points], self.dx, self.coordinate, self.area(self.x[points]))

    @property
    def moments(self) -> Array:
        """∫x f = f @ moments."""
        return self.weights * self.x

    def integral(self, density: Array) -> Array:
        return np.einsum("...x,x->...", density, self.weights)

    @abstractmethod
    def gradient(self, phi: Array) -> Array: ...

    def squared_gradient(self, phi: Array) -> Array:
        return self.gradient(phi) ** 2

    def total(self, density: Array) -> Array:
        """The integral that the equation of motion conserves. It differs from `integral` on the paper's grid alone."""
        return self.integral(density)

    def strain_and_flow(self, phi: Array, pi: Array) -> tuple[Array, Array]:
        """∫|∇φ|² and −∫π∇φ."""
        gradient = self.gradient(phi)
        return self.integral(gradient**2), -self.integral(pi * gradient)

    def at_ends(self, phi: Array) -> tuple[Array, Array]:
        return phi[..., 0], phi[..., -1]

    @abstractmethod
    def extend(self, phi: Array, count: int) -> Array:
        """φ with `count` more points beyond each end."""

    @abstractmethod
    def extend_density(self, density: Array, count: int) -> Array:
        """Likewise, for a quantity such as the energy density, which has no sign or offset to carry across."""

    def blur(self, density: Array, width: float) -> Array:
        """Averaged under a Gaussian with the standard deviation `width`."""
        margin = min(int(6 * width / self.dx) + 1, self.points)
        return gaussian_blur(self.extend_density(density, margin), self.dx, width)[..., margin:-margin]

    def interpolate(self, phi: Array, where: Array) -> Array:
        """φ at the places `where`, which lie between the ends."""
        return Stencil.at(where, self.x[0], self.dx, self.points)(phi)

    def read(self, phi: Array, places: Sequence[Array]) -> Array:
        """φ at every combination of the `places` along each axis."""
        return self.interpolate(phi, places[0])

    def probe(self, where: float) -> Probe | None:
        """From the nearest ten points. None outside the grid."""
        return self._nearest_ten(where) if self.x[0] <= where <= self.x[-1] else None

    def _nearest_ten(self, where: float) -> Probe:
        (indices,), (weights,) = Stencil.at(np.array([where]), self.x[0], self.dx, self.points, nodes=10)
        return Probe(slice(indices[0], indices[-1] + 1), weights)

    def readings(self, rows: Array, at_ends: Array, where: Array) -> Iterator[Array]:
        """The ways to read `rows` between the points, when they need not behave at the ends as the field does."""
        yield Stencil.at(where, self.x[0], self.dx, self.points)(rows)

    def resampled(self, points: int) -> "Space":
        """The same box and ends, with another number of points."""
        raise NotImplementedError

    def spectrum(self, field: Array) -> Spectrum:
        raise NotImplementedError

    def spectra(self, field: Array) -> list[Spectrum]:
        """Along each axis."""
        return [self.spectrum(field)]

    def operator(self) -> Operator:
        """∇², for the solver."""
        raise NotImplementedError

    def operators(self, crew: Crew) -> list[Operator]:
        """∇² for each of at most `crew.size` threads, which call theirs together and return when all is written."""
        return [self.operator()]

    def wall_work(self) -> WallWork:
        return NO_WORK

    def separation(self, start: Array, end: Array) -> Array:
        """`end` − `start`, by the shortest way."""
        return end - start

    def fold(self, path: Array) -> Array:
        """The positions in the box of a path that may have left it."""
        return path

    def orientation(self, path: Array) -> Array:
        """−1 where a kink that has followed `path` out of the box appears in it as an antikink, else 1."""
        return np.ones_like(path)


def gaussian_blur(density: Array, dx: float, width: float) -> Array:
    """Of a periodic density."""
    points = density.shape[-1]
    k = 2 * np.pi * np.fft.rfftfreq(points, dx)
    return np.fft.irfft(np.fft.rfft(density) * np.exp(-0.5 * (k * width) ** 2), points)
