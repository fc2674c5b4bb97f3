"""Where the solitons are in each snapshot: kinks by the levels they cross, lumps by their energy."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from kgflow.analysis.context import energy_density_of, scenario_of
from kgflow.config import scenario as spec
from kgflow.physics.kinks import kink_profile
from kgflow.physics.potentials import Potential, potential_of
from kgflow.space.ring import Ring
from kgflow.space.stored import space_of
from kgflow.storage.run import Run
from kgflow.support.arrays import Array, Indices

_Found = tuple[Indices, Array, Indices]  # snapshots, positions and kinds
KINDS = {1: "kink", -1: "antikink", 0: "lump"}
_MOST_NEW = 16  # a snapshot with this many more than the start is turbulence, not solitons


class Sightings(NamedTuple):
    snapshot: Indices
    position: Array
    kind: Indices  # a key of KINDS
    width: float  # the size of a soliton

    def where(self, chosen: Any) -> "Sightings":
        return Sightings(self.snapshot[chosen], self.position[chosen], self.kind[chosen], self.width)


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


def _kinks(run: Run, grid: Ring, potential: Potential) -> tuple[list[_Found], float | None]:
    phi = run.phi
    if grid.closed:
        wide, cells = np.pad(phi, ((0, 0), (1, 1)), "edge"), grid.points - 1
    else:
        before, after = grid.sign * (phi[:, -1:] - grid.shift), grid.sign * phi[:, :2] + grid.shift
        wide, cells = np.hstack([before, phi, after]), grid.points
    low, high = wide.min(), wide.max()
    vacua = potential.vacua(max(-low, high))
    found, width = [], None
    for a, b in pairwise(vacua):
        if b < low or a > high or not low < (profile := kink_profile(potential, a, b)).centre < high:
            continue
        above = wide[:, 1 : cells + 2] >= profile.centre
        snapshot, cell = np.nonzero(above[:, 1:] != above[:, :-1])
        offset = _cubic_root(wide[snapshot[:, None], cell[:, None] + np.arange(4)] - profile.centre)
        found.append((snapshot, grid.x[cell] + offset * grid.dx, np.where(above[snapshot, cell], -1, 1)))
        width = profile.width
    return found, width


def _lumps(run: Run, grid: Ring, width: float) -> _Found:
    """Peaks of the smoothed energy density that stand well clear of their surroundings and hold real energy."""
    blur = np.exp(-0.5 * (2 * np.pi * np.fft.rfftfreq(grid.points, grid.dx) * width) ** 2)
    density = np.fft.irfft(np.fft.rfft(energy_density_of(run)) * blur, grid.points)
    left, right = np.roll(density, 1, axis=1), np.roll(density, -1, axis=1)
    away = round(3 * width / grid.dx)
    around = np.maximum(np.roll(density, away, axis=1), np.roll(density, -away, axis=1))
    least = np.maximum(density[0].max() / 20, 4 * around)
    snapshot, cell = np.nonzero((density > left) & (density >= right) & (density > least))
    a, b, c = (values[snapshot, cell] for values in (left, density, right))
    return snapshot, grid.x[cell] + grid.dx * (a - c) / (2 * (a - 2 * b + c)), np.zeros(len(cell), int)


def _starts_with_kinks(start: spec.StartSpec) -> bool:
    """A breather or a pulse may swing past a barrier without being a pair of kinks."""
    items = start.items if isinstance(start, spec.Solitons) else [start]
    return not all(isinstance(item, spec.Breather | spec.Gaussian) for item in items)


def find_solitons(run: Run) -> Sightings:
    scenario, grid = scenario_of(run), space_of(run)
    if scenario is None or isinstance(scenario.potential, spec.Linear):
        return Sightings(np.zeros(0, int), np.zeros(0), np.zeros(0, int), 1.0)
    potential = potential_of(scenario)
    found, width = _kinks(run, grid, potential) if _starts_with_kinks(scenario.initial) else ([], None)
    if width is None:
        mass = potential.mass(potential.nearest_minimum(run.phi[0, 0]) or 0.0)
        width = min(2 / mass if mass else np.inf, grid.period / 30)
    snapshot, position, kind = (np.concatenate(part) for part in zip(*found, _lumps(run, grid, width), strict=True))
    order = np.lexsort((position, snapshot))
    snapshot, position, kind = snapshot[order], position[order], kind[order]
    counts = np.bincount(snapshot, minlength=1)
    keep = counts[snapshot] <= counts[0] + _MOST_NEW
    return Sightings(snapshot, position, kind, width).where(keep)


def wrapped(distance: Array, period: float) -> Array:
    """The shorter way round."""
    return distance - period * np.rint(distance / period)
