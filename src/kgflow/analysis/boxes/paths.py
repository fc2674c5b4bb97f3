"""One component of a centroid. The weight, integrated over the other axes, is followed as on a line."""

import json

import numpy as np

from kgflow.analysis.boxes.snapshot import box_of, is_uncut, problem_at
from kgflow.analysis.centroids import Moments, Steps, moments_of, path_of, steps_of
from kgflow.analysis.context import stored_scenario
from kgflow.storage.run import Run, coordinates_of
from kgflow.support.arrays import Array

_LONGEST_GAP = 1 / 8  # of the axis: how far light may go between snapshots from which a crossing is read


def _steady_momentum(run: Run, axis: int) -> Array | None:
    """The stored component, if it and the energy are conserved: the centroid of energy then moves at P/E."""
    problem = problem_at(run, 0) if is_uncut(run) else None
    if problem and problem.conserves_energy and problem.conserves_momentum_along(axis):
        return run.series.get(f"momentum_{coordinates_of(run.attrs)[axis]}")
    return None


class AxisPath:
    """Takes the snapshots in turn."""

    def __init__(self, run: Run, axis: int, weight: str) -> None:
        self.run, self.axis, self.weight, self.line = run, axis, weight, box_of(run).axes[axis]
        scenario = stored_scenario(run)
        self.absorbs = scenario is not None and any(scenario.grid.axes[axis].absorbs)
        self.momentum = _steady_momentum(run, axis) if weight == "energy" and self.line.wraps else None
        self.before: Moments | None = None
        self.steps: list[Steps] = []

    def add(self, row: int, marginal: Array) -> None:
        rows = slice(row, row + 1)
        momentum = None if self.momentum is None else self.momentum[rows]
        look = moments_of(self.line, self.run.t[rows], marginal[None], momentum)
        both = Moments(*map(np.concatenate, zip(self.before or look, look, strict=True)))
        self.steps.append(steps_of(self.line, both))
        self.before = look

    def centroid(self) -> Array:
        return np.concatenate([step.centroid for step in self.steps])

    def _is_broken_ring(self) -> bool:
        """Whether thinning has left points all round a ring, at a spacing that does not close it."""
        if "axes" not in self.run.attrs:
            return False
        whole, line = json.loads(self.run.attrs["axes"])[self.axis], self.line
        is_all_round = line.length + 2 * line.dx >= whole["points"] * whole["dx"]
        return "wrap" in whole and line.dx > 1.5 * whole["dx"] and is_all_round

    def _until_edge_strays(self, offset: float) -> Array:
        """Where φ gains an offset with each lap, φ² belongs to the box alone, and a kink's crossing changes it all."""
        first = self.run.phi[0].take(0, self.axis)
        strays = [np.abs(self.run.phi[row].take(0, self.axis) - first).max() for row in range(len(self.run.t))]
        return np.where(np.maximum.accumulate(strays) < offset / 4, self.centroid(), np.nan)

    def continued(self) -> Array:
        """Across the edge. It is undefined from the first snapshot that comes too late to tell."""
        line, t = self.line, self.run.t
        if self.absorbs or not line.wraps:
            return self.centroid() * (np.nan if not self.absorbs and self._is_broken_ring() else 1)
        offset = abs(float(line.extend(np.zeros(line.points), 1)[-1]))
        if self.weight == "phi_squared" and offset:
            path = self._until_edge_strays(offset)
        else:
            path = path_of(Steps(*map(np.concatenate, zip(*self.steps, strict=True))), line.length)
        is_late = np.maximum.accumulate(np.diff(t, prepend=t[0]) > _LONGEST_GAP * line.length * (1 + 1e-9))
        return path if self.momentum is not None else np.where(is_late, np.nan, path)
