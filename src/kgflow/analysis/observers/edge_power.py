"""The rate at which waves carry energy to the boundaries."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kgflow.analysis.observers.recorder import Recorder, Samples, axis_series
from kgflow.analysis.observers.scope import Intervals, Scope
from kgflow.grid.base import Grid
from kgflow.physics.model.problem import Problem
from kgflow.support.arrays import Array

EDGE_STRIP = 50  # waves are read in the outer one of so many parts of an axis
_SOLITON_STRIP = 8  # and a soliton in the outer one of so many makes that reading void
_SOLITON_SWING = 1 / 8  # of the distance between two vacua: a larger swing is a soliton and not a wave


def has_still_edges(problem: Problem) -> bool:
    """Whether only what arrives from within can move the field at the boundaries."""
    return problem.potential.steady and not (problem.drives or problem.scenario.temperature)


def near_ends(line: Grid, lines: Array, parts: int) -> Array:
    """The values in the outer one of so many `parts` at each end. The centre of a radial grid is no end."""
    count, areas = max(line.points // parts, 1), line.area(np.array(line.ends))
    ends = lines[..., :count], lines[..., -count:]
    return np.concatenate([end for end, area in zip(ends, areas, strict=True) if area], axis=-1)


class EdgePowerObserver(Recorder):
    """Records an upper bound on that power for each axis.

    A wave's energy density averages π², and it moves slower than light.
    """

    name = "edge"

    def __init__(self, scope: Scope, axes: Sequence[int] | None = None) -> None:
        """By default it reads the axes along which the fields vary."""
        super().__init__(scope)
        assert scope.problem
        self.problem = scope.problem
        self.axes = self.problem.varying_axes if axes is None else axes

    @property
    def intervals(self) -> Intervals:
        return self.scope.edge_intervals(self.axes)

    @property
    def is_idle(self) -> bool:
        return not has_still_edges(self.problem)

    def is_in(self, samples: Samples) -> bool:
        return super().is_in(samples) and all(axis_series("edge_power", axis) in samples for axis in self.axes)

    def _has_soliton(self, line: Grid, fields: Array, rates: Array) -> Any:
        """Whether a soliton is near an end, for each sample. The arguments have this axis last."""
        outer, moving = near_ends(line, fields, _SOLITON_STRIP), near_ends(line, rates, _SOLITON_STRIP)
        if len(self.problem.grids) > 1:
            slopes = near_ends(line, np.gradient(fields, line.dx, axis=-1), _SOLITON_STRIP)
            motion, least = (moving**2 + slopes**2).sum(axis=1) / 2, self.scope.scales.least_oscillon
            return motion.reshape(len(fields), -1).max(axis=1) > (least or np.inf)
        potential = self.problem.one_field_potential
        vacua = potential.main_minima(float(np.abs(outer).max()))
        if len(vacua) < 2:
            return np.zeros(len(fields), bool)
        offset = outer - vacua[np.searchsorted((vacua[1:] + vacua[:-1]) / 2, outer)]
        swing = np.hypot(offset, moving / (potential.mass(vacua[0]) or 1))
        return swing.reshape(len(fields), -1).max(axis=1) > _SOLITON_SWING * np.diff(vacua).min()

    def record(self, t: Array, fields: Array, rates: Array | None) -> None:
        grid = self.scope.grid
        assert rates is not None
        for axis in self.axes:
            line, phi, pi = grid.axes[axis], grid.axis_last(fields, axis), grid.axis_last(rates, axis)
            area = line.area(np.array(line.ends)).max() * grid.volume / line.volume
            squares = near_ends(line, pi, EDGE_STRIP).reshape(*pi.shape[:2], -1) ** 2
            power = np.where(self._has_soliton(line, phi, pi), 0, area * squares.mean(axis=-1).sum(axis=1))
            self.add({axis_series("edge_power", axis): power})
