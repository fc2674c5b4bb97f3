"""The standing waves that fit between the ends of an axis, and sums of them at any place. They need no grid."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from kgflow.grid.interpolate import Stencil
from kgflow.support.arrays import Array, Indices

_NODES, _FINER = 16, 16  # a table with so many points to a wave is read to rounding
_AT_ONCE = 2**21  # values that are worked out together


class Harmonics(NamedTuple):
    """cos(k(x − low) − phase), where k is a whole number of `quarters` of a turn over the length."""

    low: float
    length: float
    quarters: Indices
    phases: Array

    @property
    def k(self) -> Array:
        return self.quarters.astype(float) * (np.pi / 2 / self.length)

    @property
    def heights(self) -> Array:
        """The amplitudes at which each wave has a mean square of 1."""
        return np.where(self.quarters, math.sqrt(2), 1.0)

    def __call__(self, x: Array) -> Array:
        """(places, waves)."""
        return self.heights * np.cos(np.outer(x - self.low, self.k) - self.phases)

    def summed(self, weights: Array) -> Callable[[Array], Array]:
        """It reads a fine table, so that its cost does not grow with the number of waves."""
        common = int(np.gcd.reduce(self.quarters))
        turns, period = self.quarters // common, 4 * self.length / common
        points = 2 ** math.ceil(math.log2(_FINER * (turns.max() + 1)))
        modes = np.zeros(points // 2 + 1, complex)
        np.add.at(modes, turns, weights * np.exp(-1j * self.phases) / self.heights)
        table, spacing = np.pad(np.fft.irfft(modes, norm="forward"), _NODES, "wrap"), period / points

        def read(x: Array) -> Array:
            return Stencil.at((x - self.low) % period, -_NODES * spacing, spacing, len(table), _NODES)(table)

        return lambda x: _in_pieces(read, x, _AT_ONCE // _NODES)


def periodic_waves(span: tuple[float, float], sign: int, k_max: float) -> Harmonics:
    """The waves of a periodic (`sign` 1) or antiperiodic (−1) axis: a cosine and a sine for each k."""
    length = span[1] - span[0]
    quarters = np.repeat(np.arange(0 if sign > 0 else 2, int(2 * k_max * length / np.pi) + 5, 4), 2)
    phases = np.arange(len(quarters)) % 2 * np.pi / 2
    exists = (quarters > 0) | (phases == 0)
    return Harmonics(span[0], length, quarters[exists], phases[exists])


def bounded_waves(span: tuple[float, float], fixed: Sequence[bool], k_max: float) -> Harmonics:
    """The waves that vanish on a `fixed` boundary, and have no slope on any other."""
    length = span[1] - span[0]
    quarters = np.arange(sum(fixed), int(2 * k_max * length / np.pi) + 3, 2)
    return Harmonics(span[0], length, quarters, np.full(len(quarters), fixed[0] * np.pi / 2))


def _round_wave(dimensions: int, z: Array) -> Array:
    """The regular solution of ∇²u = −u that is 1 at the centre."""
    from scipy import special

    z = np.maximum(np.abs(z), 1e-30)
    return special.j0(z) if dimensions == 2 else np.sin(z) / z if dimensions == 3 else 2 * special.j1(z) / z


class RadialWaves(NamedTuple):
    """Round waves, each with a mean square of 1 over the ball."""

    dimensions: int
    k: Array
    heights: Array

    def __call__(self, r: Array) -> Array:
        return self.heights * _round_wave(self.dimensions, np.outer(r, self.k))

    def summed(self, weights: Array) -> Callable[[Array], Array]:
        return lambda r: _in_pieces(lambda part: self(part) @ weights, r, _AT_ONCE // len(weights) + 1)


def radial_waves(radius: float, dimensions: int, fixed: bool, k_max: float) -> RadialWaves:
    from scipy import special

    own = dimensions / 2 - 1  # the wave is J_own(kr)/r^own, and its slope has the next Bessel function
    order = own if fixed else own + 1
    roots: Array = (np.arange(1, int(k_max * radius / np.pi) + 2, dtype=float) + order / 2 - 0.25) * np.pi
    for _ in range(6):
        roots -= special.jv(order, roots) / special.jvp(order, roots)
    at_boundary = special.gamma(own + 1) * (2 / roots) ** own * special.jv(own + 1 if fixed else own, roots)
    return RadialWaves(dimensions, roots / radius, math.sqrt(2 / dimensions) / np.abs(at_boundary))


def _in_pieces(function: Callable[[Array], Array], x: Any, size: int) -> Array:
    flat = np.ravel(x).astype(float)
    pieces = [function(flat[first : first + size]) for first in range(0, len(flat), size)]
    return np.concatenate(pieces or [flat]).reshape(np.shape(x))


def _in_a_box(axes: Sequence[Harmonics | RadialWaves], weights: Array, *coordinates: Array) -> Array:
    """Sums one axis at a time, at the distinct values of each coordinate, which on a mesh are few."""
    distinct = [np.unique(x) for x in coordinates]
    shape = np.broadcast_shapes(*map(np.shape, coordinates))
    if math.prod(map(len, distinct)) > max(_AT_ONCE, math.prod(shape)):  # scattered places
        halves = [np.array_split(np.broadcast_to(x, shape).ravel(), 2) for x in coordinates]
        return np.concatenate([_in_a_box(axes, weights, *half) for half in zip(*halves, strict=True)]).reshape(shape)
    values = weights
    for axis in sorted(range(len(axes)), key=lambda axis: len(distinct[axis])):
        values = np.moveaxis(np.tensordot(axes[axis](distinct[axis]), values, (1, axis)), 0, axis)
    return values[tuple(np.searchsorted(own, x) for own, x in zip(distinct, coordinates, strict=True))]


def sum_of_waves(axes: Sequence[Harmonics | RadialWaves], weights: Array) -> Callable[..., Array]:
    """A function of the coordinates. `weights` has an entry for each product of one wave from every axis."""
    return axes[0].summed(weights) if len(axes) == 1 else lambda *coordinates: _in_a_box(axes, weights, *coordinates)


def waves_along(axis: Any, sign: int, k_max: float) -> Harmonics | RadialWaves:
    """The waves for an axis of a config's grid. They reach at least to `k_max`."""
    if not axis.ends:
        return periodic_waves(axis.span, sign, k_max)
    fixed = [end.type == "dirichlet" for end in axis.ends]
    if axis.geometry == "radial":
        return radial_waves(axis.length, axis.dimensions, fixed[1], k_max)
    return bounded_waves(axis.span, fixed, k_max)
