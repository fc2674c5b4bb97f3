"""The kinks of one field in a V that may change, and under noise.

A kink is where the field passes from well inside one well to well inside the next. Merely crossing a barrier is not.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.grid.base import Space
from kgflow.physics.model.kink_crossings import Crossing, Detections, find_crossings, merged
from kgflow.physics.model.potential import landscape_of
from kgflow.physics.model.terms import drives_of
from kgflow.support.arrays import Array

_TRIED = 1024  # values of the field, among which the wells are looked for


class Barrier(NamedTuple):
    low: float  # the minimum of V below it
    top: float
    high: float
    kink_energy: float
    mass: float  # the larger of its two wells'


def smoothed(space: Space, field: Array, width: float) -> Array:
    """Averaged under a Gaussian with the standard deviation `width`, across the ends as the field itself goes."""
    reach = min(int(4 * width / space.dx) + 1, space.points)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * space.dx / width) ** 2)
    windows = np.lib.stride_tricks.sliding_window_view(space.extend(field, reach), len(kernel), axis=-1)
    return np.einsum("...xk,k->...x", windows, kernel / kernel.sum())


class KinkFinder:
    """It leaves out kinks that have less energy than `lightest`."""

    def __init__(self, scenario: Scenario, space: Space, lightest: float = 0.0) -> None:
        self.space, self.lightest, self.is_noisy = space, lightest, bool(scenario.temperature)
        self.landscape, self.drives = landscape_of(scenario), drives_of(scenario)

    def _slope(self, values: Array, t: float) -> Array:
        """V′, less a drive that uses the field and so moves the wells."""
        slope = self.landscape.gradient(values[None], None, t)[0]
        return slope - self.drives(values[None], self.landscape.far, t)[0] if self.drives.uses_fields else slope

    def _barriers(self, low: float, high: float, t: float) -> list[Barrier]:
        """Those that a field between `low` and `high` can span. A false vacuum between two deeper ones is no well."""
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
        space = self.space
        reached = space.extend(phi, 1) if space.joins_ends else phi
        barriers = self._barriers(float(reached.min()), float(reached.max()), t) if np.ptp(reached) else []
        if barriers and self.is_noisy:
            phi = smoothed(space, phi, 1 / max(barrier.mass for barrier in barriers))
        crossings = (Crossing((top + low) / 2, top, (top + high) / 2) for low, top, high, *_ in barriers)
        found = find_crossings(space, phi[None], crossings)
        return found._replace(sample=found.sample + sample)

    def __call__(self, t: Array, phi: Array) -> Detections:
        return merged(*(self._at(time, phi[look], look) for look, time in enumerate(t.tolist())))
