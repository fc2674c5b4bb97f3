"""Where the solitons are at each look: kinks by the levels they cross, lumps by their energy."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from kgflow.analysis.context import joins_ends
from kgflow.analysis.scales import Scales, resting_values, wall_between
from kgflow.physics.problem import Problem
from kgflow.space.base import Space
from kgflow.support.arrays import Array, Indices

KINDS = {1: "kink", -1: "antikink", 0: "lump"}
_BEYOND = np.array([4.0, -6.0, 4.0, -1.0])
_MOST_PROFILES = 64  # a field that spans more vacua gets levels midway between them


class Sightings(NamedTuple):
    """In order of look, then of position."""

    look: Indices
    position: Array
    kind: Indices  # a key of KINDS
    height: Array  # of a lump's smoothed energy density

    def where(self, chosen: Any) -> "Sightings":
        return Sightings(self.look[chosen], self.position[chosen], self.kind[chosen], self.height[chosen])


NONE_SEEN = Sightings(np.zeros(0, np.intp), np.zeros(0), np.zeros(0, np.intp), np.zeros(0))


def merged(*parts: Sightings) -> Sightings:
    seen = Sightings(*map(np.concatenate, zip(NONE_SEEN, *parts, strict=True)))
    return seen.where(np.lexsort((seen.position, seen.look)))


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


def _levels(problem: Problem, low: float, high: float) -> list[float]:
    """φ at the centre of each kink that a field between `low` and `high` could hold."""
    resting = resting_values(problem.potential, problem.phi, max(-low, high))
    pairs = [(a, b) for a, b in pairwise(resting.tolist()) if b > low and a < high]
    levels = []
    for a, b in pairs:
        wall = wall_between(problem.potential, a, b) if len(pairs) <= _MOST_PROFILES else None
        levels.append(wall.centre if wall else (a + b) / 2)
    return [level for level in levels if low < level < high]


def find_kinks(problem: Problem, space: Space, phi: Array) -> Sightings:
    cells = space.points if joins_ends(space) else space.points - 1
    wide = space.extend(phi, 2)[:, 1:]  # a cell's cubic takes one point on its left, and two on its right
    if not space.wraps:  # continue each end by its own cubic
        wide[:, 0], wide[:, -2] = phi[:, :4] @ _BEYOND, phi[:, :-5:-1] @ _BEYOND
    corners, found = wide[:, 1 : cells + 2], []
    for level in _levels(problem, float(corners.min()), float(corners.max())):
        above = corners >= level
        look, cell = np.divmod(np.flatnonzero(above[:, 1:] != above[:, :-1]), cells)
        offset = _cubic_root(wide[look[:, None], cell[:, None] + np.arange(4)] - level)
        kind = np.where(above[look, cell], -1, 1)
        found.append(Sightings(look, space.x[cell] + offset * space.dx, kind, np.zeros(len(look))))
    return merged(*found)


def _central_lumps(smooth: Array, near: int, away: int, floor: float) -> Sightings:
    """At the height of its swing a round lump's energy lies in a shell, so any peak `near` the centre counts."""
    height = smooth[:, : near + 1].max(axis=1)
    look = np.flatnonzero((height > floor) & (height > 4 * smooth[:, min(away, smooth.shape[1] - 1)]))
    return Sightings(look, np.zeros(len(look)), np.zeros(len(look), np.intp), height[look])


def find_lumps(space: Space, density: Array, scales: Scales, floor: float, centre: bool = False) -> Sightings:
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
    found = Sightings(look, position, np.zeros(len(cell), np.intp), b)
    return merged(found, _central_lumps(smooth, near, away, floor)) if centre else found
