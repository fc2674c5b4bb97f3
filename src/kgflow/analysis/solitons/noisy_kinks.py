"""The kinks of one field in a V that may change, and under noise.

A kink is where the field passes from well inside one well to well inside the next. Merely crossing a barrier is not.
"""

import math
from dataclasses import replace

import numpy as np

from kgflow.analysis.solitons.barriers import TRIED, find_barriers
from kgflow.config.scenario import Scenario
from kgflow.grid.base import Grid
from kgflow.jit.compile import compiled
from kgflow.physics.model.kink_crossings import Crossing, Detections, find_passages, merged
from kgflow.physics.model.potential import potential_of
from kgflow.physics.model.terms import drives_of
from kgflow.solver import updates
from kgflow.solver.kernels import make_kernel
from kgflow.support.arrays import Array

_REACH = 4  # standard deviations, at which the Gaussian is cut off
_AT_ONCE = 256  # samples, which bounds the memory


@compiled("void(float64[:, ::1], float64[::1], float64[:, ::1])")
def _smooth(wide: Array, widths: Array, out: Array) -> None:
    """`wide` has a margin at both ends, and the `widths` are in cells."""
    points = out.shape[1]
    margin = (wide.shape[1] - points) // 2
    for row in range(len(out)):
        total = 1.0
        updates.add(out[row], wide[row, margin:], 1.0)
        for distance in range(1, min(int(_REACH * widths[row]) + 1, margin) + 1):
            weight = math.exp(-0.5 * (distance / widths[row]) ** 2)
            updates.add(out[row], wide[row, margin - distance :], weight)
            updates.add(out[row], wide[row, margin + distance :], weight)
            total += 2 * weight
        updates.scale(out[row], 1 / total)


def smoothed(grid: Grid, fields: Array, widths: Array | float) -> Array:
    """Each row smoothed by a Gaussian of its own standard deviation, with the field's boundary conditions."""
    cells = np.minimum(widths / grid.dx + np.zeros(len(fields)), 1e9)
    wide, out = grid.extend(fields, min(int(_REACH * cells.max(initial=0)) + 1, grid.points)), np.zeros(fields.shape)
    _smooth(np.ascontiguousarray(wide), cells, out)
    return out


class KinkFinder:
    """Finds the kinks in a noisy field, except those with less energy than `lightest`."""

    def __init__(self, scenario: Scenario, grid: Grid, lightest: float = 0.0) -> None:
        self.grid, self.lightest, self.is_noisy = grid, lightest, bool(scenario.temperature)
        potential, drives = potential_of(scenario), drives_of(scenario)
        slope = potential.slopes
        if drives.uses_fields:  # which moves the wells
            slope = replace(
                drives, trees=(("-", slope.trees[0], drives.trees[0]),), numbers={**drives.numbers, **slope.numbers}
            )
        self.slope = make_kernel(slope, {name: np.full(TRIED, x) for name, x in potential.far.items()})

    def _in_samples(self, t: Array, phi: Array) -> Detections:
        grid = self.grid
        reached = grid.extend(phi, 1) if grid.joins_ends else phi
        sample, low, top, high, mass = find_barriers(
            self.slope, t, reached.min(axis=1), reached.max(axis=1), self.lightest
        )
        rows = phi[sample]  # one for each barrier
        if self.is_noisy:
            heaviest = np.zeros(len(t))
            np.maximum.at(heaviest, sample, mass)
            rows = smoothed(grid, rows, 1 / heaviest[sample])
        found = find_passages(grid, rows, Crossing(*np.array([(top + low) / 2, top, (top + high) / 2])[..., None]))
        return found._replace(sample=sample[found.sample])

    def __call__(self, t: Array, phi: Array) -> Detections:
        parts = {
            first: self._in_samples(t[first : first + _AT_ONCE], phi[first : first + _AT_ONCE])
            for first in range(0, len(t), _AT_ONCE)
        }
        return merged(*(own._replace(sample=own.sample + first) for first, own in parts.items()))
