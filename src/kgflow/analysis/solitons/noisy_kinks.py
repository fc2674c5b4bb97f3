"""The kinks of one field in a V that may change, and under noise.

A kink is where the field passes from well inside one well to well inside the next. Merely crossing a barrier is not.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.grid.base import Grid
from kgflow.physics.model.kink_crossings import Crossing, Detections, find_crossings, merged
from kgflow.physics.model.potential import potential_of
from kgflow.physics.model.terms import drives_of
from kgflow.support.arrays import Array

_TRIED = 1024  # values of the field, among which the wells are looked for


class Barrier(NamedTuple):
    low: float  # the minimum of V below it
    top: float
    high: float
    kink_energy: float
    mass: float  # the larger of its two wells'


def smoothed(grid: Grid, field: Array, width: float) -> Array:
    """The field smoothed by a Gaussian of standard deviation `width`, with the field's own boundary conditions."""
    reach = min(int(4 * width / grid.dx) + 1, grid.points)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * grid.dx / width) ** 2)
    windows = np.lib.stride_tricks.sliding_window_view(grid.extend(field, reach), len(kernel), axis=-1)
    return np.einsum("...xk,k->...x", windows, kernel / kernel.sum())


class KinkFinder:
    """Finds the kinks in a noisy field, except those with less energy than `lightest`."""

    def __init__(self, scenario: Scenario, grid: Grid, lightest: float = 0.0) -> None:
        self.grid, self.lightest, self.is_noisy = grid, lightest, bool(scenario.temperature)
        self.potential, self.drives = potential_of(scenario), drives_of(scenario)

    def _slope(self, values: Array, t: float) -> Array:
        """V′, less a drive that uses the field and so moves the wells."""
        slope = self.potential.gradient(values[None], None, t)[0]
        return slope - self.drives(values[None], self.potential.far, t)[0] if self.drives.uses_fields else slope

    def _barriers(self, low: float, high: float, t: float) -> list[Barrier]:
        """The barriers that a field between `low` and `high` can span.

        A false vacuum between deeper ones is skipped.
        """
        values, step = np.linspace(1.97 * low - 0.97 * high, 2 * high - low, _TRIED, retstep=True)
        slope = np.nan_to_num(self._slope(values, t), posinf=0, neginf=0)
        height = (np.cumsum(slope) - slope / 2) * step

        def root(cell: int) -> float:
            return float(values[cell] + step * slope[cell] / (slope[cell] - slope[cell + 1] or 1))

        minima = np.flatnonzero((slope[:-1] < 0) & (slope[1:] >= 0))
        if len(minima) > 2:
            depths, slack = height[minima], 0.02 * np.ptp(height[minima[0] : minima[-1]])
            beside = np.maximum(np.minimum.accumulate(depths), np.minimum.accumulate(depths[::-1])[::-1])
            minima = minima[depths - slack <= beside]
        found = []
        for left, right in pairwise(minima.tolist()):
            top = left + 1 + int((height[left + 1 : right + 1] + height[left + 2 : right + 2]).argmax())
            above = np.maximum(height[left:right] - max(height[left], height[right]), 0)
            mass = (max(slope[left + 1] - slope[left], slope[right + 1] - slope[right]) / step) ** 0.5
            found.append(Barrier(root(left), root(top), root(right), np.sqrt(2 * above).sum() * step, mass))
        return [barrier for barrier in found if barrier.kink_energy >= self.lightest]

    def _at(self, t: float, phi: Array, sample: int) -> Detections:
        grid = self.grid
        reached = grid.extend(phi, 1) if grid.joins_ends else phi
        barriers = self._barriers(float(reached.min()), float(reached.max()), t) if np.ptp(reached) else []
        if barriers and self.is_noisy:
            phi = smoothed(grid, phi, 1 / max(barrier.mass for barrier in barriers))
        crossings = (Crossing((top + low) / 2, top, (top + high) / 2) for low, top, high, *_ in barriers)
        found = find_crossings(grid, phi[None], crossings)
        return found._replace(sample=found.sample + sample)

    def __call__(self, t: Array, phi: Array) -> Detections:
        return merged(*(self._at(time, phi[sample], sample) for sample, time in enumerate(t.tolist())))
