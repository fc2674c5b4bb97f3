"""Quadrature weights for the part of a 2D or 3D grid that lies within some distance of the origin.

Each weight is the integral of one point's local interpolating polynomial over that part, so a smooth density is
integrated to the order of the interpolation. The axes are integrated in turn, each over a chord of the ball.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise, product

import numpy as np

from kgflow.grid.base import Grid
from kgflow.grid.local_polynomials import MARGIN, continued, reading_matrix
from kgflow.grid.quadrature import Rule
from kgflow.grid.segment import Segment
from kgflow.support.arrays import Array

Span = tuple[float, float]

_CELL_NODES = 8  # of Gauss's rule, in each cell
_NODES_A_POINT, _SPARE_NODES = 3, 16  # of the rule along a chord


class _Polynomials:
    """The interpolating polynomials of the grid points near a span, as columns."""

    def __init__(self, line: Grid, span: Span) -> None:
        reach = MARGIN * line.dx
        self.points = slice(*np.searchsorted(line.x, [span[0] - reach, span[1] + reach]).tolist())
        self.line, self.span = Segment(line.x[self.points], line.dx), span
        self.continued = continued(self.line, np.eye(self.line.points)).T
        nodes, weights = np.polynomial.legendre.leggauss(_CELL_NODES)
        places = self.line.x[:-1, None] + line.dx * (nodes + 1) / 2
        cells = line.dx / 2 * np.einsum("cnp,n->cp", self.at(places.ravel()).reshape(*places.shape, -1), weights)
        integrals = np.vstack([np.zeros(self.line.points), np.cumsum(cells, axis=0)])
        self.integrals = continued(self.line, integrals.T).T

    def at(self, where: Array) -> Array:
        return reading_matrix(self.line, where) @ self.continued

    def over_chords(self, radii: Array) -> Array:
        """The integral of each from −radius to radius, within the span."""
        low, high = (reading_matrix(self.line, np.clip(side * radii, *self.span)) for side in (-1, 1))
        return (high - low) @ self.integrals


def _chord_rule(basis: _Polynomials, radius: float, later: Sequence[_Polynomials]) -> Rule:
    """Gauss's rule in an angle, which absorbs the square root wherever the sphere meets a face or an edge."""
    low, high = max(basis.span[0], -radius), min(basis.span[1], radius)
    corners = {math.hypot(*corner) for corner in product(*((0.0, *own.span) for own in later))}
    meetings = {side * math.sqrt(radius**2 - own**2) for own in corners if own < radius for side in (-1, 1)}
    spacing, places, weights = min(own.line.dx for own in (basis, *later)), [np.zeros(0)], [np.zeros(0)]
    for first, last in pairwise(
        [low, *sorted(own for own in meetings if low < own < high), high] if low < high else []
    ):
        arc = radius * (math.asin(last / radius) - math.asin(first / radius))
        nodes, shares = _gauss(math.ceil(_NODES_A_POINT * arc / spacing / 8) * 8 + _SPARE_NODES)
        places.append((first + last) / 2 + (last - first) / 2 * np.sin(np.pi / 2 * nodes))
        weights.append((last - first) * np.pi / 4 * np.cos(np.pi / 2 * nodes) * shares)
    return Rule(np.concatenate(places), np.concatenate(weights))


_gauss = cache(np.polynomial.legendre.leggauss)


def _within(bases: Sequence[_Polynomials], radius: float) -> Array:
    first, *later = bases
    places, weights = _chord_rule(first, radius, later)
    if not len(places):
        return np.zeros([basis.line.points for basis in bases])
    radii = np.sqrt(np.maximum(radius**2 - places**2, 0))
    sections = later[0].over_chords(radii) if len(later) == 1 else np.array([_within(later, own) for own in radii])
    return np.tensordot(weights[:, None] * first.at(places), sections, (0, 0))


def shell_weights(grid: Grid, spans: Sequence[Span], radii: Span) -> tuple[list[slice], Array]:
    """The points of each axis that count, and their weights, for the part of the `spans` between two radii."""
    bases = [_Polynomials(line, span) for line, span in zip(grid.axes, spans, strict=True)]
    farthest = math.hypot(*(max(-low, high) for low, high in spans))
    weights = _within(bases, min(radii[1], farthest)) - _within(bases, radii[0])
    return [basis.points for basis in bases], weights
