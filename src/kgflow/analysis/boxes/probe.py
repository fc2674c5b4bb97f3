"""Reading a box at one point as it runs."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kgflow.analysis.signals import probe_at
from kgflow.physics.problem import Problem
from kgflow.space.base import Probe, Space
from kgflow.support.arrays import Array

if TYPE_CHECKING:
    from kgflow.solver.schedule import Schedule

Where = float | Sequence[float]
_PHASE = 0.45  # radians of the grid's shortest wave between looks
_FEWEST_LOOKS = 2000  # for a mass or a drive that is faster still


def point_in(space: Space, where: Where) -> list[float]:
    """A coordinate that is not given is 0, or the middle of an axis that does not reach 0."""
    given = np.ravel(where).astype(float).tolist()[: len(space.axes)]
    others = [0.0 if axis.probe(0.0) else sum(axis.ends) / 2 for axis in space.axes[len(given) :]]
    return given + others


def stencil_at(space: Space, point: Sequence[float], noisy: bool) -> list[Probe] | None:
    """One probe for each axis. None outside the grid."""
    found = [probe for axis, place in zip(space.axes, point, strict=True) if (probe := probe_at(axis, place, noisy))]
    return found if len(found) == len(point) else None


def read_at(stencil: Sequence[Probe], fields: Any) -> Array:
    """For each of (times, *space)."""
    values = fields[(slice(None), *(probe.points for probe in stencil))]
    for probe in reversed(stencil):
        values = (values * probe.weights).sum(axis=-1)
    return np.asarray(values)


def sample_names(field: int) -> tuple[str, str]:
    return f"point_field_{field}", f"point_rate_{field}"


class PointWatcher:
    """A stepper's watcher. It keeps each field and its rate at one point."""

    def __init__(self, problem: Problem, schedule: "Schedule", where: Where) -> None:
        self.shape, self.point = problem.state.shape[1:], point_in(problem.grid, where)
        self.interval = min(_PHASE / problem.grid.k_max, schedule.end / _FEWEST_LOOKS)
        noisy = bool(problem.scenario.temperature)
        self.stencils = [own for space in problem.spaces if (own := stencil_at(space, self.point, noisy))]
        self.looks: list[Array] = []  # each is (1 + 2 × fields, times)

    def read(self, t: Array, phi: Array, pi: Array) -> Array:
        rows = [t]
        for index, stencil in enumerate(self.stencils):
            rows += [read_at(stencil, values.reshape(len(t), *self.shape)[:, index]) for values in (phi, pi)]
        return np.array(rows)

    def observe(self, t: Array, phi: Array, pi: Array) -> None:
        self.looks.append(self.read(t, phi, pi))

    def samples(self) -> dict[str, Array]:
        if not self.stencils or not self.looks:
            return {}
        self.looks = [np.hstack(self.looks)]
        return {"point": np.array(self.point), **dict(zip(self._names(), self.looks[0], strict=True))}

    def _names(self) -> list[str]:
        return ["point_t", *(name for index in range(len(self.stencils)) for name in sample_names(index))]

    def save(self) -> dict[str, Array]:
        return self.samples()

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.looks = [np.array([saved[name] for name in self._names()])] if "point_t" in saved else []
