"""The vacuum that a field is in, from which its energy is measured. Each snapshot is judged alone."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from kgflow.physics.potentials import Potential, Wells
from kgflow.space.base import Space
from kgflow.support.arrays import Array, Indices

# The field rests in a well if its energy density is below this share of the barrier, over this many wall widths.
_RESTING, _STRETCH = 0.1, 4


def vacuum_level(grid: Space, potential: Potential, phi: Array, density: Array) -> Array:
    """V of the vacuum at each point of `phi`, whose whole energy density is `density`. It broadcasts to φ.

    Across a wall between unequal vacua it passes smoothly from one's depth to the other's.
    """
    wells = potential.wells(float(np.abs(phi).max(initial=0)))
    if not len(wells.minima):
        return potential.depth(np.median(phi, axis=-1, keepdims=True) + np.zeros(grid.points), grid.x)
    if potential.uniform and np.all(wells.depths - wells.slack <= wells.depths.min()):
        return wells.depths[[np.abs(wells.minima).argmin()]]

    @cache
    def depth_of(minimum: float) -> Array:
        return _depth_along(potential, minimum, grid.x)

    rows = zip(phi.reshape(-1, grid.points), density.reshape(-1, grid.points), strict=True)
    return np.array([_level(grid, potential, depth_of, *row) for row in rows]).reshape(phi.shape)


def _level(grid: Space, potential: Potential, depth_of: Callable[[float], Array], phi: Array, density: Array) -> Array:
    wells = potential.wells(float(np.abs(phi).max()))
    minima = wells.minima[_occupied(grid, wells, depth_of, phi, density)]
    level = depth_of(minima[0])
    for low, high in pairwise(minima):
        share = np.clip((phi - low) / (high - low), 0, 1)
        level = level + (depth_of(high) - depth_of(low)) * share**2 * (3 - 2 * share)
    return level


def _occupied(grid: Space, wells: Wells, depth_of: Callable[[float], Array], phi: Array, density: Array) -> Indices:
    """The well that holds most of the field, any deeper ones that it enters, and any others in which it rests."""
    holding = wells.holding(phi)
    counts = np.bincount(holding)
    chief = int(counts.argmax())

    def rests_in(well: int) -> bool:
        barrier = wells.barriers[well]
        calm = (holding == well) & (density - depth_of(wells.minima[well]) < _RESTING * barrier)
        wall_width = np.abs(wells.tops - wells.minima[well]).min() / np.sqrt(2 * max(barrier, 1e-300))
        return bool(calm.sum() * grid.dx >= min(_STRETCH * wall_width, grid.length / 8))

    entered = np.flatnonzero(counts).tolist()
    deep = wells.depths - wells.slack <= wells.depths[chief]
    return np.array([well for well in entered if deep[well] or rests_in(well)] or [chief])


def _depth_along(potential: Potential, minimum: float, x: Array) -> Array:
    """V at the bottom of a well at each x. Where V depends on x the well may move, and Newton's method follows it."""
    phi = np.full_like(x, minimum)
    depth = potential.depth(phi, x)
    if potential.uniform:
        return depth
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
