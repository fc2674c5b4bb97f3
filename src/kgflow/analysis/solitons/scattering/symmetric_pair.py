"""The outcome of a mirror-symmetric pair: a fast path that gives the same answer as `any_kinks`."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kgflow.analysis.solitons.scattering.any_kinks import KinkJudge
from kgflow.analysis.solitons.scattering.bounces import Bounces
from kgflow.analysis.solitons.scattering.outcome import (
    CLEAR,
    CORE,
    MARGIN,
    TOO_NARROW,
    TOO_SHORT,
    WINDOW,
    Outcome,
    OutcomeJudge,
    Outgoing,
    cannot_return,
    has_long_tail,
    is_rough,
    measured_from,
    speed_and_acceleration,
    undecided,
)
from kgflow.analysis.solitons.scattering.setup import scattering_setup_of
from kgflow.config.initial.types import KinkAntikink
from kgflow.grid.periodic import PeriodicAxis
from kgflow.physics.boundaries.absorbing import absorber_width
from kgflow.physics.model.kinks import kink_profile, vacuum_pair
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.solitons import lorentz
from kgflow.support.arrays import Array


class _Pair(NamedTuple):
    outside: float
    inside: float
    insides: list[float]  # the kinks may rebound, or pass through each other into the vacuum on the other side
    masses: list[float]  # of the kink to each of those
    mass: float
    width: float
    floor: float  # V outside
    long_range: bool
    equally_deep: bool


@lru_cache(maxsize=16)
def _pair(potential: OneFieldPotential, chosen: tuple[float, float] | None) -> _Pair:
    outside, inside = vacuum_pair(potential, chosen, "initial")
    vacua = np.union1d(potential.main_minima(abs(outside)), [outside, inside])
    here = int(np.abs(vacua - outside).argmin())
    insides = [float(vacua[i]) for i in (here - 1, here + 1) if 0 <= i < len(vacua)]
    profile = kink_profile(potential, outside, inside)
    return _Pair(
        outside=outside,
        inside=inside,
        insides=insides,
        masses=[kink_profile(potential, outside, vacuum).mass for vacuum in insides],
        mass=profile.mass,
        width=profile.width,
        floor=float(potential.depth(outside)),
        long_range=has_long_tail(map(potential.mass, (outside, inside)), profile.width),
        equally_deep=all(potential.equally_deep(outside, vacuum) for vacuum in insides),
    )


class SymmetricPairJudge:
    """Judges one mirror-symmetric pair by the area between its kinks, which is cheap to compute and smooth."""

    meets = "kinks"

    def __init__(self, problem: Problem) -> None:
        start, grid = problem.scenario.initial, problem.grid
        assert isinstance(start, KinkAntikink)
        self.problem, self.pair = problem, _pair(problem.one_field_potential, start.vacua)
        self.width = self.pair.width
        self.interval, self.bounces = self.width / 2, Bounces(self.width)
        self.impact_velocities = [start.velocity, -start.velocity]
        self.edge = min(-grid.ends[0], grid.ends[1]) - (absorber_width(problem.scenario.grid) or self.width)
        self.room = self.edge - self.width / 2
        self.middle = int(np.abs(grid.x).argmin())
        self.side = 0.0  # of the outer vacuum, on which the inner one lies
        self.times: list[float] = []  # since the kinks were closest
        self.gaps: list[float] = []
        self.patience = 0.0

    def _half_distance(self, phi: Array) -> Array:
        """Half the kinks' distance, from the area between them, signed by the side of the inner vacuum."""
        outside, total = self.pair.outside, np.zeros(len(phi))
        for inside in self.pair.insides:
            u = phi - (0.8 * outside + 0.2 * inside)
            u *= 1 / (0.6 * (inside - outside))
            u.clip(0, 1, out=u)
            area = 3 * np.vecdot(u, u) - 2 * np.vecdot(u * u, u)
            total += area if inside > outside else -area
        return total * (self.problem.grid.dx / 2)

    def observe(self, t: Array, phi: Array, pi: Array) -> Outcome | None:
        for now, signed, centre in zip(
            *(a.tolist() for a in (t, self._half_distance(phi), phi[:, self.middle])), strict=True
        ):
            gap = abs(signed)
            self.bounces.add(now, gap, centre)
            if gap < self.width or not self.gaps or gap < self.gaps[0]:
                self.times, self.gaps = [], []
            self.side = signed
            self.times.append(now)
            self.gaps.append(gap)
            if gap > self.room > self.gaps[0]:  # beyond here the edge of the domain acts on them
                return self._escape() or undecided(TOO_NARROW)
        self.patience = self._time_to_verdict(float(t[-1]))
        return self._escape(least_time=WINDOW * self.width) or self._capture(phi[-1], pi[-1])

    def _time_to_verdict(self, now: float) -> float:
        """An estimate of when to judge next, since each judgement costs as much as ten widths of a small run."""
        width, gap = self.width, self.gaps[-1]
        if now == 0:
            return gap / max(self.impact_velocities[0], 0.01) + WINDOW * width
        if self.bounces.count and gap > CLEAR * width:
            clear = next(t for t, past in zip(self.times, self.gaps, strict=True) if past >= CLEAR * width)
            if now < clear + WINDOW * width:
                return clear + WINDOW * width - now
        return max(12 * width, now / 8)

    def at_end(self) -> Outcome:
        return self._escape() or undecided(TOO_SHORT)

    def could_decide(self) -> bool:
        return True

    def _escape(self, least_time: float = 0.0) -> Outcome | None:
        if self.gaps[-1] < CLEAR * self.width or self.times[-1] - self.times[0] < least_time:
            return None
        t, gaps, pair = np.array(self.times), np.array(self.gaps), self.pair
        if (first := measured_from(t, gaps, self.width, least_time)) is None:
            return None
        speed, acceleration = speed_and_acceleration(t[first:], gaps[first:])
        # Their attraction dies off within a width, or, between massless vacua, within their distance.
        if not cannot_return(speed, acceleration, gaps[-1] if pair.long_range else self.width):
            return None
        behind, mass = (values[-1 if self.side > 0 else 0] for values in (pair.insides, pair.masses))
        fate = "reflect" if behind == pair.inside else "pass" if abs(mass - pair.mass) <= 1e-6 * mass else "convert"
        leaving = Outgoing(pair.outside, behind, -speed), Outgoing(behind, pair.outside, speed)
        return Outcome("escape", fate, leaving, rough=is_rough(t[first:], self.width))

    def _capture(self, phi: Array, pi: Array) -> Outcome | None:
        """A capture, which is certain once the energy near the pair is too little to make two kinks."""
        grid, pair = self.problem.grid, self.pair
        if not self.bounces.count or self.gaps[-1] > CLEAR * self.width:
            return None
        radius = np.inf if pair.long_range else self.gaps[-1] + CORE * self.width
        density = (pi * pi + grid.gradient(phi) ** 2) / 2 + self.problem.one_field_potential.depth(phi) - pair.floor
        energy = grid.dx * density[np.abs(grid.x) < radius].sum()
        return Outcome("capture", "capture") if energy < (1 - MARGIN) * 2 * min(pair.masses) else None


def is_plain_pair(problem: Problem) -> bool:
    """Whether this is a mirror-symmetric pair that feels no other force, with too little energy for a second."""
    scenario, start = problem.scenario, problem.scenario.initial
    if not isinstance(start, KinkAntikink) or not problem.is_plain or not isinstance(problem.grid, PeriodicAxis):
        return False
    potential = problem.one_field_potential
    if (
        start.excite
        or scenario.drive
        or scenario.lives_on_points
        or scenario.expansion
        or isinstance(scenario.damping, str)
        or not potential.uniform
    ):
        return False
    pair = _pair(potential, start.vacua)
    return pair.equally_deep and lorentz(start.velocity) * pair.mass < 2 * min(pair.masses)


def judge_of(problem: Problem) -> OutcomeJudge:
    """Raises NoOutcome."""
    return SymmetricPairJudge(problem) if is_plain_pair(problem) else KinkJudge(scattering_setup_of(problem))
