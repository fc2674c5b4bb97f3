"""Where the solitons are at each sample: kinks by the levels they cross, oscillons by their energy."""

from itertools import pairwise

import numpy as np

from kgflow.analysis.scales import Scales, kink_between, resting_values
from kgflow.grid.base import Grid
from kgflow.physics.model.kink_crossings import Crossing, Detections, find_crossings, merged
from kgflow.physics.model.problem import Problem
from kgflow.support.arrays import Array

_MOST_PROFILES = 64  # a field that spans more vacua gets levels midway between them
_CONTRAST = 4  # an oscillon's energy density is this many times that around it. A wave train's crests are not
_NEAR, _AWAY = 3, 5  # in widths: where that is read, for a strong oscillon, which is narrow, and for a weak one


def _levels(problem: Problem, low: float, high: float) -> list[float]:
    """φ at the centre of each kink that a field between `low` and `high` could hold."""
    resting = resting_values(problem.one_field_potential, problem.phi, max(-low, high))
    pairs = [(a, b) for a, b in pairwise(resting.tolist()) if b > low and a < high]
    levels = []
    for a, b in pairs:
        kink = kink_between(problem.one_field_potential, a, b) if len(pairs) <= _MOST_PROFILES else None
        levels.append(kink.centre if kink else (a + b) / 2)
    return [level for level in levels if low < level < high]


def find_kinks(problem: Problem, phi: Array) -> Detections:
    """The kinks of one smooth field in a steady V, in samples of the shape (samples, points)."""
    line = problem.grid
    reached = line.extend(phi, 1)[:, 1:] if line.joins_ends else phi
    return find_crossings(line, phi, map(Crossing.at, _levels(problem, float(reached.min()), float(reached.max()))))


def _central_oscillons(smooth: Array, near: int, away: int, floor: float) -> Detections:
    """Radial oscillons. At its greatest amplitude the energy lies in a shell, so any peak `near` the centre counts."""
    height = smooth[:, : near + 1].max(axis=1)
    sample = np.flatnonzero((height > floor) & (height > _CONTRAST * smooth[:, min(away, smooth.shape[1] - 1)]))
    return Detections(sample, np.zeros(len(sample)), np.zeros(len(sample), np.intp), height[sample])


def find_oscillons(grid: Grid, density: Array, scales: Scales, floor: float, centre: bool = False) -> Detections:
    """Peaks of the smoothed energy density that pass `floor` and stand well clear of their surroundings.

    `centre` says that the points start at r = 0.
    """
    near, away = (max(round(widths * scales.oscillon_width / grid.dx), 1) for widths in (_NEAR, _AWAY))
    smooth = grid.blur(density, scales.oscillon_width)
    wide = grid.extend_density(smooth, away)
    left, right = (wide[:, away + side : away + side + grid.points] for side in (-1, 1))
    rising = smooth > left
    if not grid.is_periodic:  # a peak on the left boundary is level with its own image
        rising[:, 0] = smooth[:, 0] > right[:, 0]
    if centre:
        rising[:, : near + 1] = False
    sample, cell = np.divmod(np.flatnonzero(rising & (smooth >= right) & (smooth > floor)), grid.points)
    around = [np.maximum(wide[sample, away + cell - step], wide[sample, away + cell + step]) for step in (near, away)]
    clear = smooth[sample, cell] > _CONTRAST * np.minimum(*around)
    sample, cell = sample[clear], cell[clear]
    a, b, c = (values[sample, cell] for values in (left, smooth, right))
    position = grid.x[cell] + grid.dx * (a - c) / (2 * (a - 2 * b + c))
    found = Detections(sample, position, np.zeros(len(cell), np.intp), b)
    return merged(found, _central_oscillons(smooth, near, away, floor)) if centre else found
