"""Which runs check a result, and at which times they are compared with it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from kgflow.config.scenario import FileStart, Scenario
from kgflow.errors import ConfigError
from kgflow.physics.landscape import landscape_of
from kgflow.physics.layers import absorber_width, layer_along
from kgflow.physics.points import as_points
from kgflow.physics.posing import pose
from kgflow.physics.problem import Problem
from kgflow.physics.starts import Start, make_start, state_of
from kgflow.solver.integrators import INTEGRATORS
from kgflow.solver.schedule import safe_step, tolerance_of
from kgflow.space.box import open_mesh
from kgflow.space.ring import fast_size
from kgflow.space.stored import space_of
from kgflow.storage.box_start import start_on
from kgflow.storage.run import Run, evenly
from kgflow.studies.accurate import start_from_file
from kgflow.studies.compared import FEWEST_TIMES, finer_shape, most_times, thinned
from kgflow.studies.verification.trials import Trial, work
from kgflow.support.arrays import Array, Indices

MORE_POINTS = 1.55  # no simple ratio, so that the two grids do not alias alike
SHORTER = 0.55
FREE_WORK = 2e9  # `auto` may always do this much, which takes some seconds
SECOND_SHARE = 0.7  # of the allowance; the rest is for the runs that find the cause of a difference
_MOST_TIMES = 512
_FREE_POINTS = 2**19  # the second run of a box may have so many, or three times the first's


def allowance(first_work: float, verify: str) -> float:
    return np.inf if verify == "full" else max(FREE_WORK, first_work / 3)


def _stored_start(run: Run) -> Start:
    spaces, state = [space_of(run, name) for name in run.fields], run.state(0)
    assert state is not None

    return start_on(spaces, state)


def _level_beyond(start: Start, spans: Sequence[tuple[float, float]]) -> Start:
    return lambda *coordinates: start(*(np.clip(x, *span) for x, span in zip(coordinates, spans, strict=True)))


class Checks:
    """The trials for one result. Each differs from the one before it in one way: step, then grid, then box."""

    def __init__(self, run: Run, scenario: Scenario, verify: str) -> None:
        self.run, self.scenario = run, scenario
        self.method, self.dt = INTEGRATORS[scenario.solver.integrator], float(run.attrs["dt"])
        self.tolerance = float(run.attrs.get("tolerance", tolerance_of(scenario.solver)))
        self.landscape = landscape_of(scenario)
        self.start = self._start()
        self.allowance = allowance(work(scenario.grid.count, self.method, scenario.time.end / self.dt), verify)
        self.outside = thinned([np.flatnonzero(layer_along(scenario.grid, n, x) == 0) for n, x in enumerate(run.axes)])
        self.where = [x[own] for x, own in zip(run.axes, self.outside, strict=True)]

    def _start(self) -> Start | None:
        """None to sample the scenario afresh. A start file that has gone or changed gives way to the first snapshot."""
        if self.scenario.initial.type == "random":  # a wider box would draw other waves
            return make_start(self.scenario, self.landscape)
        if not isinstance(self.scenario.initial, FileStart):
            return None
        try:
            start = start_from_file(self.scenario)
            assert start
            if self.run.t[0] > 0 or self._starts_the_run(start):
                return _level_beyond(start, self.scenario.grid.spans)
        except ConfigError:
            pass
        if self.run.t[0] > 0 or self.run.phi.shape[1:] != self.scenario.grid.shape:
            raise ConfigError.at("initial.path", "neither the start file nor the whole first snapshot is at hand.")
        return _level_beyond(_stored_start(self.run), self.scenario.grid.spans)

    def _starts_the_run(self, start: Start) -> bool:
        points = thinned([np.arange(len(x)) for x in self.run.axes])
        place = open_mesh([x[own] for x, own in zip(self.run.axes, points, strict=True)])
        stored = self._stored(np.zeros(1, int), points)[0]
        return np.allclose(state_of(start, *place.values())[0].reshape(stored.shape), stored, rtol=1e-7, atol=1e-9)

    def _stored(self, rows: Indices, points: Sequence[Indices]) -> Array:
        """(rows, fields, points), at all combinations of the `points` along each axis."""
        found = np.stack([self.run.variables[name][np.ix_(rows, *points)] for name in self.scenario.fields], axis=1)
        return found.reshape(*found.shape[:2], math.prod(map(len, points)))

    def _pose(self, **grid: object) -> Problem:
        return pose(self.scenario.with_grid(**grid), self.landscape, self.start)

    @cached_property
    def first(self) -> Trial:
        return Trial(self._pose(), self.method, self.dt, self.scenario.solver.tolerance)

    @cached_property
    def finer(self) -> Trial:
        problem = self._pose(points=as_points(finer_shape(self.scenario.grid.shape, MORE_POINTS)))
        dt = min(SHORTER * self.dt, safe_step(problem, self.method))
        return Trial(problem, self.method, dt, max(self.tolerance / 100, 1e-13))

    @cached_property
    def shorter(self) -> Trial:
        return replace(self.finer, problem=self.first.problem)

    def _wider(self, share: float) -> dict[str, Any]:
        """The grid of `finer`, with its layers this share wider and further out."""
        box, width, lines = self.scenario.grid, absorber_width(self.scenario.grid), self.finer.problem.grid.axes
        further = min(self.scenario.time.end / 2, max(min(line.length for line in lines) / 4, width))
        wider = box.widened(share * (further + width))
        shape = [fast_size(round(axis.length / line.dx)) for axis, line in zip(wider.axes, lines, strict=True)]
        return dict(wider) | {"points": as_points(shape), "absorber_width": (1 + share) * width}

    @cached_property
    def second(self) -> Trial:
        """`finer`, with any layers twice as wide and further out. In a large box they move less."""
        box = self.scenario.grid
        if not absorber_width(box):
            return self.finer
        most = np.inf if len(box.axes) == 1 else max(_FREE_POINTS, 3 * box.count)
        grids = [self._wider(0.7**n) for n in range(12)]
        grid = next((own for own in grids if np.prod(own["points"]) <= most), grids[-1])
        try:
            problem = self._pose(**grid)
        except ConfigError:  # the formulas hold only inside the box
            return self.finer
        return replace(self.finer, problem=problem, dt=min(self.finer.dt, safe_step(problem, self.method) / 0.95))

    def _reach(self, replayed: bool) -> float:
        """The time to which the allowance lets the second run go, with a replay of the first if that is needed."""
        trials = [self.second, self.first] if replayed else [self.second]
        rate = sum(work(trial.problem.grid.points, trial.method, 1 / trial.dt) for trial in trials)
        return min(SECOND_SHARE * self.allowance / rate, float(self.run.t[-1]))

    def reference(self) -> tuple[Array, Array]:
        """The times of comparison, and the result's fields at them, outside the layers.

        With few snapshots, the first run is replayed to fill the times between them.
        """
        points = math.prod(map(len, self.where)) if self.run.across else len(self.run.x)
        t, most = self.run.t, min(most_times(points * len(self.scenario.fields)), _MOST_TIMES)
        fewest = min(FEWEST_TIMES, most)
        replayed = bool(np.count_nonzero(t <= self._reach(False)) < fewest)
        reach = self._reach(replayed)
        rows = np.flatnonzero(t <= reach)
        rows = rows[np.unique(evenly(t[rows], most))] if len(rows) else rows
        stored = self._stored(rows, self.outside)
        if not replayed:
            return t[rows], stored
        steps = np.unique(np.rint(np.linspace(0, np.floor(reach / self.dt * (1 + 1e-12)), fewest + 1)))
        between = self.dt * np.setdiff1d(steps, np.rint(t[rows] / self.dt))
        if not len(between):
            return t[rows], stored
        order = np.argsort(times := np.concatenate([t[rows], between]))
        return times[order], np.concatenate([stored, self.first.field(between, self.where)])[order]
