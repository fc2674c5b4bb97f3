"""The fields and their rates at one point."""

from collections.abc import Sequence

import numpy as np

from kgflow.analysis.observers.recorder import Recorder, Samples, field_series
from kgflow.analysis.observers.scope import Intervals, Scope
from kgflow.grid.base import Grid, Probe
from kgflow.storage.snapshots import Snapshots
from kgflow.support.arrays import Array

Where = float | Sequence[float]


def point_in(grid: Grid, where: Where) -> list[float]:
    """A coordinate that is not given is 0, or the middle of an axis that does not reach 0."""
    given = np.ravel(where).astype(float).tolist()[: len(grid.axes)]
    others = [0.0 if axis.probe(0.0) else sum(axis.ends) / 2 for axis in grid.axes[len(given) :]]
    return given + others


def stencil_at(grid: Grid, point: Sequence[float], on_points: bool) -> list[Probe] | None:
    """The interpolation stencil for each axis, or None outside the grid. With `on_points`, it is the nearest point."""
    found = []
    for axis, place in zip(grid.axes, point, strict=True):
        if (probe := axis.probe(place)) is None:
            return None
        nearest = int(np.abs(axis.x - place).argmin())
        found.append(Probe(slice(nearest, nearest + 1), np.ones(1)) if on_points else probe)
    return found


def read_at(stencil: Sequence[Probe], field: Snapshots) -> Array:
    """One value for each time, from a field of the shape (times, *space)."""
    values = field[(slice(None), *(probe.points for probe in stencil))]
    for probe in reversed(stencil):
        values = np.einsum("...x,x->...", values, probe.weights)
    return values


class ProbeObserver(Recorder):
    """Records the fields at one point, `finer` times as often as the initial condition suggests."""

    name = "probe"

    def __init__(self, scope: Scope, where: Where, finer: int = 1) -> None:
        super().__init__(scope)
        self.point, self.finer = point_in(scope.grid, where), finer
        on_points = bool(scope.problem and scope.problem.scenario.lives_on_points)
        self.stencils = [stencil for grid in scope.grids if (stencil := stencil_at(grid, self.point, on_points))]
        self.add({"probe_x": np.array(self.point), "probe_finer": np.array([finer])})

    @property
    def intervals(self) -> Intervals | None:
        return self.scope.probe_intervals(self.finer) if self.scope.problem else None

    @property
    def is_idle(self) -> bool:
        return not self.stencils

    def is_in(self, samples: Samples) -> bool:
        if not super().is_in(samples):
            return False
        return samples["probe_x"].tolist() == self.point and samples["probe_finer"][0] == self.finer

    def record(self, t: Array, fields: Array, rates: Array | None) -> None:
        for index, stencil in enumerate(self.stencils):
            self.add({field_series("probe_phi", index): read_at(stencil, fields[:, index])})
            if rates is not None:
                self.add({field_series("probe_pi", index): read_at(stencil, rates[:, index])})
