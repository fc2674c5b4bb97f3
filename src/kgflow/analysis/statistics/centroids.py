"""A centroid's path on a periodic domain, continued across the edge.

When a share s of the weight leaves on the right and enters on the left, the centroid in the domain falls by sL.
The path adds that back. Between two samples, s is found in one of two ways:

- Where energy is conserved, its centroid moves at P/E.
- Otherwise, the cumulative distribution changes by s less the flow past each point. Most points see no flow,
  so s is the median of that change.
"""

from typing import NamedTuple

import numpy as np

from kgflow.grid.base import Grid
from kgflow.support.arrays import Array

_PLATEAU = 0.05  # of the change's range: how flat its middle fifth must be for the median to be reliable
_MARGIN = 100
_ERROR_SHARE = 0.02  # of the domain: the most that a path may owe to unreliable medians
_CONSERVED = 1e-4  # between samples: a total that changes less is conserved, so its centroid moves at P/E


class Moments(NamedTuple):
    """The centroid and the distribution of one weight, with one row for each sample."""

    t: Array
    total: Array
    centroid: Array
    velocity: Array  # P/E, or NaN
    shares: Array  # (samples, points); each row sums to 1


class Steps(NamedTuple):
    """What each sample adds to the path."""

    centroid: Array
    crossing: Array  # sL since the previous sample
    doubtful: Array  # 1 where the weight filled the periodic domain, so that the median was no more than a guess


def moments_of(grid: Grid, t: Array, weight: Array, momentum: Array | None = None) -> Moments:
    total = grid.integral(weight)
    total = np.where(total > 0, total, np.nan)
    velocity = np.full(len(t), np.nan) if momentum is None else momentum / total
    centroid = np.einsum("tx,x->t", weight, grid.moments) / total
    return Moments(t, total, centroid, velocity, weight * grid.weights / total[:, None])


def _median_share(grid: Grid, change: Array, if_still: Array) -> tuple[Array, Array]:
    """For rows of changes in the shares: the share that crossed, and whether that is doubtful.

    The points fix a median only to within a few ranks. Among those, the share `if_still` leaves the path at rest.
    """
    cumulative = np.cumsum(change, axis=1) - change / 2
    if grid.joins_ends:  # the first point stands for both edges
        cumulative -= change[:, :1] / 2
    cumulative.sort(axis=1)
    last = grid.points - 1
    rank = last // 2 - 1 - last // 64
    median = np.clip(if_still, cumulative[:, rank], cumulative[:, last - rank])
    middle = cumulative[:, last - 2 * last // 5] - cumulative[:, 2 * last // 5]
    doubtful = middle > _PLATEAU * (cumulative[:, -1] - cumulative[:, 0])
    return median, doubtful.astype(float)


def steps_of(grid: Grid, samples: Moments) -> Steps:
    """The steps of the path, for each sample but the first."""
    gaps = np.diff(samples.t)
    strip = min(int(2 * gaps.max() / grid.dx) + 2, grid.points // 2)
    near_edge = samples.shares[:, :strip].sum(axis=1) + samples.shares[:, -strip:].sum(axis=1)
    # Nothing farther from the edge had time to cross it. The margin is for φ², which also swells and fades in place.
    most = _MARGIN * np.maximum(near_edge[1:], near_edge[:-1])

    travel = gaps * (samples.velocity[1:] + samples.velocity[:-1]) / 2
    share = (travel - np.diff(samples.centroid)) / grid.length
    conserved = np.abs(np.diff(samples.total)) <= _CONSERVED * samples.total[1:]
    doubtful = np.zeros(len(gaps))
    rows = np.flatnonzero((np.isnan(share) | ~conserved) & (most > 1e-12))
    if len(rows):
        if_still = (samples.centroid[rows] - samples.centroid[rows + 1]) / grid.length
        share[rows], doubtful[rows] = _median_share(grid, samples.shares[rows + 1] - samples.shares[rows], if_still)
    return Steps(samples.centroid[1:], grid.length * np.nan_to_num(np.clip(share, -most, most)), doubtful)


def path_of(steps: Steps, length: float) -> Array:
    """The centroid's path, from the steps of every sample. NaN from the time at which it cannot be determined."""
    path = steps.centroid + np.cumsum(steps.crossing)
    moves = np.nan_to_num(np.diff(path, prepend=path[0]))
    # A guess does no harm if it found that nothing crossed, or that nothing moved.
    crossed, moved = (np.abs(np.cumsum(steps.doubtful * part)) for part in (steps.crossing, moves))
    lost = np.maximum.accumulate(np.minimum(crossed, moved)) > _ERROR_SHARE * length
    return np.where(lost, np.nan, path)
