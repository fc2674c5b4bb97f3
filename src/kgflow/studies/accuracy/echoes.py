"""Where `boundary: auto` stands for open space, and waves that come back from it are an error.

That is so along an axis on which the disturbance is localised. A field that fills the domain is meant to be periodic.
"""

from collections.abc import Sequence

import numpy as np

from kgflow.errors import ConfigError
from kgflow.formulas.names import COORDINATES
from kgflow.grid.slabs import open_mesh
from kgflow.physics.initial.base import InitialData, state_of
from kgflow.physics.initial.builders import make_initial_data
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.terms import scattered_times
from kgflow.support.arrays import Array

_LOCALISED = 0.05  # of its range: beyond the domain a localised input varies by less, even with a power-law tail
_QUIET = 1e-9  # of a field's range: a smaller departure from the background sends nothing to the boundary
_ARRIVED = 1e-3  # of the fields' range: smaller waves cannot change a number by more than that when they return
_STRIP = 16  # waves are sought in the outer one of so many parts of an axis
_SAMPLES = 61  # along each axis


def _outer_sides(problem: Problem, axis: int) -> list[int]:
    """The centre of a radial grid is no boundary."""
    line = problem.grid.axes[axis]
    return np.flatnonzero(line.area(np.array(line.ends))).tolist()


def _inputs_at(problem: Problem, initial_data: InitialData, lines: Sequence[Array]) -> list[Array]:
    """The fields, their rates and the drive on a mesh, each with a first axis of its own."""
    place = open_mesh(lines)
    found = list(state_of(initial_data, *place.values()))
    if problem.drive:
        found.append(problem.drive_at(place, problem.grid.along_snapshots(scattered_times(problem.scenario.time, 8))))
    return found


def _is_localised(problem: Problem, initial_data: InitialData | None, axis: int) -> bool:
    """Whether the initial condition and the drive are level beyond the domain, and something in it is not."""
    scenario, spec = problem.scenario, problem.scenario.grid.axes[axis]
    wider = scenario.model_copy(update={"grid": scenario.grid.opened(axis, spec.length)})
    # A file says nothing beyond its domain, so it must be level just inside.
    distances = spec.length * np.linspace(-1 / _STRIP if scenario.initial.paths else 0, 0.97, _SAMPLES)
    lines = [line.x[:: line.points // _SAMPLES ** (3 // len(problem.grid.axes)) + 1] for line in problem.grid.axes]
    try:
        initial_data = initial_data or make_initial_data(wider, problem.potential)
    except ConfigError:
        return False
    inside = [*problem.state, *_inputs_at(problem, initial_data, lines)[2:]]
    variations = np.array([np.ptp(values, axis=1 + axis).max() for values in inside])
    variations[:2] = variations[:2].max()
    for side in _outer_sides(problem, axis):
        lines[axis] = spec.span[side] + (distances if side else -distances)
        with np.errstate(all="ignore"):
            beyond = [np.ptp(values, axis=1 + axis).max() for values in _inputs_at(problem, initial_data, lines)]
        if not np.all(beyond <= _LOCALISED * variations + _QUIET * np.abs(problem.state).max()):
            return False
    return (
        bool(variations.any()) or COORDINATES[axis] in problem.potential.height.variables | problem.dampings.variables
    )


def _quiet_distance(problem: Problem, axis: int) -> float:
    """How far a signal must travel to reach a boundary of this axis."""
    terms = problem.potential.height.variables | problem.drives.variables | problem.dampings.variables
    if COORDINATES[axis] in terms or problem.grid.coordinate == "r":
        return 0.0
    lines, line = problem.grid.axis_last(problem.state, axis), problem.grid.axes[axis]
    changes = np.abs(np.diff(lines)).reshape(2, len(problem.grids), -1, line.points - 1).max(axis=(0, 2))
    active = np.flatnonzero((changes > _QUIET * changes.max(axis=1, keepdims=True)).any(axis=0))
    return float(min(active[0], line.points - 2 - active[-1]) * line.dx) if len(active) else 0.0


def is_lone_soliton(problem: Problem) -> bool:
    """Whether one soliton goes round a uniform periodic domain. It meets nothing there, just as in open space."""
    initial, terms = problem.scenario.initial, (problem.potential.height, problem.drives, problem.dampings)
    is_calm = initial.is_one_soliton and not (getattr(initial, "excite", None) or getattr(initial, "centre", None))
    is_periodic = all(problem.grid.axes[axis].is_periodic for axis in problem.varying_axes)
    is_calm = is_calm and not (problem.grid.is_lattice or problem.expansion)  # which make it radiate
    return is_calm and is_periodic and not any(term.uses_place or term.uses_time for term in terms)


def echo_margins(problem: Problem, initial_data: InitialData | None, automatic: Sequence[int]) -> dict[int, float]:
    """For each of the `automatic` axes that stands for open space, the room that keeps any echo out of the domain.

    An axis whose boundaries nothing can reach is left out. `initial_data` is as `refined` takes it.
    """
    scenario, margins = problem.scenario, {}
    for axis in () if scenario.is_random else set(automatic) & set(problem.varying_axes):
        margin = (scenario.time.duration - _quiet_distance(problem, axis)) / 2
        if margin > 0 and _is_localised(problem, initial_data, axis):
            margins[axis] = margin
    return margins


class Arrival:
    """Finds, from some snapshots, the time before which no waves had reached the boundaries of these axes."""

    def __init__(self, problem: Problem, axes: Sequence[int]) -> None:
        self.problem, self.axes = problem, axes
        self.quiet_until, self.has_arrived = problem.scenario.time.first, False

    def _unevenness(self, fields: Array, axis: int) -> Array:
        """For each field, how much it has changed along the axis near its ends, over its whole range."""
        grid = self.problem.grid
        now, first = (grid.axis_last(own, axis) for own in (fields, self.problem.state[0]))
        count = max(now.shape[-1] // _STRIP, 2)
        strips = [slice(-count, None) if side else slice(count) for side in _outer_sides(self.problem, axis)]
        changes = np.array([np.ptp(now[..., strip] - first[..., strip], axis=-1) for strip in strips])
        ranges = np.maximum(*(np.ptp(own.reshape(len(own), -1), axis=1) for own in (now, first)))
        floor = _QUIET * np.abs(fields).max() + 1e-300
        return changes.reshape(len(strips), len(fields), -1).max(axis=(0, 2)) / np.maximum(ranges, floor / _ARRIVED)

    def add(self, t: float, fields: Array) -> None:
        if not self.has_arrived:
            self.has_arrived = any(self._unevenness(fields, axis).max() > _ARRIVED for axis in self.axes)
            self.quiet_until = self.quiet_until if self.has_arrived else t
