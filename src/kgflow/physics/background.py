"""The vacuum that a field is in, from which its energy is measured. Each snapshot is judged alone."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kgflow.physics.potentials import Potential, Wells
from kgflow.space.base import Space
from kgflow.support.arrays import Array, Indices

# The field rests in a well if its energy density is below this share of the barrier, over this many wall widths.
_RESTING, _STRETCH = 0.1, 4


class _Entered(NamedTuple):
    """The wells that some snapshots enter, and no others."""

    numbers: Indices  # among all wells
    minima: Array
    depths: Array  # (wells, points), or (wells, 1) where V does not depend on x
    holding: Indices  # (snapshots, points): which of them holds each value

    def depth_of(self, which: Indices) -> Array:
        """At each point, that of the well which is named there."""
        points = self.depths.shape[1]
        return self.depths.take(which if points == 1 else which * points + np.arange(points))


def vacuum_level(grid: Space, potential: Potential, phi: Array, density: Array) -> Array:
    """V of the vacuum at each point of `phi`, whose whole energy density is `density`. It broadcasts to φ.

    Across a wall between unequal vacua it passes smoothly from one's depth to the other's.
    """
    wells = potential.wells(float(np.abs(phi).max(initial=0)))
    if not len(wells.minima):
        return potential.depth(np.median(phi, axis=-1, keepdims=True) + np.zeros(grid.points), grid.x)
    if potential.uniform and np.all(wells.depths - wells.slack <= wells.depths.min()):
        return wells.depths[[np.abs(wells.minima).argmin()]]
    rows = phi.reshape(-1, grid.points)
    entered = _entered(grid, potential, wells, rows)
    if len(entered.minima) == 1:
        return entered.depths[0]
    occupied = _occupied(grid, wells, entered, density.reshape(rows.shape))
    return np.broadcast_to(_level(entered, occupied, rows), rows.shape).reshape(phi.shape)


def _entered(grid: Space, potential: Potential, wells: Wells, phi: Array) -> _Entered:
    holding = wells.holding(phi)
    is_entered = np.bincount(holding.ravel()) > 0
    numbers = np.flatnonzero(is_entered)
    minima = wells.minima[numbers]
    if potential.uniform:
        depths = wells.depths[numbers, None]
    else:
        depths = np.array([_depth_along(potential, minimum, grid) for minimum in minima.tolist()])
    return _Entered(numbers, minima, depths, (np.cumsum(is_entered) - 1).take(holding))


def _occupied(grid: Space, wells: Wells, entered: _Entered, density: Array) -> Any:
    """(snapshots, wells): that which holds most of the field, deeper ones that it enters, and any in which it rests."""
    shape = len(density), len(entered.minima)
    slots = entered.holding + shape[1] * np.arange(shape[0])[:, None]
    depths, slack, barriers = (part[entered.numbers] for part in (wells.depths, wells.slack, wells.barriers))
    calm = density - entered.depth_of(entered.holding) < (_RESTING * barriers).take(entered.holding)
    counts, calm_counts = (
        np.bincount(part, minlength=np.prod(shape)).reshape(shape) for part in (slots.ravel(), slots[calm])
    )

    wall_widths = np.abs(wells.tops - entered.minima[:, None]).min(axis=1) / np.sqrt(2 * np.maximum(barriers, 1e-300))
    rests = calm_counts * grid.dx >= np.minimum(_STRETCH * wall_widths, grid.length / 8)
    chief = counts.argmax(axis=1, keepdims=True)
    deep = depths - slack <= depths[chief]
    return (counts > 0) & (deep | rests) | (np.arange(shape[1]) == chief)


def _level(entered: _Entered, occupied: Any, phi: Array) -> Array:
    """A smooth step between the depths of the occupied wells on either side of each value, and flat beyond them."""
    count, first = len(entered.minima), occupied.argmax(axis=1, keepdims=True)
    if occupied.sum() == len(occupied):
        return entered.depth_of(first)
    last = count - 1 - occupied[:, ::-1].argmax(axis=1, keepdims=True)
    # For each gap between the minima, with one before them all and one after: the occupied wells that bound it.
    below = np.maximum.accumulate(np.hstack([first, np.where(occupied, np.arange(count), first)]), axis=1)
    above = np.minimum.accumulate(np.hstack([np.where(occupied, np.arange(count), last), last])[:, ::-1], axis=1)[
        :, ::-1
    ]
    spans = np.where(above > below, entered.minima[above] - entered.minima[below], np.inf)

    gap = entered.holding + (phi > entered.minima.take(entered.holding)) + (count + 1) * np.arange(len(phi))[:, None]
    share = (phi - entered.minima[below].take(gap)) / spans.take(gap)
    low, high = entered.depth_of(below.take(gap)), entered.depth_of(above.take(gap))
    return low + (high - low) * share**2 * (3 - 2 * share)


@lru_cache(maxsize=8)
def _depth_along(potential: Potential, minimum: float, grid: Space) -> Array:
    """V at the bottom of a well at each x. The well may move with x, and Newton's method follows it."""
    x = grid.x
    phi = np.full_like(x, minimum)
    depth = potential.depth(phi, x)
    longest = np.abs(potential.wells(abs(minimum)).tops - minimum).min(initial=np.inf) / 4
    for _ in range(12):
        with np.errstate(all="ignore"):
            step = np.clip(potential.slope(phi, x) / np.abs(potential.curvature(phi, x)), -longest, longest)
        trial = potential.value(phi - step, x)
        lower = np.isfinite(trial) & (trial < depth)
        if not lower.any():
            break
        phi, depth = np.where(lower, phi - step, phi), np.where(lower, trial, depth)
    return depth
