"""The energy that is not that of the free kinks: whether it could make another kink, and the lumps that carry it."""

import math

import numpy as np

from kgflow.analysis.scales import scales_of
from kgflow.analysis.solitons.detection import find_lumps
from kgflow.analysis.solitons.scattering.outcome import CORE, MARGIN, Leaver
from kgflow.analysis.solitons.scattering.paths import Path
from kgflow.analysis.solitons.scattering.setup import Arena
from kgflow.analysis.solitons.scattering.thresholds import emission_threshold, pair_threshold
from kgflow.support.arrays import Array

_OWN = 1.8  # in kink widths: the energy this near to a free kink is its own
_SLOWEST, _FASTEST = 0.01, 0.9  # a slower lump stays, and a faster one is a wave front


class Remainder:
    """Of one snapshot, between the exits. `taken` are the places of kinks that are free or have left."""

    def __init__(self, arena: Arena, phi: Array, pi: Array, taken: list[float]) -> None:
        space, potential = arena.problem.grid, arena.problem.potential
        self.arena, self.phi, self.x = arena, phi, space.x
        self.slope = space.gradient(phi)
        floor = potential.depth(np.full_like(phi, arena.vacua[arena.kinks[0].left]), space.x)
        self.density = (pi**2 + self.slope**2) / 2 + potential.depth(phi, space.x) - floor
        self.flow = -pi * self.slope
        self.counts = np.ones(space.points)
        for x in taken:
            self.counts[np.abs(space.x - x) < _OWN * arena.width] = 0

    def _between(self, low: float, high: float) -> tuple[float, float]:
        """The energy and the momentum."""
        reach = CORE * self.arena.width
        weights = self.arena.problem.grid.weights * self.counts * (low - reach < self.x) * (self.x < high + reach)
        return float(weights @ self.density), float(weights @ self.flow)

    def _vacuum_at(self, x: float) -> int:
        return int(np.abs(self.arena.vacua - np.interp(x, self.x, self.phi)).argmin())

    def lone_lump(self, x: float, vacuum: int) -> Leaver | None:
        """The lump at x, if it is too light to part into two kinks."""
        energy, momentum = self._between(x, x)
        if energy**2 - momentum**2 >= ((1 - MARGIN) * pair_threshold(self.arena, vacuum)) ** 2:
            return None
        level = float(self.arena.vacua[vacuum])
        return Leaver(level, level, momentum / energy)

    def is_spent(self, bound: list[Path], left: int, right: int, wall_values: Array) -> bool:
        """Whether no more kinks can leave. The kinks that are `bound` lie between the vacua `left` and `right`."""
        arena = self.arena
        inside = (arena.exits[0] < self.x) & (self.x < arena.exits[1])
        peak = float(self.x[np.argmax(self.density * self.counts * inside)])
        places = [
            x for x in (peak, *(path.x for path in bound), *arena.walls, *(arena.impurity or ())) if math.isfinite(x)
        ]
        energy, momentum = self._between(min(places), max(places))
        if arena.meets == "kinks":
            return left == right and energy**2 - momentum**2 < ((1 - MARGIN) * pair_threshold(arena, left)) ** 2
        ends = arena.problem.scenario.grid.ends or ()
        slopes = [value * (end.type == "neumann") for end, value in zip(ends, wall_values, strict=False)]
        for wall, slope, sign in zip(arena.walls, slopes, (1, -1), strict=False):
            if slope and math.isfinite(wall):
                energy += sign * slope * float(arena.problem.grid.interpolate(self.phi, np.array([wall]))[0])
        # Where nothing lowers the energy below the vacuum's, any kink costs at least its mass.
        is_level = arena.problem.potential.uniform and not any(slopes)
        if is_level and energy < (1 - MARGIN) * min(pair_threshold(arena, vacuum) for vacuum in (left, right)) / 2:
            return True
        margin = MARGIN * arena.mass_of(arena.kinks[0].left, arena.kinks[0].right)
        return energy < emission_threshold(arena, left, right, wall_values) - margin

    def lumps(self, kinks: list[float]) -> list[tuple[float, Leaver]]:
        """Each that is on its way out, with its place. `kinks` are the places of all kinks."""
        arena, found = self.arena, []
        scales = scales_of(arena.problem)
        seen = find_lumps(arena.problem.grid, np.maximum(self.density, 0)[None], scales, scales.least_lump)
        for x, height in zip(seen.position.tolist(), seen.height.tolist(), strict=True):
            others = [*kinks, *arena.walls, *(arena.impurity or ())]
            if min(abs(x - other) for other in others) < 2 * arena.width or not arena.exits[0] < x < arena.exits[1]:
                continue
            energy, momentum = self._between(x, x)
            velocity, level = momentum / energy, float(arena.vacua[self._vacuum_at(x - CORE * arena.width)])
            if _SLOWEST < abs(velocity) < _FASTEST and height * (1 - velocity**2) >= scales.least_lump:
                found.append((x, Leaver(level, level, velocity)))
        return found
