"""Watching a kink–antikink collision until its outcome is certain. docs/sweeps.md gives the criteria."""

from typing import NamedTuple

import numpy as np

from kgflow.analysis.detection import Sightings, find_kinks, merged
from kgflow.analysis.following import Track, follow_kinks
from kgflow.analysis.scales import resting_values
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
    escape_velocity: float = np.nan  # if one pair leaves
    fate: str = "undecided"  # or capture, reflect, pass, convert or multiple
    pairs: int = 0  # that leave
    pair_velocities: str = ""  # outermost first
    escape_vacuum: float = np.nan  # behind the outermost pair


def _speed_and_acceleration(t: Array, x: Array) -> tuple[float, float]:
    """At the middle time, from a parabola fitted under a sine window."""
    u, weights = t - (t[0] + t[-1]) / 2, np.sin(np.pi * np.arange(1, len(t) + 1) / (len(t) + 1))
    bend = u**2 - weights @ u**2 / weights.sum()
    return (weights * u) @ x / (weights @ u**2), 2 * (weights * bend) @ x / (weights @ bend**2)


class CollisionWatch:
    """Feed it snapshots, at most `interval` apart, in order.

    One mirror-symmetric pair is measured by the area between its kinks, which is cheap and smooth. Where more pairs
    could be made, or the two sides could differ, each kink is followed, and an escape is judged by those tracks.
    """

    def __init__(self, problem: Problem) -> None:
        start, space, potential = problem.scenario.initial, problem.grid, problem.potential
        assert isinstance(start, KinkAntikink)
        self.problem = problem
        self.outside, self.inside = vacuum_pair(potential, start.vacua, "initial")
        # The kinks may rebound, or pass through each other into the vacuum on the other side.
        vacua = resting_values(potential, problem.phi, abs(self.outside))
        here = int(np.abs(vacua - self.outside).argmin())
        others = [float(vacua[i]) for i in (here - 1, here + 1) if 0 <= i < len(vacua)]
        beyond = [value for value in others if (value - self.outside) * (self.inside - self.outside) < 0]
        self.insides = sorted([self.inside, *beyond])
        self.pair_mass = 2 * min(kink_profile(potential, self.outside, b).mass for b in self.insides)
        self.width = kink_profile(potential, self.outside, self.inside).width
        self.interval = self.width / 2
        self.edge = min(-space.ends[0], space.ends[1]) - (absorber_width(problem.scenario.grid) or self.width)
        self.room = self.edge - self.width / 2
        self.long_range = min(potential.mass(self.outside), potential.mass(self.inside)) * self.width < 0.1
        self.pushed = bool(problem.drive) or not potential.equally_deep(self.outside, self.inside)  # at any distance
        self.free = potential.uniform and not self.pushed  # else a kink could be caught or returned at any time
        energy = space.integral(energy_density(space, potential, problem.phi[None], problem.pi[None]))[0]
        self.follows_kinks = not self.free or energy >= 2 * self.pair_mass
        self.bounces, self.side = 0, 0
        self.rough = False  # whether the box or the run was too short to measure the escape speed well
        self.times: list[float] = []  # since the kinks were closest
        self.gaps: list[float] = []
        self.looks: list[float] = []  # all times, where it follows kinks
        self.seen: list[Sightings] = []

    def _half_distance(self, phi: Array) -> Array:
        """X, signed by the side of the inner vacuum, from the area between the kinks. Small waves add nothing."""
        total = np.zeros(len(phi))
        for inside in self.insides:
            u = (phi - (0.8 * self.outside + 0.2 * inside)) / (0.6 * (inside - self.outside))
            np.clip(u, 0, 1, out=u)
            total += np.sign(inside - self.outside) * np.einsum("tx,tx,tx->t", u, u, 3 - 2 * u)
        return total * (self.problem.grid.dx / 2)

    def _count_bounce(self, now: float, signed: float) -> None:
        gap = abs(signed)
        side = 0 if gap < _TOGETHER * self.width else self.side
        if gap > _APART * self.width:
            side = 1 if signed > 0 else -1
        if side != self.side or (self.gaps and gap < self.gaps[0]):
            self.bounces += bool(self.side and side != self.side)
            self.side, self.times, self.gaps = side, [], []
        self.times.append(now)
        self.gaps.append(gap)

    def observe(self, t: Array, phi: Array, pi: Array) -> Outcome | None:
        """The outcome, once nothing later could change it."""
        if self.follows_kinks:
            return self._observe_kinks(t, phi, pi)
        for now, signed in zip(t.tolist(), self._half_distance(phi).tolist(), strict=True):
            self._count_bounce(now, signed)
            if self.gaps[-1] > self.room > self.gaps[0]:  # beyond here the edge of the box acts on them
                return self._escape() or self.undecided()
        return self._escape(least_time=_WINDOW * self.width) or self._capture(phi[-1], pi[-1])

    def undecided(self) -> Outcome:
        return Outcome("undecided", self.bounces)

    def at_end(self) -> Outcome:
        if not self.free:
            return self.undecided()
        return (self._departure(self._tracks()) if self.follows_kinks else self._escape()) or self.undecided()

    def _attraction_range(self, distance: float) -> float:
        """Their attraction dies off within a width, or, between massless vacua, within their distance."""
        if self.pushed:
            return np.inf
        return distance if self.long_range else self.width

    def _leaving_speed(self, t: Array, x: Array, least_time: float = 0.0) -> float | None:
        """Of a kink at the distances `x` since it was closest, if it is clear and cannot fall back."""
        t, x = t[x <= self.edge], x[x <= self.edge]
        if not len(x) or x[-1] < _CLEAR * self.width:
            return None
        clear = t[np.argmax(x >= _CLEAR * self.width)]
        since = clear if t[-1] - clear > _WINDOW * self.width / 2 else t[np.argmax(x > _FREE * self.width)]
        since = max(since, t[-1] - 2 * _WINDOW * self.width)
        t, x = t[t >= since], x[t >= since]
        if len(t) < 5 or t[-1] - clear < least_time:
            return None
        speed, acceleration = _speed_and_acceleration(t, x)
        if speed <= 0 or (acceleration < -1e-9 and speed**2 < -2 * acceleration * self._attraction_range(x[-1])):
            return None
        self.rough |= bool(t[-1] - t[0] < 0.6 * _WINDOW * self.width)
        return float(speed)

    def _escaped(self, speeds: list[float], side: int) -> Outcome:
        """`side` is that of the outer vacuum on which the vacuum behind the outermost pair lies."""
        potential = self.problem.potential
        behind = self.insides[-1 if side > 0 else 0]
        came, leaves = (kink_profile(potential, self.outside, vacuum).mass for vacuum in (self.inside, behind))
        if len(speeds) > 1:
            fate = "multiple"
        elif behind == self.inside:
            fate = "reflect"
        else:
            fate = "pass" if abs(leaves - came) <= 1e-6 * came else "convert"
        single = speeds[0] if len(speeds) == 1 else np.nan
        return Outcome("escape", self.bounces, single, fate, len(speeds), " ".join(f"{v:.6g}" for v in speeds), behind)

    def _escape(self, least_time: float = 0.0) -> Outcome | None:
        if self.gaps[-1] < _CLEAR * self.width:
            return None
        speed = self._leaving_speed(np.array(self.times), np.array(self.gaps), least_time)
        return None if speed is None else self._escaped([speed], self.side)

    def _capture(self, phi: Array, pi: Array) -> Outcome | None:
        """Certain when what is left near the pair cannot make two kinks."""
        space, potential = self.problem.grid, self.problem.potential
        if not self.bounces or self.gaps[-1] > _CLEAR * self.width:
            return None
        radius = self.gaps[-1] + _CORE * self.width if potential.uniform and not self.long_range else np.inf
        energy = space.integral(energy_density(space, potential, phi, pi) * (np.abs(space.x) < radius))
        return Outcome("capture", self.bounces, fate="capture") if energy < 0.999 * self.pair_mass else None

    def _observe_kinks(self, t: Array, phi: Array, pi: Array) -> Outcome | None:
        kinks = find_kinks(self.problem, self.problem.grid, phi)
        farthest = np.zeros(len(t))
        np.maximum.at(farthest, kinks.look, np.abs(kinks.position))
        for row, signed in enumerate(self._half_distance(phi).tolist()):
            here = kinks.where(kinks.look == row)
            self.seen.append(here._replace(look=np.full_like(here.look, len(self.looks))))
            self.looks.append(float(t[row]))
            self._count_bounce(float(t[row]), signed)
            if farthest[row] > self.room:
                tracks = self._tracks()
                if any(abs(track.path[-1]) > self.room > np.abs(track.path).min() for track in tracks):
                    return self._departure(tracks) or self.undecided()
        if self.pushed or farthest[-1] > _CLEAR * self.width:
            return None
        return self._capture(phi[-1], pi[-1])

    def _tracks(self) -> list[Track]:
        """Of the kinks that are still there."""
        tracks, _ = follow_kinks(merged(*self.seen), np.array(self.looks), self.problem.grid, self.width)
        return [track for track in tracks if track.t[-1] == self.looks[-1]]

    def _departure(self, tracks: list[Track]) -> Outcome | None:
        """An escape, if as many kinks leave on the left as on the right, and the outermost are among them."""
        outermost_first = sorted(tracks, key=lambda track: -abs(track.path[-1]))
        speeds: dict[int, list[float]] = {-1: [], 1: []}
        for side, found in speeds.items():
            for track in (track for track in outermost_first if side * track.path[-1] > 0):
                distance = side * track.path
                since = np.flatnonzero(distance <= max(distance.min(), _FREE * self.width))[-1]
                speed = self._leaving_speed(track.t[since:], distance[since:])
                if speed is None:
                    self.rough = bool(found) or self.rough  # an inner pair may yet leave
                    break
                found.append(speed)
        if not speeds[1] or len(speeds[1]) != len(speeds[-1]):
            return None
        leftmost = min(tracks, key=lambda track: track.path[-1])
        return self._escaped(np.mean(list(speeds.values()), axis=0).tolist(), leftmost.kind)
