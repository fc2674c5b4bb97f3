"""Finding kinks along one axis, as the places where a field passes over a barrier of the potential."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from kgflow.grid.base import Grid
from kgflow.support.arrays import Array, Indices

KINDS = {1: "kink", -1: "antikink", 0: "lump"}  # tables call an oscillon or a breather `lump`
_CUBIC_EXTRAPOLATION = np.array([4.0, -6.0, 4.0, -1.0])  # from four equally spaced values to the one before them
_OFF_BOUNDARY = 0.499  # in cells, so that rounding neither loses nor doubles a kink that rests on a periodic boundary


class Detections(NamedTuple):
    """Solitons found in a series of samples, in order of sample and then of position."""

    sample: Indices
    position: Array
    kind: Indices  # a key of KINDS
    height: Array  # of an oscillon's smoothed energy density

    def where(self, chosen: Any) -> "Detections":
        return Detections(*(column[chosen] for column in self))


NO_DETECTIONS = Detections(np.zeros(0, np.intp), np.zeros(0), np.zeros(0, np.intp), np.zeros(0))


def merged(*parts: Detections) -> Detections:
    found = Detections(*map(np.concatenate, zip(NO_DETECTIONS, *parts, strict=True)))
    return found.where(np.lexsort((found.position, found.sample)))


class Crossing(NamedTuple):
    """A kink takes the field from below `lower` to `upper` or above, and its centre lies at `level`.

    If the two thresholds differ, this hysteresis keeps noise and large swings from counting as kinks.
    """

    lower: Any
    level: Any
    upper: Any

    @classmethod
    def at(cls, level: float) -> "Crossing":
        """Without hysteresis."""
        return cls(level, level, level)


class Passages(NamedTuple):
    """In each, the field leaves one side of a Crossing after the point `first`, and is on the other at `last`."""

    sample: Indices
    first: Indices
    last: Indices
    kind: Indices  # 1 if it rises, and −1 if it falls


def passages(phi: Array, crossing: Crossing) -> Passages:
    """Where `phi`, which has the shape (samples, points), passes through a Crossing."""
    side = (phi >= crossing.upper).view(np.int8) - (phi < crossing.lower).view(np.int8)
    begins_run = np.ones(phi.shape, bool)
    begins_run[:, 1:] = side[:, 1:] != side[:, :-1]
    starts = np.flatnonzero(begins_run)
    sides, ends = side.ravel()[starts], np.append(starts[1:], phi.size) - 1
    starts, ends, sides = starts[sides != 0], ends[sides != 0], sides[sides != 0]
    samples, points = np.divmod(starts, phi.shape[1])
    after = 1 + np.flatnonzero((sides[1:] != sides[:-1]) & (samples[1:] == samples[:-1]))
    return Passages(samples[after], ends[after - 1] % phi.shape[1], points[after], sides[after].astype(np.intp))


def _cubic_root(values: Array) -> Array:
    """Where, between the middle two of four equally spaced values, their cubic is zero; from 0 to 1."""
    a, b, c, d = values.T
    cube, square = (d - a) / 6 + (b - c) / 2, (a + c) / 2 - b
    slope, u = c - b - cube - square, b / (b - c)
    for _ in range(3):
        with np.errstate(all="ignore"):
            better = u - (b + u * (slope + u * (square + u * cube))) / (slope + u * (2 * square + 3 * u * cube))
        u = np.where((better >= 0) & (better <= 1), better, u)
    return u


def _by_interpolation(axis: Grid, phi: Array, crossing: Crossing) -> Detections:
    """Each kink lies where the cubic through its four nearest points takes the level."""
    wide = axis.extend(phi, 2)[:, 1:]  # a cell's cubic takes one point on its left, and two on its right
    if not axis.is_periodic:
        wide[:, 0], wide[:, -2] = phi[:, :4] @ _CUBIC_EXTRAPOLATION, phi[:, :-5:-1] @ _CUBIC_EXTRAPOLATION
    sample, cell, _, kind = passages(wide[:, 1 : axis.points + 1 + axis.joins_ends], crossing)
    offset = _cubic_root(wide[sample[:, None], cell[:, None] + np.arange(4)] - crossing.level)
    return Detections(sample, axis.x[cell] + offset * axis.dx, kind, np.zeros(len(sample)))


def find_passages(axis: Grid, phi: Array, crossing: Crossing) -> Detections:
    """The kinks of a Crossing with hysteresis, whose numbers may be columns with one for each sample.

    The field may take the level many times. Each kink lies as far along as the field is on its near side.
    """
    margin = axis.points // 2 if axis.joins_ends else 0
    wide = axis.extend(phi, margin) if margin else phi
    sample, first, last, kind = passages(wide, crossing)
    # The cells of all the passages, one after another.
    owner = np.repeat(np.arange(len(sample)), last - first)
    row, cell = sample[owner], np.arange(len(owner)) + (last - np.cumsum(last - first))[owner]
    level = np.broadcast_to(crossing.level, (len(phi), 1))[row, 0]
    left, right = wide[row, cell] - level, wide[row, cell + 1] - level
    rise, fall = np.maximum(left, right), np.minimum(left, right)
    share_above = np.clip(rise / np.maximum(rise - fall, 1e-300 + 1e-9 * abs(rise)), 0, 1)
    above = np.bincount(owner, share_above, len(sample))
    cells = np.where(kind > 0, last - above, first + above)
    places = axis.x[0] + (cells - margin) * axis.dx
    found = Detections(sample, axis.fold(places), kind * axis.orientation(places).astype(np.intp), np.zeros(len(kind)))
    return found.where((cells >= margin - _OFF_BOUNDARY) & (cells < margin + axis.points - _OFF_BOUNDARY))


def find_crossings(axis: Grid, phi: Array, crossings: Iterable[Crossing]) -> Detections:
    """The kinks in `phi`, which has the shape (samples, points)."""
    return merged(
        *((find_passages if own.lower < own.upper else _by_interpolation)(axis, phi, own) for own in crossings)
    )
