"""A field between its points, from the polynomial through the nearest of them."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kgflow.grid.base import Grid
from kgflow.grid.bounded import BoundedAxis
from kgflow.grid.interpolate import lagrange_weights
from kgflow.grid.periodic import PeriodicAxis
from kgflow.support.arrays import Array, Indices

REACH = 14  # points on each side
MARGIN = REACH + 1  # the right end of a periodic domain lies one point beyond its last
_EXTRAPOLATED = 10  # points, from which a field is continued past an end that mirrors nothing


def _smooth_ends(grid: Grid) -> tuple[bool, bool]:
    if isinstance(grid, BoundedAxis):
        return grid.boundaries[0].smooth, grid.boundaries[1].smooth
    joined = isinstance(grid, PeriodicAxis) and not grid.closed
    return joined, joined


class Image(NamedTuple):
    """Beyond an end, the field is sign·φ + shift, and its slope across that end is slope_sign·φ_x."""

    sign: float
    shift: float
    slope_sign: float


def end_images(grid: Grid) -> tuple[Image, Image] | tuple[()]:
    """How the field continues beyond each end. Empty unless it does so smoothly, with an even measure."""
    if not all(_smooth_ends(grid)) or grid.coordinate == "r":
        return ()
    if isinstance(grid, PeriodicAxis):
        return (Image(grid.sign, grid.shift, grid.sign),) * 2
    assert isinstance(grid, BoundedAxis)
    left, right = (Image(-1, 2 * end.level, 1) if end.fixed else Image(1, 0, -1) for end in grid.boundaries)
    return left, right


def continued(grid: Grid, field: Array) -> Array:
    """The field with MARGIN more points beyond each end, into which it runs smoothly."""
    extended, nodes = grid.extend(field, MARGIN), min(_EXTRAPOLATED, grid.points)
    outward = lagrange_weights(-np.arange(1.0, MARGIN + 1), nodes) if not all(_smooth_ends(grid)) else np.zeros(0)
    left, right = _smooth_ends(grid)
    if not left:
        extended[..., MARGIN - 1 :: -1] = _extrapolated(field[..., :nodes], outward)
    if not right:
        extended[..., -MARGIN:] = _extrapolated(field[..., : -nodes - 1 : -1], outward)
    return extended


def _extrapolated(inward: Array, weights: Array) -> Array:
    """The weights are large, so the value at the end is taken out first."""
    return inward[..., :1] + np.einsum("...n,mn->...m", inward - inward[..., :1], weights)


@cache
def _powers() -> Array:
    """(powers, nodes): the polynomial through values at −REACH … REACH, as a series about 0."""
    nodes = np.arange(-REACH, REACH + 1.0)
    others = (np.delete(nodes, place) for place in range(len(nodes)))
    columns = [np.poly(rest)[::-1] / np.prod(node - rest) for node, rest in zip(nodes, others, strict=True)]
    return np.array(columns).T


@cache
def _slopes() -> Array:
    return np.asarray(np.polynomial.polynomial.polyder(_powers()), dtype=float)


def nearest_points(grid: Grid, where: Array) -> Indices:
    return np.clip(np.rint((where - grid.x[0]) / grid.dx).astype(np.intp), -1, grid.points)


def patch_nodes(centres: Indices) -> Indices:
    """The points of a `continued` field that lie within REACH of each centre, on a last axis."""
    return centres[..., None] + MARGIN + np.arange(-REACH, REACH + 1)


def patch_weights(grid: Grid, where: Array, centres: Any, slope: bool = False) -> Array:
    """(*places, nodes): the weights of the points within REACH of `centres` that give the values or slopes there."""
    offsets = np.round((where - grid.x[0]) / grid.dx - centres, 12)
    powers = _slopes() / grid.dx if slope else _powers()
    return np.vander(offsets.ravel(), len(powers), increasing=True).reshape(*offsets.shape, len(powers)) @ powers


def reading_matrix(grid: Grid, where: Array, slope: bool = False) -> Any:
    """Sparse: it takes a `continued` field to its values, or slopes, at the places `where`."""
    from scipy.sparse import csr_array

    centres = nearest_points(grid, where)
    weights = patch_weights(grid, where, centres, slope)
    starts = np.arange(len(where) + 1) * weights.shape[1]
    matrix = csr_array((weights.ravel(), patch_nodes(centres).ravel(), starts), (len(where), grid.points + 2 * MARGIN))
    matrix.eliminate_zeros()
    return matrix


def patches_about(grid: Grid, field: Array, centres: Sequence[Indices]) -> Array:
    """From each row of `field`, the values within REACH of its own point. `centres` has its index on each axis."""
    for axis in reversed(range(len(centres))):  # the last is quickest, and leaves little for the others
        nodes = patch_nodes(centres[axis]).reshape(len(field), *[1] * (len(centres) - 1), -1)

        def cut(lines: Array, line: Grid = grid.axes[axis], nodes: Indices = nodes) -> Array:
            return np.take_along_axis(continued(line, lines), nodes, axis=-1)

        field = grid.along(axis, field, cut, nodes.shape[-1])
    return field


class Series:
    """The polynomial through each of some patches, or its slope along one axis."""

    def __init__(self, grid: Grid, patches: Array, centres: Sequence[Indices], slope_axis: int | None) -> None:
        self.axes = grid.axes
        self.origins = [(line.x[0] + line.dx * own)[:, None] for line, own in zip(self.axes, centres, strict=True)]
        for axis, line in enumerate(self.axes):  # each turns the first axis of nodes into a last axis of powers
            powers = _slopes() / line.dx if axis == slope_axis else _powers()
            patches = np.einsum("rn...,pn->r...p", patches, powers)
        self.terms = patches

    def __call__(self, places: Sequence[Array]) -> Array:
        """Evaluates on each patch's own mesh. `places` has the shape (patches, count) for each axis."""
        values = self.terms
        for line, origin, where in zip(self.axes, self.origins, places, strict=True):
            offsets, powers = (where - origin) / line.dx, np.ones((values.shape[1], *where.shape))
            for power in range(1, len(powers)):  # several times faster than `np.vander`
                np.multiply(powers[power - 1], offsets, out=powers[power])
            terms = values.reshape(*values.shape[:2], -1).swapaxes(1, 2)
            values = (terms @ powers.swapaxes(0, 1)).reshape(len(where), *values.shape[2:], where.shape[1])
        return values
