"""A field between its points, from the polynomial through the nearest of them."""

from functools import cache
from typing import Any

import numpy as np

from kgflow.space.base import Space, lagrange_weights
from kgflow.space.ring import Ring
from kgflow.space.walls import Walled
from kgflow.support.arrays import Array, Indices

REACH = 14  # points on each side
MARGIN = REACH + 1  # the right end of a ring lies one point beyond its last
_EXTRAPOLATED = 10  # points, from which a field is continued past an end that mirrors nothing


def _smooth_ends(space: Space) -> tuple[bool, bool]:
    if isinstance(space, Walled):
        return space.walls[0].smooth, space.walls[1].smooth
    joined = isinstance(space, Ring) and not space.closed
    return joined, joined


def repeats(space: Space) -> bool:
    """Whether any function of the field is periodic, so that its plain sum is its exact integral."""
    return isinstance(space, Ring) and not space.closed and space.wrap == "periodic"


def continued(space: Space, field: Array) -> Array:
    """With MARGIN more points beyond each end, into which it runs smoothly."""
    extended, nodes = space.extend(field, MARGIN), min(_EXTRAPOLATED, space.points)
    outward = lagrange_weights(-np.arange(1.0, MARGIN + 1), nodes) if not all(_smooth_ends(space)) else np.zeros(0)
    left, right = _smooth_ends(space)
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


def nearest_points(space: Space, where: Array) -> Indices:
    return np.clip(np.rint((where - space.x[0]) / space.dx).astype(np.intp), -1, space.points)


def _patches(centres: Indices) -> Indices:
    return centres[..., None] + MARGIN + np.arange(-REACH, REACH + 1)


def patch_weights(space: Space, where: Array, centres: Any, slope: bool = False) -> Array:
    """(*places, nodes): the weights of the points within REACH of `centres` that give the values or slopes there."""
    offsets = np.round((where - space.x[0]) / space.dx - centres, 12)
    powers = _slopes() / space.dx if slope else _powers()
    return np.vander(offsets.ravel(), len(powers), increasing=True).reshape(*offsets.shape, len(powers)) @ powers


def reading_matrix(space: Space, where: Array, slope: bool = False) -> Any:
    """Sparse: it takes a `continued` field to its values, or slopes, at the places `where`."""
    from scipy.sparse import csr_array

    centres = nearest_points(space, where)
    weights = patch_weights(space, where, centres, slope)
    starts = np.arange(len(where) + 1) * weights.shape[1]
    matrix = csr_array((weights.ravel(), _patches(centres).ravel(), starts), (len(where), space.points + 2 * MARGIN))
    matrix.eliminate_zeros()
    return matrix


class Series:
    """Each of some rows of a `continued` field, near its own point of the grid."""

    def __init__(self, space: Space, field: Array, rows: Indices, centres: Indices, slope: bool = False) -> None:
        self.dx, self.origin = space.dx, (space.x[0] + space.dx * centres)[:, None]
        powers = _slopes() / space.dx if slope else _powers()
        self.terms = np.einsum("rn,pn->pr", field[rows[:, None], _patches(centres)], powers)[..., None]

    def __call__(self, where: Array) -> Array:
        """`where` is (rows, places), each within a cell or two of its row's point."""
        offsets, total = (where - self.origin) / self.dx, np.zeros_like(where)
        for term in self.terms[::-1]:
            total *= offsets
            total += term
        return total
