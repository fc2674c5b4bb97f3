"""The energy outside the free kinks: whether it could make another kink, and the oscillons that carry it."""

import math

import numpy as np

from kgflow.analysis.scales import scales_of
from kgflow.analysis.solitons.detection import find_oscillons
from kgflow.analysis.solitons.scattering.outcome import CORE, MARGIN, Outgoing
from kgflow.analysis.solitons.scattering.paths import Path
from kgflow.analysis.solitons.scattering.setup import ScatteringSetup
from kgflow.analysis.solitons.scattering.thresholds import emission_threshold, pair_threshold
from kgflow.support.arrays import Array

_OWN = 1.8  # in kink widths: the energy this near to a free kink is its own
_SLOWEST, _FASTEST = 0.01, 0.9  # a slower oscillon stays, and a faster one is a wave front


class Remainder:
    """The energy between the exits in one snapshot. `taken` are the places of kinks that are free or have left."""

    def __init__(self, scattering: ScatteringSetup, phi: Array, pi: Array, taken: list[float]) -> None:
        grid, potential = scattering.problem.grid, scattering.problem.one_field_potential
        self.scattering, self.phi, self.x = scattering, phi, grid.x
        self.slope = grid.gradient(phi)
        floor = potential.depth(np.full_like(phi, scattering.vacua[scattering.kinks[0].left]), grid.x)
        self.density = (pi**2 + self.slope**2) / 2 + potential.depth(phi, grid.x) - floor
        self.momentum_density = -pi * self.slope
        self.counts = np.ones(grid.points)
        for x in taken:
            self.counts[np.abs(grid.x - x) < _OWN * scattering.width] = 0

    def _between(self, low: float, high: float) -> tuple[float, float]:
        """The energy and the momentum."""
        reach = CORE * self.scattering.width
        weights = self.scattering.problem.grid.weights * self.counts * (low - reach < self.x) * (self.x < high + reach)
        return float(weights @ self.density), float(weights @ self.momentum_density)

    def _vacuum_at(self, x: float) -> int:
        return int(np.abs(self.scattering.vacua - np.interp(x, self.x, self.phi)).argmin())

    def lone_oscillon(self, x: float, vacuum: int) -> Outgoing | None:
        """The oscillon at x, if it is too light to part into two kinks."""
        energy, momentum = self._between(x, x)
        if energy**2 - momentum**2 >= ((1 - MARGIN) * pair_threshold(self.scattering, vacuum)) ** 2:
            return None
        level = float(self.scattering.vacua[vacuum])
        return Outgoing(level, level, momentum / energy)

    def is_spent(self, bound: list[Path], left: int, right: int, boundary_values: Array) -> bool:
        """Whether no more kinks can leave. The kinks that are `bound` lie between the vacua `left` and `right`."""
        scattering = self.scattering
        inside = (scattering.exits[0] < self.x) & (self.x < scattering.exits[1])
        peak = float(self.x[np.argmax(self.density * self.counts * inside)])
        places = [
            x
            for x in (peak, *(path.x for path in bound), *scattering.boundaries, *(scattering.impurity or ()))
            if math.isfinite(x)
        ]
        energy, momentum = self._between(min(places), max(places))
        if scattering.meets == "kinks":
            return left == right and energy**2 - momentum**2 < ((1 - MARGIN) * pair_threshold(scattering, left)) ** 2
        ends = scattering.problem.scenario.grid.ends or ()
        slopes = [value * (end.type == "neumann") for end, value in zip(ends, boundary_values, strict=False)]
        for boundary, slope, sign in zip(scattering.boundaries, slopes, (1, -1), strict=False):
            if slope and math.isfinite(boundary):
                energy += sign * slope * float(scattering.problem.grid.interpolate(self.phi, np.array([boundary]))[0])
        # Where nothing lowers the energy below the vacuum's, any kink costs at least its mass.
        is_level = scattering.problem.one_field_potential.uniform and not any(slopes)
        if is_level and energy < (1 - MARGIN) * min(pair_threshold(scattering, vacuum) for vacuum in (left, right)) / 2:
            return True
        margin = MARGIN * scattering.mass_of(scattering.kinks[0].left, scattering.kinks[0].right)
        return energy < emission_threshold(scattering, left, right, boundary_values) - margin

    def oscillons(self, kinks: list[float]) -> list[tuple[float, Outgoing]]:
        """Each oscillon that is on its way out, with its position. `kinks` are the positions of all kinks."""
        scattering, found = self.scattering, []
        scales = scales_of(scattering.problem)
        seen = find_oscillons(scattering.problem.grid, np.maximum(self.density, 0)[None], scales, scales.least_oscillon)
        for x, height in zip(seen.position.tolist(), seen.height.tolist(), strict=True):
            others = [*kinks, *scattering.boundaries, *(scattering.impurity or ())]
            if (
                min(abs(x - other) for other in others) < 2 * scattering.width
                or not scattering.exits[0] < x < scattering.exits[1]
            ):
                continue
            energy, momentum = self._between(x, x)
            velocity, level = momentum / energy, float(scattering.vacua[self._vacuum_at(x - CORE * scattering.width)])
            if _SLOWEST < abs(velocity) < _FASTEST and height * (1 - velocity**2) >= scales.least_oscillon:
                found.append((x, Outgoing(level, level, velocity)))
        return found
