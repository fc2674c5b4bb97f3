"""What an observer knows of the run that it watches, and how often it must sample that run."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from kgflow.analysis.context import problem_of
from kgflow.analysis.scales import Scales, scales_of
from kgflow.grid.base import Grid
from kgflow.grid.stored import grid_of
from kgflow.physics.model.problem import Problem
from kgflow.storage.run import Run

_PROBE_SAMPLES, _TRACK_SAMPLES, _RECORDED_SAMPLES = 50, 10, 100  # the fewest in a run, however slow its motion
_CROSSING_SHARE = 1 / 8  # of a periodic axis: the furthest that light may travel between two centroids in 2D or 3D
_EDGE_SHARE = 1 / 20  # of an axis: the furthest that a wave may travel between two readings at the boundary
_WIDE_PROBE_PHASE, _WIDE_PROBE_SAMPLES = 0.45, 2000  # radians of the shortest wave between samples, and their number


class Intervals(NamedTuple):
    """The times between an observer's samples."""

    needed: float  # snapshots that are this close serve it
    usable: float  # and so do these, if the run cannot be repeated
    recorded: float  # between those that it records during a run
    fed: float  # between those that it is shown, of which it records some


@dataclass(frozen=True, eq=False)
class Scope:
    """The fields from `start` to `end`. A file from another program has no `problem`."""

    problem: Problem | None
    grids: Sequence[Grid]  # one for each field
    start: float
    end: float

    @classmethod
    def of_problem(cls, problem: Problem, start: float, end: float) -> "Scope":
        return cls(problem, problem.grids, start, end)

    @classmethod
    def of_run(cls, run: Run) -> "Scope":
        return cls(problem_of(run), [grid_of(run, name) for name in run.fields], float(run.t[0]), float(run.t[-1]))

    @property
    def grid(self) -> Grid:
        return self.grids[0]

    @cached_property
    def scales(self) -> Scales:
        assert self.problem
        return scales_of(self.problem)

    @property
    def is_wide(self) -> bool:
        """Whether the fields vary along several axes.

        A point is then cheap to sample, and the whole field is costly.
        """
        return len(self.problem.varying_axes if self.problem else self.grid.axes) > 1

    def probe_intervals(self, finer: int = 1) -> Intervals:
        """The intervals for the fields at one point, `finer` times shorter than the initial condition suggests."""
        duration, scales = self.end - self.start, self.scales
        needed = min(scales.probe_interval, duration / _PROBE_SAMPLES)
        if self.is_wide:  # a pulse of any width may arrive from off the lines that the scales were taken on
            fed = min(_WIDE_PROBE_PHASE / self.grid.k_max, duration / _WIDE_PROBE_SAMPLES) / finer
            return Intervals(min(needed, 2 * self.grid.dx), 2 * self.grid.dx, 0.0, fed)
        return Intervals(needed, 5 * scales.probe_interval, 0.0, min(needed / finer, self._recorded))

    @property
    def _recorded(self) -> float:
        return min(self.scales.track_interval, (self.end - self.start) / _RECORDED_SAMPLES)

    def track_intervals(self) -> Intervals:
        """The intervals for soliton tracks. They are multiples of the probe's, so the solver stops no more often."""
        needed = min(self.scales.track_interval, (self.end - self.start) / _TRACK_SAMPLES)
        return Intervals(needed, 2 * self.scales.track_interval, self._recorded, self.probe_intervals().fed)

    def centroid_intervals(self) -> Intervals | None:
        """The intervals for centroids. None where only the data can tell."""
        if not self.is_wide:
            return self.track_intervals() if self.problem else None
        needed = _CROSSING_SHARE * min(
            (axis.length for axis in self.grid.axes if axis.is_periodic), default=self.end - self.start
        )
        return Intervals(needed, needed, 0.0, needed / 2)

    def edge_intervals(self, axes: Iterable[int]) -> Intervals:
        needed = _EDGE_SHARE * min((self.grid.axes[axis].length for axis in axes), default=math.inf)
        return self.track_intervals()._replace(needed=needed, usable=math.inf)


def is_within(spacing: float, interval: float) -> bool:
    """Whether samples that are `spacing` apart are close enough, but for rounding."""
    return spacing <= interval * (1 + 1e-9)
