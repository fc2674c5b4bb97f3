"""Following each kink of any initial condition until its outcome is certain."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kgflow.analysis.solitons.detection import find_kinks
from kgflow.analysis.solitons.scattering.bounces import Bounces, Turns
from kgflow.analysis.solitons.scattering.outcome import (
    CLEAR,
    NO_FORCE,
    STILL,
    TOO_NARROW,
    TOO_SHORT,
    WINDOW,
    Outcome,
    Outgoing,
    undecided,
)
from kgflow.analysis.solitons.scattering.paths import MeasuredSpeed, Path, SeenKink, add_sample, continued
from kgflow.analysis.solitons.scattering.remainder import Remainder
from kgflow.analysis.solitons.scattering.setup import ScatteringSetup
from kgflow.support.arrays import Array

_AT_REST = 1e-4  # of a kink's height over its width: where π stays below this, a damped field has come to rest
_PUSHED_BACK = "A kink reached the boundary against a force that would bring it back: widen the domain."
_NO_THRESHOLD = (
    "The kinks have not all left, and under a drive, a changing boundary or unequal vacua no capture is certain."
)
_RESTING_TIME = 4  # in widths: longer than a turning point, at which π is small too
_STEADY = 1e-4  # of a boundary's value: one that will change by less puts no energy in


class Departure(NamedTuple):
    left: int  # the numbers of its vacua
    right: int
    x: float
    speed: MeasuredSpeed


class KinkJudge:
    def __init__(self, scattering: ScatteringSetup) -> None:
        self.scattering, self.problem = scattering, scattering.problem
        self.interval = min(scattering.width_of(kink.left, kink.right) for kink in scattering.kinks) / 2
        self.patience = 32 * self.interval
        self.encounters, self.turns = Bounces(scattering.width), Turns(scattering.width, scattering.kinks[0].position)
        self.bounces = self.encounters  # the one that counts
        self.meets, self.impact_velocities = scattering.meets, [kink.velocity for kink in scattering.kinks]
        self.paths: list[Path] = []
        self.gone: tuple[list[Departure], list[Departure]] = [], []  # by the left exit and the right, in order
        self.oscillons_gone: dict[int, Outgoing] = {}  # the last by each exit
        self.outer = [scattering.kinks[0].left, scattering.kinks[-1].right]  # the vacua just inside the exits
        self.now = self.problem.scenario.time.first, self.problem.phi, self.problem.pi

    def _detections(self, phi: Array) -> list[list[SeenKink]]:
        grid, vacua = self.problem.grid, self.scattering.vacua
        found = find_kinks(self.problem, phi)
        cells = np.clip(np.searchsorted(grid.x, found.position), 1, grid.points - 1)
        middles = (phi[found.sample, cells - 1] + phi[found.sample, cells]) / 2
        lows = np.clip(np.searchsorted(vacua, middles) - 1, 0, len(vacua) - 2)
        seen: list[list[SeenKink]] = [[] for _ in phi]
        for sample, low, kind, x in zip(
            *(a.tolist() for a in (found.sample, lows, found.kind, found.position)), strict=True
        ):
            seen[sample].append(SeenKink(low, low + 1, x) if kind > 0 else SeenKink(low + 1, low, x))
        return seen

    def _is_new_arrival(self, path: Path) -> bool:
        """A path that begins beyond an exit, or at one as the kink that has just left by it, is not followed."""
        for gone, place, outward in zip(self.gone, self.scattering.exits, (-1, 1), strict=True):
            again = bool(gone) and gone[-1][:2] == (path.left, path.right)
            if outward * (path.x - place) > (-path.width if again else 0.01 * self.scattering.width):
                return True
        return False

    def _leave(self, path: Path, side: int) -> Outcome | None:
        """Records that a kink has left. It returns an outcome only if the kink's own fate is left open."""
        scattering = self.scattering
        if speed := path.exit_speed():
            if scattering.pushed and speed.velocity * scattering.force_on(path.left, path.right, path.x) < -NO_FORCE:
                return undecided(_PUSHED_BACK)
            self.gone[side].append(Departure(path.left, path.right, path.x, speed))
            self.outer[side] = path.left if side else path.right
            return None
        _, phi, pi = self.now
        centre = path.x + (-1 if side else 1) * min(path.clearance, path.width)
        if oscillon := Remainder(scattering, phi, pi, []).lone_oscillon(centre, self.outer[side]):
            self.oscillons_gone[side] = oscillon
            return None
        return undecided(TOO_NARROW)

    def _gap_and_place(self) -> tuple[float, float] | None:
        """The distance that closes in an encounter, and where that is. None once there can be no more."""
        scattering, places = self.scattering, [path.x for path in self.paths]
        fixed = [scattering.impurity.centre, *scattering.walls] if scattering.impurity else scattering.walls
        departed, simple = len(self.gone[0]) + len(self.gone[1]), len(scattering.kinks) + len(fixed) == 2
        if simple and departed:
            return None
        middle = fixed[0] if fixed else (places[0] + places[-1]) / 2 if places else 0.0
        if len(places) + departed < len(scattering.kinks):
            return 0.0, middle
        if simple:  # by the outermost, so that kinks made in the encounter add no bounce
            return max(abs(places[0] - middle), abs(places[-1] - middle)), middle
        if len(scattering.kinks) > 1:  # which may pass an impurity on their way to meet
            fixed = scattering.walls
        gaps = [(b - a) / 2 for a, b in pairwise(places)] + [abs(x - other) for x in places for other in fixed]
        return (min(gaps), middle) if gaps else None

    def _follow_turns(self, t: float, x: float) -> None:
        """Once a kink has turned at an impurity, its turns are its bounces.

        But if a well holds it, each fall through the well is a collision, and there is one more of those than turns.
        """
        had_turned = bool(self.turns.count)
        self.turns.add_position(t, x)
        if self.turns.count and not had_turned and not self.scattering.holds_in_a_well(self.turns.first_turn):
            self.bounces = self.turns

    def _field_at(self, x: float, phi: Array) -> float:
        """By linear interpolation. For one number this is several times faster than NumPy's."""
        grid = self.problem.grid
        cells = min(max((x - grid.x.item(0)) / grid.dx, 0.0), phi.size - 1 - 1e-9)
        left = phi.item(int(cells))
        return left + cells % 1 * (phi.item(int(cells) + 1) - left)

    def _let_leave(self) -> Outcome | None:
        """Ends the paths that are moving outward beyond an exit."""
        scattering = self.scattering
        leaving = [
            (path, side)
            for side, outward in enumerate((-1, 1))
            for path in self.paths[::-outward]
            if path.samples and outward * path.x > max(outward * scattering.exits[side], outward * path.samples[-1][1])
        ]
        for path, side in leaving:
            if outcome := self._leave(path, side):
                return outcome
            self.paths.remove(path)
        if any(not self.problem.scenario.grid.absorbs[side] for _, side in leaving):
            return self._judge(final=True) or undecided(TOO_NARROW)  # what has left would come back
        return None

    def _take_sample(self, t: float, phi: Array, pi: Array, seen: list[SeenKink]) -> Outcome | None:
        scattering, elapsed = self.scattering, t - self.now[0]
        self.now = t, phi, pi
        paths = continued(scattering, self.paths, seen, elapsed + scattering.width / 2)
        self.paths = [path for path in paths if path.samples or not self._is_new_arrival(path)]
        is_inside = not self.paths or scattering.exits[0] < self.paths[0].x <= self.paths[-1].x < scattering.exits[1]
        if not is_inside and (outcome := self._let_leave()):
            return outcome
        add_sample(scattering, self.paths, t)
        if found := self._gap_and_place():
            self.encounters.add(t, found[0], self._field_at(found[1], phi))
        if scattering.impurity and len(scattering.kinks) == len(self.paths) == 1 and not any(self.gone):
            self._follow_turns(t, self.paths[0].x)
        return None

    def observe(self, t: Array, phi: Array, pi: Array) -> Outcome | None:
        for sample in zip(t.tolist(), phi, pi, self._detections(phi), strict=True):
            if outcome := self._take_sample(*sample):
                return outcome
        return self._judge(final=False) or self._at_rest(t, pi)

    def at_end(self) -> Outcome:
        return self._judge(final=True) or undecided(_NO_THRESHOLD if self._boundary_values() is None else TOO_SHORT)

    def could_decide(self) -> bool:
        return self._boundary_values() is not None or bool(self.paths)

    def _boundary_values(self) -> Array | None:
        """The values that the boundaries keep from now on. None if energy can still enter, so that it sets no limit."""
        boundaries, now = self.problem.boundaries, self.now[0]
        if self.scattering.pushed:
            return None
        if not boundaries:
            return np.zeros(2)
        time = self.problem.scenario.time
        course = boundaries(now + (time.at(2) - min(now, time.end)) * np.linspace(0, 1, 129) ** 1.1)
        is_steady = np.ptp(course, axis=1) <= _STEADY * np.abs(course).max(axis=1) + 1e-9
        return course[:, -1].round(5) if is_steady.all() else None

    def _at_rest(self, t: Array, pi: Array) -> Outcome | None:
        """Damping can pin kinks, or end them, where no threshold of energy holds."""
        scattering, start = self.scattering, self.scattering.kinks[0]
        scale = abs(scattering.vacua[start.right] - scattering.vacua[start.left]) / scattering.width
        inside = (scattering.exits[0] < self.problem.grid.x) & (self.problem.grid.x < scattering.exits[1])
        if t[-1] - t[0] < _RESTING_TIME * scattering.width or not self.problem.damping.min() or any(self.gone):
            return None
        is_near = all(path.clearance < CLEAR * path.width for path in self.paths)
        return Outcome("capture", "capture") if is_near and np.abs(pi[:, inside]).max() < _AT_REST * scale else None

    def _free(self, least_time: float) -> dict[Path, MeasuredSpeed]:
        """The kinks that will meet nothing more."""
        scattering = self.scattering
        may_rest = bool(self.bounces.count) and not self.problem.damping.min()
        free = {path: speed for path in self.paths if (speed := path.free_speed(least_time, may_rest))}
        closing = [(a, b) for a, b in pairwise(free) if free[a].velocity > free[b].velocity + STILL]
        obstacles = [*scattering.walls, *(scattering.impurity or ())]
        return {
            path: speed
            for path, speed in free.items()
            if not any(path in pair for pair in closing)
            and not any(math.copysign(1, x - path.x) * speed.velocity > STILL for x in obstacles)
        }

    def _judge(self, final: bool) -> Outcome | None:
        scattering, (_, phi, pi) = self.scattering, self.now
        if not final and any(path.clearance > CLEAR * path.width and len(path.samples) < 2 for path in self.paths):
            return None
        # A pushed kink has no speed of its own to keep, so it counts only at an exit.
        free = {} if scattering.pushed and not final else self._free(0.0 if final else WINDOW * scattering.width)
        if scattering.pushed:
            is_outward = {
                p: s.velocity * scattering.force_on(p.left, p.right, p.x) >= -NO_FORCE for p, s in free.items()
            }
            free = {path: speed for path, speed in free.items() if is_outward[path] and any(self.gone)}
        bound = [path for path in self.paths if path not in free]
        if not final and any(path.clearance > CLEAR * path.width for path in bound):
            return None
        moving = [Departure(path.left, path.right, path.x, speed) for path, speed in free.items()]
        leaving = [*self.gone[0], *moving, *reversed(self.gone[1])]
        remainder = Remainder(scattering, phi, pi, [kink.x for kink in leaving])
        boundary_values = self._boundary_values()
        is_spent = boundary_values is not None and self._is_spent(remainder, bound, moving, boundary_values)
        all_left = len(leaving) >= len(scattering.kinks)
        if not (is_spent or (all_left and (final or (boundary_values is None and not bound)))):
            return None
        vacua = scattering.vacua.tolist()
        rough = any(kink.speed.rough for kink in leaving) or (bool(bound) and not is_spent)
        found = [(kink.x, Outgoing(vacua[kink.left], vacua[kink.right], kink.speed.velocity)) for kink in leaving]
        found += [(scattering.exits[side], oscillon) for side, oscillon in self.oscillons_gone.items()]
        kinks = [*(kink.x for kink in leaving), *(path.x for path in bound if scattering.meets != "kinks")]
        found += remainder.oscillons(kinks + [scattering.exits[side] for side in self.oscillons_gone])
        all_outgoing = tuple(
            outgoing for _, outgoing in sorted(found, key=lambda entry: np.clip(entry[0], *scattering.exits))
        )
        if not all_left:
            return Outcome("capture", "capture", all_outgoing, rough=rough)
        return Outcome("escape", _fate(scattering, leaving), all_outgoing, rough=rough)

    def _is_spent(
        self, remainder: Remainder, bound: list[Path], moving: list[Departure], boundary_values: Array
    ) -> bool:
        if bound:
            if any(bound[0].x < kink.x < bound[-1].x for kink in moving):
                return False
            return remainder.is_spent(bound, bound[0].left, bound[-1].right, boundary_values)
        scattering = self.scattering
        if scattering.meets == "kinks":  # an oscillon may lie between any two
            vacua = {self.outer[0], *(kink.right for kink in moving)}
            return all(remainder.is_spent([], vacuum, vacuum, boundary_values) for vacuum in vacua)
        if math.isfinite(scattering.boundaries[0]):
            vacuum = moving[0].left if moving else self.outer[1]
        else:
            before = [kink for kink in moving if not scattering.impurity or kink.x < scattering.impurity.centre]
            vacuum = before[-1].right if before else self.outer[0]
        return remainder.is_spent([], vacuum, vacuum, boundary_values)


def _fate(scattering: ScatteringSetup, leaving: list[Departure]) -> str:
    if len(leaving) > len(scattering.kinks):
        return "multiple"
    came, leave = (
        sorted(scattering.mass_of(kink.left, kink.right) for kink in kinks) for kinks in (scattering.kinks, leaving)
    )
    if not np.allclose(came, leave, rtol=1e-6, atol=0):
        return "convert"
    if scattering.meets == "wall":
        return "reflect"
    if impurity := scattering.impurity:
        on_left = sum(kink.position < impurity.centre for kink in scattering.kinks)
        if on_left != sum(kink.x < impurity.centre for kink in leaving):
            return "pass"
    return "reflect" if [kink[:2] for kink in leaving] == [kink[:2] for kink in scattering.kinks] else "pass"
