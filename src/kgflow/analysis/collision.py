"""Watching a kink–antikink collision until its outcome is certain. docs/sweeps.md gives the criteria."""

from typing import NamedTuple

import numpy as np

from kgflow.config.scenario import KinkAntikink
from kgflow.physics.boundaries import absorber_width
from kgflow.physics.conserved import energy_density
from kgflow.physics.kinks import kink_profile, vacuum_pair
from kgflow.physics.problem import Problem
from kgflow.support.arrays import Array

# In kink widths. X is half the distance between the kinks.
_TOGETHER, _APART = 0.03, 0.3  # the X below which a bounce begins, and above which it ends
_FREE, _CLEAR = 1.7, 2.2  # the X from which speed is measured, and which an escape must pass
_WINDOW = 20  # the time over which speed is measured, to average out the radiation that travels along
_CORE = 3.5  # how far beyond the kinks their energy reaches


class Outcome(NamedTuple):
    outcome: str  # capture, escape or undecided
    bounces: int
    escape_velocity: float = np.nan


def _speed_and_acceleration(t: Array, x: Array) -> tuple[float, float]:
    """At the middle time, from a parabola fitted under a sine window."""
    u, weights = t - (t[0] + t[-1]) / 2, np.sin(np.pi * np.arange(1, len(t) + 1) / (len(t) + 1))
    bend = u**2 - weights @ u**2 / weights.sum()
    return (weights * u) @ x / (weights @ u**2), 2 * (weights * bend) @ x / (weights @ bend**2)


class CollisionWatch:
    """Feed it snapshots, at most `interval` apart, in order."""

    def __init__(self, problem: Problem) -> None:
        start, box, potential = problem.scenario.initial, problem.scenario.grid, problem.potential
        assert isinstance(start, KinkAntikink)
        self.problem = problem
        self.outside, inside = vacuum_pair(potential, start.vacua, "initial")
        # The kinks may rebound, or pass through each other into the vacuum on the other side.
        vacua = potential.vacua(abs(self.outside))
        here = int(np.abs(vacua - self.outside).argmin())
        self.insides = [float(vacua[i]) for i in (here - 1, here + 1) if 0 <= i < len(vacua)]
        self.pair_mass = 2 * min(kink_profile(potential, self.outside, b).mass for b in self.insides)
        self.width = kink_profile(potential, self.outside, inside).width
        self.interval = self.width / 2
        self.room = min(-box.x_min, box.x_max) - (absorber_width(box) or self.width) - self.width / 2
        self.long_range = min(potential.mass(self.outside), potential.mass(inside)) * self.width < 0.1
        self.bounces, self.side = 0, 0
        self.rough = False  # whether the box or the run was too short to measure the escape speed well
        self.times: list[float] = []  # since the kinks were closest
        self.gaps: list[float] = []

    def _half_distance(self, phi: Array) -> Array:
        """X, signed by the side of the inner vacuum, from the area between the kinks. Small waves add nothing."""
        total = np.zeros(len(phi))
        for inside in self.insides:
            u = (phi - (0.8 * self.outside + 0.2 * inside)) / (0.6 * (inside - self.outside))
            np.clip(u, 0, 1, out=u)
            total += np.sign(inside - self.outside) * np.einsum("tx,tx,tx->t", u, u, 3 - 2 * u)
        return total * (self.problem.grid.dx / 2)

    def observe(self, t: Array, phi: Array, pi: Array) -> Outcome | None:
        """The outcome, once nothing later could change it."""
        for now, signed in zip(t.tolist(), self._half_distance(phi).tolist(), strict=True):
            gap = abs(signed)
            side = 0 if gap < _TOGETHER * self.width else self.side
            if gap > _APART * self.width:
                side = 1 if signed > 0 else -1
            if side != self.side or (self.gaps and gap < self.gaps[0]):
                self.bounces += bool(self.side and side != self.side)
                self.side, self.times, self.gaps = side, [], []
            self.times.append(now)
            self.gaps.append(gap)
            if gap > self.room > self.gaps[0]:  # beyond here the edge of the box acts on them
                return self._escape() or self.undecided()
        if self.problem.drive:  # which can reverse or free a pair at any time
            return None
        early = self.problem.potential.uniform  # an impurity could still catch or return a kink
        return (self._escape(least_time=_WINDOW * self.width) if early else None) or self._capture(phi[-1], pi[-1])

    def undecided(self) -> Outcome:
        return Outcome("undecided", self.bounces)

    def at_end(self) -> Outcome:
        free = self.problem.potential.uniform and not self.problem.drive
        return (self._escape() if free else None) or self.undecided()

    def _escape(self, least_time: float = 0.0) -> Outcome | None:
        if self.gaps[-1] < _CLEAR * self.width:
            return None
        t, x = np.array(self.times), np.array(self.gaps)
        clear = t[np.argmax(x >= _CLEAR * self.width)]
        since = clear if t[-1] - clear > _WINDOW * self.width / 2 else t[np.argmax(x > _FREE * self.width)]
        since = max(since, t[-1] - 2 * _WINDOW * self.width)
        t, x = t[t >= since], x[t >= since]
        if len(t) < 5 or t[-1] - clear < least_time:
            return None
        speed, acceleration = _speed_and_acceleration(t, x)
        # Their attraction dies off within a width, or, between massless vacua, within their distance.
        reach = np.inf if self.problem.drive else x[-1] if self.long_range else self.width
        if speed <= 0 or (acceleration < -1e-9 and speed**2 < -2 * acceleration * reach):
            return None
        self.rough = t[-1] - t[0] < 0.6 * _WINDOW * self.width
        return Outcome("escape", self.bounces, float(speed))

    def _capture(self, phi: Array, pi: Array) -> Outcome | None:
        """Certain when what is left near the pair cannot make two kinks."""
        grid, potential = self.problem.grid, self.problem.potential
        if not self.bounces or self.gaps[-1] > _CLEAR * self.width:
            return None
        radius = self.gaps[-1] + _CORE * self.width if potential.uniform and not self.long_range else np.inf
        energy = energy_density(grid, potential, phi, pi)[np.abs(grid.x) < radius].sum() * grid.dx
        return Outcome("capture", self.bounces) if energy < 0.999 * self.pair_mass else None
