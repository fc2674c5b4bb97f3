"""The vacuum that the fields are in, from which their energy is measured. Each snapshot is judged alone."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kgflow.grid.base import Grid
from kgflow.grid.slabs import Slab
from kgflow.physics.model.one_field import OneFieldPotential, Wells
from kgflow.physics.model.problem import Problem
from kgflow.support.arrays import Array, Indices

# The field rests in a well where its energy density is below this share of the barrier. A well counts as occupied if
# it does so over this many domain-wall widths, or over this share of the domain.
_RESTING, _KINK_WIDTHS, _DOMAIN_SHARE = 0.1, 4, 1 / 8
_NEGLIGIBLE = 1e-13  # of the range of V: the vacuum's depth need not be known better

Levels = Iterator[tuple[Slab, Array, Array]]


class _Entered(NamedTuple):
    """The wells that some snapshots enter, within one slab."""

    minima: Array
    depths: Array  # (wells, points), or (wells, 1) where V does not depend on the place
    holding: Indices  # (snapshots, points): which of them holds each value

    def depth_of(self, which: Indices) -> Array:
        """The depth, at each point, of the well that is named there."""
        points = self.depths.shape[1]
        return self.depths.take(which if points == 1 else which * points + np.arange(points))


def potential_and_vacuum(problem: Problem, t: Any, fields: Array, motion: Array) -> Levels:
    """For each slab, V of the fields and V of their vacuum. `motion` is ½π² + ½|∇φ|², and is read before the first.

    One field in a steady V may occupy several wells. Otherwise the vacuum lies downhill of the point of lowest V.
    """
    if problem.potential.count == 1 and problem.potential.steady:
        return _by_wells(problem.grid, problem.one_field_potential.biased, fields[:, 0], motion)
    return _by_descent(problem, np.broadcast_to(t, len(fields)), fields.swapaxes(0, 1))


def _by_descent(problem: Problem, t: Array, fields: Array) -> Levels:
    """`fields` is (fields, snapshots, *space)."""
    grid, potential = problem.grid, problem.potential

    ranges = np.zeros(len(t))  # of V

    def lowest(values: Array) -> Array:
        flat = values.reshape(*fields.shape[:2], -1)
        heights = potential.value(flat, None, t[:, None])
        np.fmax(ranges, np.ptp(heights, axis=1), out=ranges)
        return flat[:, np.arange(len(t)), np.where(np.isnan(heights), np.inf, heights).argmin(axis=1)]

    times = grid.along_snapshots(t)
    start = lowest(np.stack([lowest(slab.of(fields)) for slab in grid.slabs], axis=-1))
    vacua = potential.vacua_near(start, None, t, negligible=_NEGLIGIBLE * ranges).reshape(potential.count, *times.shape)
    for slab in grid.slabs:
        yield slab, potential.value(slab.of(fields), slab.place, times), potential.value(vacua, slab.place, times)


def _by_wells(grid: Grid, potential: OneFieldPotential, phi: Array, motion: Array) -> Levels:
    """Across a domain wall between unequal vacua, the level passes smoothly from one's depth to the other's."""
    extremes = np.array([phi.min(), phi.max()])
    wells = potential.wells(float(np.abs(extremes).max()))
    levels: Iterable[Array]
    if not len(wells.minima):
        median = grid.along_snapshots(np.median(phi.reshape(len(phi), -1), axis=1))
        levels = (potential.depth(median + np.zeros_like(slab.of(phi)), slab.place) for slab in grid.slabs)
    elif potential.uniform and np.all(wells.depths - wells.slack <= wells.depths.min()):
        levels = [wells.depths[[np.abs(wells.minima).argmin()]]] * len(grid.slabs)
    else:
        first, last = wells.holding(extremes).tolist()
        levels = map(_UnequalWells(grid, potential, wells, slice(first, last + 1), phi, motion).level, grid.slabs)
    for slab, level in zip(grid.slabs, levels, strict=True):
        yield slab, potential.depth(slab.of(phi), slab.place), level


class _UnequalWells:
    """The wells numbered `entered`, and which of them each snapshot occupies."""

    def __init__(
        self, grid: Grid, potential: OneFieldPotential, wells: Wells, entered: slice, phi: Array, motion: Array
    ) -> None:
        self.grid, self.potential, self.wells, self.entered, self.phi = grid, potential, wells, entered, phi
        self.minima = wells.minima[entered]
        self.occupied = self._occupied(motion) if len(self.minima) > 1 else np.ones((len(phi), 1), bool)

    def _in_slab(self, slab: Slab) -> _Entered:
        depths = self.wells.depths[self.entered, None]
        if not self.potential.uniform:
            span = slab.rows.start, slab.rows.stop
            depths = np.array([_depth_of_well(self.potential, phi, self.grid, span) for phi in self.minima.tolist()])
        holding = self.wells.holding(slab.of(self.phi).reshape(len(self.phi), -1)) - self.entered.start
        return _Entered(self.minima, depths, holding)

    def _least_share(self, widths: Array) -> Array:
        """(snapshots, wells): the share of the grid that a well must fill, along the axes that cross wells."""
        share, count = np.ones((len(self.phi), len(widths))), len(self.grid.axes)
        for number, axis in enumerate(self.grid.axes):
            low, high = (self.wells.holding(end(self.phi, axis=number - count)) for end in (np.min, np.max))
            crosses = (low != high).reshape(len(self.phi), -1).any(axis=1)
            least = np.minimum(_KINK_WIDTHS * widths, _DOMAIN_SHARE * axis.length)
            share[crosses] *= least / (axis.points * axis.dx)
        return share

    def _occupied(self, motion: Array) -> Any:
        """(snapshots, wells): the one that holds most points, deeper ones, and any in which the field rests."""
        wells, shape = self.wells, (len(self.phi), len(self.minima))
        depths, slack, barriers = (part[self.entered] for part in (wells.depths, wells.slack, wells.barriers))
        counts, resting = np.zeros((2, *shape))
        for slab in self.grid.slabs:
            entered = self._in_slab(slab)
            density = (slab.of(motion) + self.potential.depth(slab.of(self.phi), slab.place)).reshape(shape[0], -1)
            is_resting = density - entered.depth_of(entered.holding) < (_RESTING * barriers).take(entered.holding)
            slots = entered.holding + shape[1] * np.arange(shape[0])[:, None]
            counts += np.bincount(slots.ravel(), minlength=counts.size).reshape(shape)
            resting += np.bincount(slots[is_resting], minlength=counts.size).reshape(shape)
        widths = np.abs(wells.tops - self.minima[:, None]).min(axis=1) / np.sqrt(2 * np.maximum(barriers, 1e-300))
        rests = resting / self.grid.points >= self._least_share(widths)
        chief = counts.argmax(axis=1, keepdims=True)
        return (counts > 0) & ((depths - slack <= depths[chief]) | rests) | (np.arange(shape[1]) == chief)

    def level(self, slab: Slab) -> Array:
        phi = slab.of(self.phi)
        rows = phi.reshape(len(phi), -1)
        return np.broadcast_to(_level(self._in_slab(slab), self.occupied, rows), rows.shape).reshape(phi.shape)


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
def _depth_of_well(potential: OneFieldPotential, minimum: float, grid: Grid, rows: tuple[int, int]) -> Array:
    """V at the bottom of a well at each point of these rows. Newton's method follows a well that moves."""
    x = {**grid.place, "x": grid.place["x"][slice(*rows)]}
    phi = np.full([values.size for values in x.values()], minimum)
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
    return np.ravel(depth)
