"""A stretch of points with nothing known beyond its ends, such as a result that was cropped."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kgflow.grid.base import Grid
from kgflow.support.arrays import Array

_NODES = 11


def derivative_weights(offset: float, nodes: int, order: int) -> Array:
    """The weights of values at 0, 1, 2, … that give the derivative of this order at `offset`."""
    weights = np.zeros(nodes)
    for node in range(nodes):
        others = np.delete(np.arange(nodes), node)
        basis = np.polynomial.Polynomial.fromroots(others - offset) / np.prod((node - others).astype(float))
        weights[node] = basis.deriv(order)(0.0)
    return weights


def local_gradient(field: Array, dx: float) -> Array:
    """The gradient by tenth-order differences, which are one-sided at the ends."""
    points = field.shape[-1]
    nodes = min(_NODES, points)
    table = np.array([derivative_weights(place, nodes, 1) for place in range(nodes)]) / dx
    middle = nodes // 2
    windows = np.lib.stride_tricks.sliding_window_view(field, nodes, axis=-1)
    left, right = field[..., :nodes] @ table[:middle].T, field[..., -nodes:] @ table[middle + 1 :].T
    return np.concatenate([left, windows @ table[middle], right], axis=-1)


@dataclass(frozen=True, eq=False)
class Segment(Grid):
    """An axis with a point on both ends. It serves the statistics, and cannot be simulated."""

    x: Array
    dx: float
    coordinate: str = "x"
    areas: Array | float = 1.0

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.x[0]), float(self.x[-1])

    @cached_property
    def weights(self) -> Array:
        return trapezoid_weights(self.x) * self.areas

    def gradient(self, phi: Array) -> Array:
        return local_gradient(phi, self.dx)

    def extend(self, phi: Array, count: int) -> Array:
        return np.pad(phi, [(0, 0)] * (phi.ndim - 1) + [(count, count)], "edge")

    def extend_density(self, density: Array, count: int) -> Array:
        return self.extend(density, count)


def trapezoid_weights(x: Array) -> Array:
    gaps = np.diff(x)
    return (np.append(gaps, 0) + np.append(0, gaps)) / 2


def segment_of(axis: Grid, points: slice) -> Segment:
    """Some points of an axis, with the same measure and nothing known beyond them."""
    return Segment(axis.x[points], axis.dx, axis.coordinate, axis.area(axis.x[points]))
