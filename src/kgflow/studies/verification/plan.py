"""Which runs check a result, and at which times they are compared with it."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from kgflow.config.scenario import FileStart, Scenario
from kgflow.errors import ConfigError
from kgflow.physics.landscape import landscape_of
from kgflow.physics.layers import absorber, absorber_width
from kgflow.physics.posing import pose
from kgflow.physics.problem import Problem
from kgflow.physics.solitons import State
from kgflow.physics.starts import Start, state_of
from kgflow.solver.integrators import INTEGRATORS
from kgflow.solver.schedule import safe_step, tolerance_of
from kgflow.space.ring import fast_size
from kgflow.space.stored import space_of
from kgflow.storage.run import Run, evenly
from kgflow.studies.accurate import start_from_file
from kgflow.studies.compared import FEWEST_TIMES, most_times
from kgflow.studies.verification.trials import Trial, work
from kgflow.support.arrays import Array, Indices

MORE_POINTS = 1.55  # no simple ratio, so that the two grids do not alias alike
SHORTER = 0.55
FREE_WORK = 2e9  # `auto` may always do this much, which takes some seconds
SECOND_SHARE = 0.7  # of the allowance; the rest is for the runs that find the cause of a difference
_MOST_TIMES = 512


def allowance(first_work: float, verify: str) -> float:
    return np.inf if verify == "full" else max(FREE_WORK, first_work / 3)


def _stored_start(run: Run) -> Start:
    spaces, state = [space_of(run, name) for name in run.fields], run.state(0)
    assert state is not None

    def start(x: Array) -> State:
        fields = [space.interpolate(phi, x) for space, phi in zip(spaces, state[0], strict=True)]
        rates = [space.of_rates.interpolate(pi, x) for space, pi in zip(spaces, state[1], strict=True)]
        return (fields[0], rates[0]) if len(spaces) == 1 else (np.array(fields), np.array(rates))

    return start


def _level_beyond(start: Start, low: float, high: float) -> Start:
    return lambda x: start(np.clip(x, low, high))


class Checks:
    """The trials for one result. Each differs from the one before it in one way: step, then grid, then box."""

    def __init__(self, run: Run, scenario: Scenario, verify: str) -> None:
        self.run, self.scenario = run, scenario
        self.method, self.dt = INTEGRATORS[scenario.solver.integrator], float(run.attrs["dt"])
        self.tolerance = float(run.attrs.get("tolerance", tolerance_of(scenario.solver)))
        self.landscape = landscape_of(scenario)
        self.start = self._start()
        self.allowance = allowance(work(scenario.grid.count, self.method, scenario.time.end / self.dt), verify)
        self.outside = absorber(scenario.grid, run.x) == 0
        self.where = run.x[self.outside]

    def _start(self) -> Start | None:
        """None to sample the scenario afresh. A start file that has gone or changed gives way to the first snapshot."""
        if not isinstance(self.scenario.initial, FileStart):
            return None
        try:
            start = start_from_file(self.scenario)
            assert start
            if self.run.t[0] > 0 or np.allclose(
                state_of(start, self.run.x)[0], self._stored(np.zeros(1, int), slice(None))[0], rtol=1e-7, atol=1e-9
            ):
                return _level_beyond(start, *self.scenario.grid.span)
        except ConfigError:
            pass
        if self.run.t[0] > 0 or len(self.run.x) != self.scenario.grid.points:
            raise ConfigError.at("initial.path", "neither the start file nor the whole first snapshot is at hand.")
        return _level_beyond(_stored_start(self.run), *self.scenario.grid.span)

    def _stored(self, rows: Indices, points: Any) -> Array:
        """(rows, fields, points)."""
        held, columns = self.run.variables, np.arange(len(self.run.x))[points]
        return np.stack([held[name][np.ix_(rows, columns)] for name in self.scenario.fields], axis=1)

    def _pose(self, **grid: object) -> Problem:
        return pose(self.scenario.with_grid(**grid), self.landscape, self.start)

    @cached_property
    def first(self) -> Trial:
        return Trial(self._pose(), self.method, self.dt, self.scenario.solver.tolerance)

    @cached_property
    def finer(self) -> Trial:
        problem = self._pose(points=fast_size(round(MORE_POINTS * self.scenario.grid.count)))
        dt = min(SHORTER * self.dt, safe_step(problem, self.method))
        return Trial(problem, self.method, dt, max(self.tolerance / 100, 1e-13))

    @cached_property
    def shorter(self) -> Trial:
        return replace(self.finer, problem=self.first.problem)

    @cached_property
    def second(self) -> Trial:
        """`finer`, with any layers twice as wide and further out."""
        box, width = self.scenario.grid, absorber_width(self.scenario.grid)
        if not width:
            return self.finer
        further = min(self.scenario.time.end / 2, max(self.finer.problem.grid.length / 4, width))
        wider = box.widened(further + width)
        points = fast_size(round(wider.length / self.finer.problem.grid.dx))
        try:
            problem = self._pose(**dict(wider) | {"points": points, "absorber_width": 2 * width})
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
        t, most = self.run.t, min(most_times(len(self.run.x) * len(self.scenario.fields)), _MOST_TIMES)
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
