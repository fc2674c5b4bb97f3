"""Detecting solitons in the samples of any problem: which method suits it, and what is too weak to count."""

import math

import numpy as np

from kgflow.analysis.scales import Scales
from kgflow.analysis.solitons.detection import find_kinks, find_oscillons
from kgflow.analysis.solitons.reflectors import reflectors_of
from kgflow.physics.model.conserved import energy_density
from kgflow.physics.model.kink_crossings import NO_DETECTIONS, Detections, merged
from kgflow.physics.model.problem import Problem
from kgflow.support.arrays import Array

_MOST_NEW = 16  # a sample with this many more solitons than the initial condition is turbulence
_MOST_NEW_SETTLED = 256  # a quench makes many kinks, and those that join two wells are no turbulence
_LIGHTEST_KINK, _LIGHTEST_OSCILLON = 3, 10  # in units of the temperature. Lighter ones are the bath's own fluctuations
_ONE_WAY = 0.7  # of their largest departure: fields that end this far from where they began have not come back


def _with_kinds(problem: Problem, fields: Array, peaks: Detections, width: float) -> Detections:
    """A peak of energy is a kink if the fields do not come back across it. The first that jumps gives its sign."""
    grid, reach = problem.grid, max(round(3 * width / problem.grid.dx), 1)
    cells = np.clip(np.rint((peaks.position - grid.x[0]) / grid.dx).astype(np.intp), 0, grid.points - 1)
    around = peaks.sample[:, None], cells[:, None] + np.arange(2 * reach + 1)
    near = np.array([own_grid.extend(fields[:, index], reach)[around] for index, own_grid in enumerate(problem.grids)])
    jumps, departures = near[..., -1] - near[..., 0], np.linalg.norm(near - near[..., :1], axis=0).max(axis=1)
    leading = (np.abs(jumps) >= np.abs(jumps).max(axis=0) / 2).argmax(axis=0)
    signs = np.sign(jumps[leading, np.arange(len(cells))]).astype(np.intp)
    return peaks._replace(kind=np.where(np.linalg.norm(jumps, axis=0) > _ONE_WAY * departures, signs, 0))


def needs_settled_kinks(problem: Problem) -> bool:
    """Whether one field has noise, or wells that change."""
    return len(problem.grids) == 1 and bool(problem.scenario.temperature or not problem.is_plain)


class SolitonDetector:
    """Fields and rates are (samples, fields, points)."""

    def __init__(self, problem: Problem, scales: Scales) -> None:
        self.problem, self.scales, self.grid = problem, scales, problem.grid
        self.temperature, self.is_alone = problem.scenario.temperature, len(problem.grids) == 1
        self.centre = any(boundary.centre for boundary in reflectors_of(problem.scenario)) and bool(
            self.grid.x[0] < self.grid.dx
        )
        self.finder = None
        if needs_settled_kinks(problem):
            from kgflow.analysis.solitons.noisy_kinks import KinkFinder  # which imports Numba

            self.finder = KinkFinder(problem.scenario, self.grid, _LIGHTEST_KINK * self.temperature)
        is_quench = self.finder or problem.scenario.is_random
        self.most_new = _MOST_NEW_SETTLED if is_quench else _MOST_NEW

    def _kinks(self, t: Array, fields: Array) -> Detections:
        if not self.is_alone:
            return NO_DETECTIONS
        return self.finder(t, fields[:, 0]) if self.finder else find_kinks(self.problem, fields[:, 0])

    def _without_noise(self, fields: Array, rates: Array) -> tuple[Array, Array]:
        from kgflow.analysis.solitons.noisy_kinks import smoothed

        width, grids = self.scales.oscillon_width / 4, list(enumerate(self.problem.grids))
        return (
            np.stack([smoothed(grid, fields[:, index], width) for index, grid in grids], axis=1),
            np.stack([smoothed(grid.of_rates, rates[:, index], width) for index, grid in grids], axis=1),
        )

    def _floor(self, first: Array) -> float:
        """The height below which a peak of the energy density is ignored.

        `first` is the density at the first sample.
        """
        width, least = self.scales.oscillon_width, self.scales.least_oscillon
        volume = math.sqrt(2 * math.pi) * width * self.grid.area(np.array(width))
        thermal = _LIGHTEST_OSCILLON * len(self.problem.grids) * self.temperature / volume
        return float(max(self.grid.blur(first, width).max() / 20, least / 2 if least < math.inf else 0, thermal))

    def __call__(self, t: Array, fields: Array, rates: Array | None, state: dict[str, Array]) -> Detections:
        """`state` keeps what later samples need of the first."""
        seen = self._kinks(t, fields)
        if rates is not None and (self.scales.least_oscillon < math.inf or not self.is_alone):
            if self.temperature:
                fields, rates = self._without_noise(fields, rates)
            density = energy_density(self.problem, t, fields, rates)
            if "oscillon_floor" not in state:
                state["oscillon_floor"] = np.array([self._floor(density[0])])
            peaks = find_oscillons(self.grid, density, self.scales, state["oscillon_floor"][0], self.centre)
            if not self.is_alone and len(peaks.sample):
                peaks = _with_kinds(self.problem, fields, peaks, self.scales.oscillon_width)
            seen = merged(seen, peaks)
        counts = np.bincount(seen.sample, minlength=1)
        at_start = state.setdefault("solitons_at_start", counts[:1].astype(float))
        return seen.where(counts[seen.sample] <= at_start + self.most_new)
