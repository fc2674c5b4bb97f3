"""The paths of kinks, built sample by sample, and the speed of one that is escaping."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from kgflow.analysis.solitons.matching import match
from kgflow.analysis.solitons.scattering.outcome import (
    STILL,
    cannot_return,
    has_long_tail,
    is_rough,
    measured_from,
    speed_and_acceleration,
)
from kgflow.analysis.solitons.scattering.setup import ScatteringSetup

_KEPT = 1000  # samples, which is more than a speed is measured over
_UNFELT = 8  # in kink widths: at this clearance a kink may rest and still be free
_OUT_OF_REACH = 4  # and at this one, what holds a kink back no longer matters to one that has reached an exit
_FEWEST_AT_EXIT = 10  # samples: a path that is shorter at an exit has no measurable speed


class SeenKink(NamedTuple):
    left: int  # the numbers of its vacua
    right: int
    x: float


class MeasuredSpeed(NamedTuple):
    velocity: float
    rough: bool


class Path:
    def __init__(self, scattering: ScatteringSetup, seen: SeenKink) -> None:
        self.scattering, self.left, self.right, self.x = scattering, seen.left, seen.right, seen.x
        self.width = scattering.width_of(seen.left, seen.right)
        self.samples: deque[tuple[float, float, float]] = deque(maxlen=_KEPT)  # t, x and the clearance
        self.is_held = False  # whether the nearest thing is one that could bind it

    @property
    def clearance(self) -> float:
        return self.samples[-1][2]

    @property
    def contraction(self) -> float:
        """1/γ, over the last few samples."""
        (then, there, _), (now, here, _) = self.samples[max(len(self.samples) - 10, 0)], self.samples[-1]
        return math.sqrt(1 - min(abs(here - there) / (now - then or 1), 0.999) ** 2)

    def may_be(self, kink: SeenKink, reach: float) -> bool:
        return self.left == kink.left and self.right == kink.right and abs(kink.x - self.x) <= reach

    def free_speed(self, least_time: float, may_rest: bool = False) -> MeasuredSpeed | None:
        """Its speed, if it has been clear for `least_time` and cannot fall back."""
        t, x, clearance = np.array(self.samples).T
        first = measured_from(t, clearance / self.contraction, self.width, least_time)
        if first is None:
            return None
        opening, acceleration = speed_and_acceleration(t[first:], clearance[first:])
        potential = self.scattering.problem.one_field_potential
        long_range = has_long_tail(map(potential.mass, self.scattering.vacua[[self.left, self.right]]), self.width)
        rests = may_rest and not long_range and clearance[-1] > _UNFELT * self.width and opening > -STILL
        if not rests and not cannot_return(opening, acceleration, clearance[-1] if long_range else self.width):
            return None
        return MeasuredSpeed(speed_and_acceleration(t[first:], x[first:])[0], is_rough(t[first:], self.width))

    def exit_speed(self) -> MeasuredSpeed | None:
        """The speed of a kink that has reached an exit. Others that leave beside it do not count against it."""
        if speed := self.free_speed(0.0):
            return speed
        if len(self.samples) < _FEWEST_AT_EXIT or (
            self.is_held and self.clearance < _OUT_OF_REACH * self.width * self.contraction
        ):
            return None
        t, x, _ = np.array(self.samples)[-min(len(self.samples) // 2, 40) :].T
        return MeasuredSpeed(speed_and_acceleration(t, x)[0], True)


def continued(scattering: ScatteringSetup, paths: list[Path], seen: list[SeenKink], reach: float) -> list[Path]:
    """A path for each of `seen`: the nearest of its kind within `reach`, or a new one."""
    if len(paths) == len(seen) == 1 and (path := paths[0]).may_be(seen[0], reach):  # the usual case, in short
        path.x = seen[0].x
        return [path]
    options = sorted(
        (abs(kink.x - path.x), place, old)
        for place, kink in enumerate(seen)
        for old, path in enumerate(paths)
        if path.may_be(kink, reach)
    )
    matches = match((place, old) for _, place, old in options)
    found = [paths[matches[place]] if place in matches else Path(scattering, kink) for place, kink in enumerate(seen)]
    for path, kink in zip(found, seen, strict=True):
        path.x = kink.x
    return found


def add_sample(scattering: ScatteringSetup, paths: list[Path], t: float) -> None:
    """Add each kink's position and clearance to its path. `paths` run from left to right."""
    for place, path in enumerate(paths):
        nearby = [
            (path.x - scattering.boundaries[0], True),
            (scattering.boundaries[1] - path.x, True),
            (scattering.problem.grid.length, False),
        ]
        if impurity := scattering.impurity:
            nearby.append((max(impurity.low - path.x, path.x - impurity.high, 0.0), True))
        for other in paths[max(place - 1, 0) : place] + paths[place + 1 : place + 2]:
            share = path.width / (path.width + other.width)
            nearby.append((abs(other.x - path.x) * share, (other.left, other.right) == (path.right, path.left)))
        clearance, path.is_held = min(nearby)
        path.samples.append((t, path.x, clearance))
