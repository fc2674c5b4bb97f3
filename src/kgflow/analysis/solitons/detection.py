"""Where the solitons are at each look: kinks by the levels they cross, lumps by their energy."""

from itertools import pairwise

import numpy as np

from kgflow.analysis.scales import Scales, resting_values, wall_between
from kgflow.grid.base import Space
from kgflow.physics.model.kink_crossings import Crossing, Detections, find_crossings, merged
from kgflow.physics.model.problem import Problem
from kgflow.support.arrays import Array

_MOST_PROFILES = 64  # a field that spans more vacua gets levels midway between them


def _levels(problem: Problem, low: float, high: float) -> list[float]:
    """φ at the centre of each kink that a field between `low` and `high` could hold."""
    resting = resting_values(problem.potential, problem.phi, max(-low, high))
    pairs = [(a, b) for a, b in pairwise(resting.tolist()) if b > low and a < high]
    levels = []
    for a, b in pairs:
        wall = wall_between(problem.potential, a, b) if len(pairs) <= _MOST_PROFILES else None
        levels.append(wall.centre if wall else (a + b) / 2)
    return [level for level in levels if low < level < high]


def find_kinks(problem: Problem, phi: Array) -> Detections:
    """Of one smooth field in a steady V, in samples of the shape (samples, points)."""
    line = problem.grid
    reached = line.extend(phi, 1)[:, 1:] if line.joins_ends else phi
    return find_crossings(line, phi, map(Crossing.at, _levels(problem, float(reached.min()), float(reached.max()))))


def _central_lumps(smooth: Array, near: int, away: int, floor: float) -> Detections:
    """At the height of its swing a round lump's energy lies in a shell, so any peak `near` the centre counts."""
    height = smooth[:, : near + 1].max(axis=1)
    look = np.flatnonzero((height > floor) & (height > 4 * smooth[:, min(away, smooth.shape[1] - 1)]))
    return Detections(look, np.zeros(len(look)), np.zeros(len(look), np.intp), height[look])


def find_lumps(space: Space, density: Array, scales: Scales, floor: float, centre: bool = False) -> Detections:
    """Peaks of the smoothed energy density that pass `floor` and stand well clear of their surroundings.

    `centre` says that the points start at r = 0.
    """
    near, away = (max(round(widths * scales.lump_width / space.dx), 1) for widths in (3, 5))
    smooth = space.blur(density, scales.lump_width)
    wide = space.extend_density(smooth, away)
    left, right = (wide[:, away + side : away + side + space.points] for side in (-1, 1))
    rising = smooth > left
    if not space.wraps:  # a peak on the left wall is level with its own image
        rising[:, 0] = smooth[:, 0] > right[:, 0]
    if centre:
        rising[:, : near + 1] = False
    look, cell = np.divmod(np.flatnonzero(rising & (smooth >= right) & (smooth > floor)), space.points)
    # A strong lump is narrow, and a weak one is wide.
    around = [np.maximum(wide[look, away + cell - step], wide[look, away + cell + step]) for step in (near, away)]
    clear = smooth[look, cell] > 4 * np.minimum(*around)
    look, cell = look[clear], cell[clear]
    a, b, c = (values[look, cell] for values in (left, smooth, right))
    position = space.x[cell] + space.dx * (a - c) / (2 * (a - 2 * b + c))
    found = Detections(look, position, np.zeros(len(cell), np.intp), b)
    return merged(found, _central_lumps(smooth, near, away, floor)) if centre else found
