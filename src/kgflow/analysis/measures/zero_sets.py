"""The size of the set on which a real or a complex function on a mesh is zero, by marching simplices.

Each cell is cut into Kuhn's simplices: one for each order in which a path can take the axes from the lowest corner to
the highest. The function is linear on each, so its zeros are flat there. The error is of second order in the spacing,
whatever the orientation.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from kgflow.support.arrays import Array, Indices


class Pieces(NamedTuple):
    """Pieces of a zero set."""

    sample: Indices
    size: Array  # 1 for a point, else a length or an area
    place: Array  # (axes, pieces)


class _Cells(NamedTuple):
    sample: Indices
    low: Array  # (axes, cells): the lowest corner
    side: Array
    values: Array  # (parts, corners, cells). Bit n of a corner's number says whether it is high along axis n


def _in_any_corner(marked: Any) -> Any:
    for axis in range(1, marked.ndim):
        lines = np.moveaxis(marked, axis, 0)
        marked = np.moveaxis(lines[:-1] | lines[1:], 0, axis)
    return marked


def _cells_with_zeros(parts: Sequence[Array], lines: Sequence[Array], floor: Array) -> _Cells:
    """The cells in which every part changes sign, but for those in which all values are below each sample's `floor`."""
    changes = np.logical_and.reduce([_in_any_corner(part > 0) & _in_any_corner(part <= 0) for part in parts])
    sample, *index = np.nonzero(changes)
    shape = parts[0].shape
    lowest = np.ravel_multi_index((sample, *index), shape)
    bits = np.arange(2 ** len(lines)) >> np.arange(len(lines))[:, None] & 1
    corners = np.ravel_multi_index((0 * bits[0], *bits), shape)[:, None] + lowest
    values = np.array([part.take(corners) for part in parts])
    kept = np.abs(values).max(axis=(0, 1)) > floor[sample]
    low = np.array([line[own[kept]] for line, own in zip(lines, index, strict=True)])
    side = np.array([np.diff(line)[own[kept]] for line, own in zip(lines, index, strict=True)])
    return _Cells(sample[kept], low, side, values[..., kept])


def _simplices(axes: int) -> Iterator[tuple[list[int], Indices, Array]]:
    """Each simplex's order of the axes, the numbers of its corners, and their places (corners, axes) in a unit cell."""
    for order in permutations(range(axes)):
        corners = np.cumsum([0, *(1 << axis for axis in order)])
        yield list(order), corners, (corners[:, None] >> np.arange(axes) & 1).astype(float)


def _density_at_zero(knots: Array) -> Array:
    """The probability density of a linear function at 0, over a simplex whose corners have these rising values.

    It is the B-spline with those knots (Curry and Schoenberg 1966), found by de Boor's recurrence.
    """

    def ratio(top: Array, bottom: Array) -> Array:
        return np.divide(top, bottom, out=np.zeros(bottom.shape), where=bottom > 0)

    splines = ratio(((knots[:-1] <= 0) & (knots[1:] > 0)).astype(float), np.diff(knots, axis=0))
    for order in range(2, len(knots)):
        low, high = knots[:-order], knots[order:]
        splines = order / (order - 1) * ratio(high * splines[1:] - low * splines[:-1], high - low)
    return splines[0]


def wall_pieces(values: Array, lines: Sequence[Array], floor: Array) -> Iterator[Pieces]:
    """The zeros of a real function with the shape (samples, *mesh). By the coarea formula, each piece has the size
    volume × |gradient| × the function's density at 0.
    """
    cells = _cells_with_zeros([values], lines, floor)
    for order, corners, offsets in _simplices(len(lines)):
        own = cells.values[0, corners]
        crossed = (own.max(axis=0) > 0) & (own.min(axis=0) <= 0)
        own, low, side = own[:, crossed], cells.low[:, crossed], cells.side[:, crossed]
        gradient = np.diff(own, axis=0)[np.argsort(order)] / side
        steepness = np.linalg.norm(gradient, axis=0)
        size = side.prod(axis=0) / math.factorial(len(lines)) * steepness * _density_at_zero(np.sort(own, axis=0))
        place = low + side * offsets.mean(axis=0)[:, None] - own.mean(axis=0) * gradient / steepness**2
        yield Pieces(cells.sample[crossed], size, place)


def _winding(real: Array, imaginary: Array) -> tuple[Array, Array]:
    """The winding number round a triangle with these values at its corners, and the zero's barycentric weights."""
    areas = real[[1, 2, 0]] * imaginary[[2, 0, 1]] - real[[2, 0, 1]] * imaginary[[1, 2, 0]]
    winding = np.subtract((areas > 0).all(axis=0), (areas < 0).all(axis=0), dtype=float)
    return winding, np.divide(areas, areas.sum(axis=0), out=np.zeros(areas.shape), where=winding != 0)


def _vortices(cells: _Cells) -> Iterator[Pieces]:
    """A cell counts by the size of its winding number."""
    total, weighted, count = np.zeros(len(cells.sample)), np.zeros(cells.low.shape), np.zeros(len(cells.sample))
    for order, corners, offsets in _simplices(2):
        winding, weights = _winding(*cells.values[:, corners])
        total += winding if order == [0, 1] else -winding
        weighted += offsets.T @ weights
        count += np.abs(winding)
    yield Pieces(cells.sample, np.abs(total), cells.low + cells.side * weighted / np.maximum(count, 1))


def _strings(cells: _Cells) -> Iterator[Pieces]:
    """A string enters a tetrahedron through one face and leaves through another, which winds the other way."""
    for _, corners, offsets in _simplices(3):
        chord, middle = np.zeros((2, *cells.low.shape))
        for opposite in range(4):
            face = np.delete(np.arange(4), opposite)
            winding, weights = _winding(*cells.values[:, corners[face]])
            pierced = offsets[face].T @ weights
            chord += (-1) ** opposite * winding * pierced
            middle += pierced / 2
        yield Pieces(cells.sample, np.linalg.norm(cells.side * chord, axis=0), cells.low + cells.side * middle)


def vortex_pieces(real: Array, imaginary: Array, lines: Sequence[Array], floor: Array) -> Iterator[Pieces]:
    """The zeros of a complex function with the shape (samples, *mesh): points in 2D, and lines in 3D."""
    cells = _cells_with_zeros([real, imaginary], lines, floor)
    return _vortices(cells) if len(lines) == 2 else _strings(cells)
