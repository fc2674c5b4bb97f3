"""An initial condition's kinks, what they can meet, and where they can leave."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kgflow.analysis.scales import kink_between, resting_values
from kgflow.analysis.solitons.detection import find_kinks
from kgflow.physics.boundaries.absorbing import free_span
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.terms import scattered_times
from kgflow.support.arrays import Array

_COLD = 1e-3  # of a kink's mass: up to this temperature, noise does not blur where it is
_EDGE = 1.5  # in kink widths: without an absorbing layer, the edge of the domain acts on a kink that comes this near
_FAINT = 0.01  # of an impurity's steepest change: it ends where it changes more slowly
_SETTLED = 0.15  # of their height: between a true kink and antikink the field comes this near to a vacuum
# A kink is pushed if its vacua differ in depth by this share of the barrier, or if the force at
# one of them is this share of the largest force between them.
_UNEQUAL_DEPTHS, _MOVED_VACUUM = 1e-5, 1e-3
_FELT = 0.01  # of a kink's kinetic energy: a lower barrier or a shallower well does not decide its motion


class NoOutcome(Exception):
    """Says why a run has no outcome."""


class InitialKink(NamedTuple):
    """A kink from the vacuum numbered `left` to the one numbered `right`."""

    left: int
    right: int
    position: float
    velocity: float


class Impurity(NamedTuple):
    low: float
    centre: float
    high: float


@lru_cache(maxsize=256)
def _mass_between(potential: OneFieldPotential, low: float, high: float, x: float | None) -> float:
    heights = potential.depth(np.linspace(low, high, 257), x)
    return float(np.trapezoid(np.sqrt(2 * np.maximum(heights - heights[[0, -1]].max(), 0))) * (high - low) / 256)


@dataclass(frozen=True, eq=False)
class ScatteringSetup:
    problem: Problem
    vacua: Array
    kinks: list[InitialKink]
    width: float  # of the widest of them
    impurity: Impurity | None
    boundaries: tuple[float, float]  # that kinks meet; infinite on a side where they leave
    exits: tuple[float, float]  # where they have left; infinite on a side with such a boundary
    pushed: bool  # whether a force acts on them at any distance

    @property
    def meets(self) -> str:
        if self.impurity:
            return "impurity"
        return "wall" if any(map(math.isfinite, self.boundaries)) else "kinks"

    @cached_property
    def walls(self) -> list[float]:
        """The places of those `boundaries` that are not infinite."""
        return list(filter(math.isfinite, self.boundaries))

    def width_of(self, left: int, right: int) -> float:
        profile = kink_between(self.problem.one_field_potential, *self.vacua[sorted((left, right))])
        return profile.width if profile else self.width

    def mass_of(self, left: int, right: int, x: float | None = None) -> float:
        """∫√(2V) dφ, with V as it is at x."""
        return _mass_between(self.problem.one_field_potential, *self.vacua[sorted((left, right))].tolist(), x)

    def holds_in_a_well(self, x: float) -> bool:
        """Whether a lone kink that turns at x has fallen into a well on its way there, and has climbed no barrier.

        It has then lost its kinetic energy to a mode, as in a collision of two kinks.
        """
        (kink,), potential, grid = self.kinks, self.problem.one_field_potential, self.problem.grid
        profile = kink_between(potential, *self.vacua[sorted((kink.left, kink.right))])
        assert profile
        facing, places = 1 if kink.right > kink.left else -1, np.linspace(kink.position, x, 33)[:, None]
        shapes = profile.shape(facing * (grid.x - places))[0]
        energies = grid.integral(potential.value(shapes, grid.x) - potential.value(shapes))
        rises, least = energies - energies[0], _FELT * profile.mass * kink.velocity**2 / 2
        return bool(rises.min() < -least and rises[-1] < least)

    def force_on(self, left: int, right: int, x: float) -> float:
        """The force to the right on a kink at x, from the depths of its vacua and the mean drive."""
        problem, vacua = self.problem, self.vacua[[left, right]]
        drive = problem.drive_at(np.array(x), _scattered_times(problem)).mean()
        return float(np.diff(problem.one_field_potential.depth(vacua, x) - drive * vacua)[0])


def _scattered_times(problem: Problem) -> Array:
    return scattered_times(problem.scenario.time, 66)[2:]


def _initial_kinks(problem: Problem, vacua: Array) -> list[InitialKink]:
    """The initial kinks, without the flanks of an oscillon that only swings over a barrier."""
    grid, phi, initial = problem.grid, problem.phi, problem.scenario.initial
    if len(vacua) < 2 or not initial.may_hold_kinks:
        return []
    seen = find_kinks(problem, phi[None])
    lows = np.clip(np.searchsorted(vacua, np.interp(seen.position, grid.x, phi)) - 1, 0, len(vacua) - 2)
    rates, slopes = (np.interp(seen.position, grid.x, values) for values in (problem.pi, grid.gradient(phi)))
    kinks: list[InitialKink] = []
    for low, kind, x, rate, slope in zip(lows.tolist(), seen.kind, seen.position.tolist(), rates, slopes, strict=True):
        left, right = (low, low + 1) if kind > 0 else (low + 1, low)
        if kinks and (kinks[-1].left, kinks[-1].right) == (right, left) and initial.type != "kink_antikink":
            between = phi[(grid.x > kinks[-1].position) & (grid.x < x)]
            if np.abs(between - vacua[left]).min(initial=np.inf) > _SETTLED * (vacua[low + 1] - vacua[low]):
                kinks.pop()
                continue
        kinks.append(InitialKink(left, right, x, float(-rate / slope) if slope else 0.0))
    return kinks


def _unevenness(problem: Problem, vacua: Array) -> Array:
    """How much the force on φ changes from each point to the next."""
    x, changes = problem.grid.x, [np.zeros((1, problem.grid.points - 1))]
    potential, place = problem.potential, problem.grid.place
    if not potential.uniform:
        levels = np.linspace(vacua.min(), vacua.max(), 14)[None, :, None] + 0 * x
        times = _scattered_times(problem)[: 1 if potential.steady else 8]
        changes += [np.diff(potential.gradient(levels, place, t)[0]) for t in times]
    if problem.dampings.uses_place:
        changes.append(np.diff(problem.dampings((), place)))
    if problem.drive:
        changes.append(np.diff(problem.drive_at(x, _scattered_times(problem)[:8, None])))
    return np.nan_to_num(np.abs(np.concatenate(changes))).max(axis=0)


def _impurity(problem: Problem, vacua: Array) -> Impurity | None:
    unevenness, x = _unevenness(problem, vacua), problem.grid.x
    if not unevenness.any():
        # An impurity of no strength, in a sweep over its strength, is still there to pass.
        return None if problem.one_field_potential.uniform else Impurity(*[float(np.clip(0, x[0], x[-1]))] * 3)
    cells = np.flatnonzero(unevenness >= _FAINT * unevenness.max())
    centre = np.average((x[1:] + x[:-1]) / 2, weights=unevenness)
    return Impurity(float(x[cells[0]]), float(centre), float(x[cells[-1] + 1]))


def _boundaries_met(problem: Problem, kinks: list[InitialKink], has_impurity: bool) -> tuple[bool, bool]:
    """The boundary that a lone kink heads for, if any. The other boundaries stand for an infinite line."""
    ends = problem.scenario.grid.ends
    if not ends:
        return False, False
    left, right = (end.type != "absorbing" for end in ends)
    if not (left and right):
        return left, right
    if has_impurity or len(kinks) > 1:
        return False, False
    (kink,) = kinks
    heading = kink.velocity if abs(kink.velocity) > 1e-6 else kink.position - sum(problem.grid.ends) / 2
    return heading < 0, heading >= 0


def _is_pushed(problem: Problem, vacua: Array, kinks: list[InitialKink], places: list[float]) -> bool:
    """Whether anything can put energy in, or the vacua differ in depth or have moved at one of the `places`."""
    potential = problem.one_field_potential
    if not problem.is_plain or problem.scenario.temperature or problem.dampings.uses_time:
        return True
    if problem.damping_at().min() < 0:
        return True
    if problem.drive or not all(potential.equally_deep(*vacua[[kink.left, kink.right]]) for kink in kinks):
        return True
    for x in () if potential.uniform else places:
        for kink in kinks:
            levels = np.linspace(vacua[kink.left], vacua[kink.right], 17)
            depths, slopes = potential.depth(levels, x), np.abs(potential.slope(levels, x))
            if (
                abs(depths[0] - depths[-1]) > _UNEQUAL_DEPTHS * np.ptp(depths)
                or slopes[[0, -1]].max() > _MOVED_VACUUM * slopes.max()
            ):
                return True
    return False


def _vacua_stay(problem: Problem, vacua: Array) -> bool:
    """Whether these are minima at all times, under any drive that uses the field too."""
    potential, t = problem.potential, scattered_times(problem.scenario.time, 64)[:, None, None]
    near = (vacua[:, None] + np.ptp(vacua) * np.array([-1e-5, 1e-5]))[None]
    slopes = potential.gradient(near, None, t)[0]
    slopes -= problem.drives(near, potential.far, t)[0] if problem.drives.uses_fields else 0
    return bool((slopes[..., 0] < 0).all() and (slopes[..., 1] > 0).all())


def scattering_setup_of(problem: Problem) -> ScatteringSetup:
    """Raises NoOutcome."""
    grid, grid_spec = problem.grid, problem.scenario.grid
    if len(problem.grids) > 1 or grid_spec.geometry != "line":
        raise NoOutcome("Outcomes are those of kinks of one field on a line.")
    if grid.is_lattice or problem.expansion:
        raise NoOutcome("Outcomes are judged by free kinks, which a lattice or an expansion brakes; use a measure.")
    vacua = resting_values(problem.one_field_potential, problem.phi, float(np.abs(problem.phi).max()))
    if not (kinks := _initial_kinks(problem, vacua)):
        raise NoOutcome("The initial condition has no kinks.")
    profiles = [kink_between(problem.one_field_potential, *vacua[sorted((kink.left, kink.right))]) for kink in kinks]
    if not all(profiles) or any(a.right != b.left for a, b in pairwise(kinks)):
        raise NoOutcome("The initial condition does not pass from vacuum to vacuum as kinks do.")
    if not problem.is_plain and not _vacua_stay(problem, vacua[[end for k in kinks for end in (k.left, k.right)]]):
        raise NoOutcome("The vacua move or vanish, since V changes or the drive uses the field; use a measure.")
    if problem.scenario.temperature > _COLD * min(profile.mass for profile in profiles if profile):
        raise NoOutcome("The bath shakes the kinks too much for an outcome; count them with `over: kinks`.")
    width = max(profile.width for profile in profiles if profile)

    impurity = _impurity(problem, vacua[[end for kink in kinks for end in (kink.left, kink.right)]])
    (low, high), (first, last) = free_span(grid_spec), grid.ends
    low = low if math.isfinite(low) else first + _EDGE * width
    high = high if math.isfinite(high) else last - _EDGE * width
    left_met, right_met = _boundaries_met(problem, kinks, impurity is not None)
    if any(met and end.type == "robin" for met, end in zip((left_met, right_met), grid_spec.ends or (), strict=False)):
        raise NoOutcome("The energy that frees a kink from a Robin boundary is not known; use a measure.")
    boundaries = first if left_met else -math.inf, last if right_met else math.inf
    exits = -math.inf if left_met else low, math.inf if right_met else high
    if not exits[0] - 1e-2 * width <= kinks[0].position <= kinks[-1].position <= exits[1] + 1e-2 * width:
        raise NoOutcome("A kink starts at the boundary, so it has no room to leave.")

    fills_box = impurity is not None and (impurity.low < exits[0] or impurity.high > exits[1])
    pushed = fills_box or _is_pushed(problem, vacua, kinks, [x for x in exits if math.isfinite(x)])
    scattering = ScatteringSetup(
        problem, vacua, kinks, width, None if fills_box else impurity, boundaries, exits, pushed
    )
    if len(kinks) == 1 and scattering.meets == "kinks":
        cause = "V or the drive varies up to the boundary" if fills_box else "It has nothing to meet"
        raise NoOutcome(f"The initial condition has one kink. {cause}, so it has no encounter to come out of.")
    return scattering
