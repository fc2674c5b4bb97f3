"""Following each kink of any start until its outcome is certain."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kgflow.analysis.solitons.detection import find_kinks
from kgflow.analysis.solitons.scattering.bounces import Bounces
from kgflow.analysis.solitons.scattering.outcome import CLEAR, TOO_NARROW, TOO_SHORT, WINDOW, Leaver, Outcome, undecided
from kgflow.analysis.solitons.scattering.paths import Path, Seen, Speed, continued, note_look
from kgflow.analysis.solitons.scattering.remainder import Remainder
from kgflow.analysis.solitons.scattering.setup import Arena
from kgflow.support.arrays import Array

_STILL = 1e-4  # of a kink's height over its width: where π stays below this, a damped field has come to rest
_PUSHED_BACK = "A kink reached the edge of the box against a force that would bring it back: widen the box."
_NO_THRESHOLD = (
    "The kinks have not all left, and under a drive, a changing wall or unequal vacua no capture is certain."
)


class Departure(NamedTuple):
    left: int  # the numbers of its vacua
    right: int
    x: float
    speed: Speed


class KinkWatch:
    def __init__(self, arena: Arena) -> None:
        self.arena, self.problem = arena, arena.problem
        self.interval = min(arena.width_of(kink.left, kink.right) for kink in arena.kinks) / 2
        self.patience = 32 * self.interval
        self.bounces = Bounces(arena.width)
        self.meets, self.impact_velocities = arena.meets, [kink.velocity for kink in arena.kinks]
        self.paths: list[Path] = []
        self.gone: tuple[list[Departure], list[Departure]] = [], []  # by the left exit and the right, in order
        self.lumps_gone: dict[int, Leaver] = {}  # the last by each exit
        self.outer = [arena.kinks[0].left, arena.kinks[-1].right]  # the vacua just inside the exits
        self.now = 0.0, self.problem.phi, self.problem.pi

    def _sightings(self, phi: Array) -> list[list[Seen]]:
        space, vacua = self.problem.grid, self.arena.vacua
        found = find_kinks(self.problem, phi)
        cells = np.clip(np.searchsorted(space.x, found.position), 1, space.points - 1)
        middles = (phi[found.sample, cells - 1] + phi[found.sample, cells]) / 2
        lows = np.clip(np.searchsorted(vacua, middles) - 1, 0, len(vacua) - 2)
        seen: list[list[Seen]] = [[] for _ in phi]
        for look, low, kind, x in zip(
            *(a.tolist() for a in (found.sample, lows, found.kind, found.position)), strict=True
        ):
            seen[look].append(Seen(low, low + 1, x) if kind > 0 else Seen(low + 1, low, x))
        return seen

    def _is_new_arrival(self, path: Path) -> bool:
        """A path that begins beyond an exit, or at one as the kink that has just left by it, is not followed."""
        for gone, place, outward in zip(self.gone, self.arena.exits, (-1, 1), strict=True):
            again = bool(gone) and gone[-1][:2] == (path.left, path.right)
            if outward * (path.x - place) > (-path.width if again else 0.01 * self.arena.width):
                return True
        return False

    def _leave(self, path: Path, side: int) -> Outcome | None:
        """An outcome only if the kink's own is left open."""
        arena = self.arena
        if speed := path.exit_speed():
            if arena.pushed and speed.velocity * arena.force_on(path.left, path.right, path.x) < -1e-9:
                return undecided(_PUSHED_BACK)
            self.gone[side].append(Departure(path.left, path.right, path.x, speed))
            self.outer[side] = path.left if side else path.right
            return None
        _, phi, pi = self.now
        centre = path.x + (-1 if side else 1) * min(path.clearance, path.width)
        if lump := Remainder(arena, phi, pi, []).lone_lump(centre, self.outer[side]):
            self.lumps_gone[side] = lump
            return None
        return undecided(TOO_NARROW)

    def _gap_and_place(self) -> tuple[float, float] | None:
        """The distance that closes in an encounter, and where that is. None once there can be no more."""
        arena, places = self.arena, [path.x for path in self.paths]
        fixed = [x for x in (arena.impurity.centre if arena.impurity else math.inf, *arena.walls) if math.isfinite(x)]
        departed, simple = len(self.gone[0]) + len(self.gone[1]), len(arena.kinks) + len(fixed) == 2
        if simple and departed:
            return None
        middle = fixed[0] if fixed else (places[0] + places[-1]) / 2 if places else 0.0
        if len(places) + departed < len(arena.kinks):
            return 0.0, middle
        if simple:  # by the outermost, so that kinks made in the encounter add no bounce
            return max(abs(x - middle) for x in places), middle
        gaps = [(b - a) / 2 for a, b in pairwise(places)] + [abs(x - other) for x in places for other in fixed]
        return (min(gaps), middle) if gaps else None

    def _look(self, t: float, phi: Array, pi: Array, seen: list[Seen]) -> Outcome | None:
        arena, elapsed = self.arena, t - self.now[0]
        self.now = t, phi, pi
        paths = continued(arena, self.paths, seen, elapsed + arena.width / 2)
        self.paths = [path for path in paths if path.looks or not self._is_new_arrival(path)]
        leaving = [
            (path, side)
            for side, outward in enumerate((-1, 1))
            for path in self.paths[::-outward]
            if path.looks and outward * path.x > max(outward * arena.exits[side], outward * path.looks[-1][1])
        ]
        for path, side in leaving:
            if outcome := self._leave(path, side):
                return outcome
            self.paths.remove(path)
        if any(not self.problem.scenario.grid.absorbs[side] for _, side in leaving):
            return self._judge(final=True) or undecided(TOO_NARROW)  # what has left would come back
        note_look(arena, self.paths, t)
        if found := self._gap_and_place():
            self.bounces.add(t, found[0], float(np.interp(found[1], self.problem.grid.x, phi)))
        return None

    def observe(self, t: Array, phi: Array, pi: Array) -> Outcome | None:
        for look in zip(t.tolist(), phi, pi, self._sightings(phi), strict=True):
            if outcome := self._look(*look):
                return outcome
        return self._judge(final=False) or self._at_rest(t, pi)

    def at_end(self) -> Outcome:
        return self._judge(final=True) or undecided(_NO_THRESHOLD if self._wall_values() is None else TOO_SHORT)

    def could_decide(self) -> bool:
        return self._wall_values() is not None or bool(self.paths)

    def _wall_values(self) -> Array | None:
        """Those that the walls keep from now on. None if energy can still be put in, so that it sets no limit."""
        walls, now = self.problem.walls, self.now[0]
        if self.arena.pushed:
            return None
        if not walls:
            return np.zeros(2)
        end = self.problem.scenario.time.end
        course = walls(now + (2 * end - min(now, end)) * np.linspace(0, 1, 129) ** 1.1)
        is_steady = np.ptp(course, axis=1) <= 1e-4 * np.abs(course).max(axis=1) + 1e-9
        return course[:, -1].round(5) if is_steady.all() else None

    def _at_rest(self, t: Array, pi: Array) -> Outcome | None:
        """Damping can pin kinks, or end them, where no threshold of energy holds."""
        arena, start = self.arena, self.arena.kinks[0]
        scale = abs(arena.vacua[start.right] - arena.vacua[start.left]) / arena.width
        inside = (arena.exits[0] < self.problem.grid.x) & (self.problem.grid.x < arena.exits[1])
        if t[-1] - t[0] < 4 * arena.width or not self.problem.damping.min() or any(self.gone):
            return None
        is_near = all(path.clearance < CLEAR * path.width for path in self.paths)
        return Outcome("capture", "capture") if is_near and np.abs(pi[:, inside]).max() < _STILL * scale else None

    def _free(self, least_time: float) -> dict[Path, Speed]:
        """The kinks that will meet nothing more."""
        arena = self.arena
        may_rest = bool(self.bounces.count) and not self.problem.damping.min()
        free = {path: speed for path in self.paths if (speed := path.free_speed(least_time, may_rest))}
        closing = [(a, b) for a, b in pairwise(free) if free[a].velocity > free[b].velocity + 1e-4]
        obstacles = [x for x in (*arena.walls, *(arena.impurity or ())) if math.isfinite(x)]
        return {
            path: speed
            for path, speed in free.items()
            if not any(path in pair for pair in closing)
            and not any(math.copysign(1, x - path.x) * speed.velocity > 1e-4 for x in obstacles)
        }

    def _judge(self, final: bool) -> Outcome | None:
        arena, (_, phi, pi) = self.arena, self.now
        if not final and any(path.clearance > CLEAR * path.width and len(path.looks) < 2 for path in self.paths):
            return None
        # A pushed kink has no speed of its own to keep, so it counts only at an exit.
        free = {} if arena.pushed and not final else self._free(0.0 if final else WINDOW * arena.width)
        if arena.pushed:
            is_outward = {p: s.velocity * arena.force_on(p.left, p.right, p.x) >= -1e-9 for p, s in free.items()}
            free = {path: speed for path, speed in free.items() if is_outward[path] and any(self.gone)}
        bound = [path for path in self.paths if path not in free]
        if not final and any(path.clearance > CLEAR * path.width for path in bound):
            return None
        moving = [Departure(path.left, path.right, path.x, speed) for path, speed in free.items()]
        leaving = [*self.gone[0], *moving, *reversed(self.gone[1])]
        remainder = Remainder(arena, phi, pi, [kink.x for kink in leaving])
        wall_values = self._wall_values()
        is_spent = wall_values is not None and self._is_spent(remainder, bound, moving, wall_values)
        all_left = len(leaving) >= len(arena.kinks)
        if not (is_spent or (all_left and (final or (wall_values is None and not bound)))):
            return None
        vacua = arena.vacua.tolist()
        rough = any(kink.speed.rough for kink in leaving) or (bool(bound) and not is_spent)
        found = [(kink.x, Leaver(vacua[kink.left], vacua[kink.right], kink.speed.velocity)) for kink in leaving]
        found += [(arena.exits[side], lump) for side, lump in self.lumps_gone.items()]
        kinks = [*(kink.x for kink in leaving), *(path.x for path in bound if arena.meets != "kinks")]
        found += remainder.lumps(kinks + [arena.exits[side] for side in self.lumps_gone])
        leavers = tuple(leaver for _, leaver in sorted(found, key=lambda entry: np.clip(entry[0], *arena.exits)))
        if not all_left:
            return Outcome("capture", "capture", leavers, rough=rough)
        return Outcome("escape", _fate(arena, leaving), leavers, rough=rough)

    def _is_spent(self, remainder: Remainder, bound: list[Path], moving: list[Departure], wall_values: Array) -> bool:
        if bound:
            if any(bound[0].x < kink.x < bound[-1].x for kink in moving):
                return False
            return remainder.is_spent(bound, bound[0].left, bound[-1].right, wall_values)
        arena = self.arena
        if arena.meets == "kinks":  # a lump may lie between any two
            vacua = {self.outer[0], *(kink.right for kink in moving)}
            return all(remainder.is_spent([], vacuum, vacuum, wall_values) for vacuum in vacua)
        if math.isfinite(arena.walls[0]):
            vacuum = moving[0].left if moving else self.outer[1]
        else:
            before = [kink for kink in moving if not arena.impurity or kink.x < arena.impurity.centre]
            vacuum = before[-1].right if before else self.outer[0]
        return remainder.is_spent([], vacuum, vacuum, wall_values)


def _fate(arena: Arena, leaving: list[Departure]) -> str:
    if len(leaving) > len(arena.kinks):
        return "multiple"
    came, leave = (sorted(arena.mass_of(kink.left, kink.right) for kink in kinks) for kinks in (arena.kinks, leaving))
    if not np.allclose(came, leave, rtol=1e-6, atol=0):
        return "convert"
    if arena.meets == "wall":
        return "reflect"
    if impurity := arena.impurity:
        on_left = sum(kink.position < impurity.centre for kink in arena.kinks)
        if on_left != sum(kink.x < impurity.centre for kink in leaving):
            return "pass"
    return "reflect" if [kink[:2] for kink in leaving] == [kink[:2] for kink in arena.kinks] else "pass"
