"""Which runs check a result, and at which times they are compared with it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from kgflow.analysis.context import automatic_axes, end_of
from kgflow.analysis.initial_state import initial_condition_of
from kgflow.config.scenario import Scenario
from kgflow.physics.boundaries.absorbing import absorber_width, layer_along
from kgflow.physics.setup.build import build_problem
from kgflow.solver.integrators import INTEGRATORS
from kgflow.solver.timestep import safe_step, tolerance_of
from kgflow.storage.run import Run, evenly
from kgflow.studies.accuracy.compared import FEWEST_TIMES, finer_shape, most_times, thinned
from kgflow.studies.accuracy.echoes import Arrival, echo_margins, is_lone_soliton
from kgflow.studies.accuracy.refinement import Trial, Widening, refined, refined_grid, work
from kgflow.support.arrays import Array, Indices

MORE_POINTS = 1.55  # no simple ratio, so that the two grids do not alias alike
SHORTER = 0.55
FREE_WORK = 2e9  # `auto` may always do this much, which takes some seconds
VERIFICATION_SHARE = 0.7  # of the allowance; the rest is for the runs that find the cause of a difference
_MOST_TIMES = 512
_FREE_POINTS = 2**19  # the verification run of a 2D or 3D grid may have so many, or three times the first's
# In lengths of the domain. With less room than light needs, the wider run has echoes too, but not the same ones.
_LEAST_MARGIN, _MOST_MARGIN = 0.23, 2.17


def allowance(first_work: float, verify: str) -> float:
    return np.inf if verify == "full" else max(FREE_WORK, first_work / 3)


class Verification:
    """The trials for one result. Each differs from the one before it in one way: step, then grid, then domain."""

    def __init__(self, run: Run, scenario: Scenario, verify: str, at_a_point: bool = False) -> None:
        self.run, self.scenario, self.verify, self.is_at_a_point = run, scenario, verify, at_a_point
        self.method, self.dt = INTEGRATORS[scenario.solver.integrator], float(run.attrs["dt"])
        self.tolerance = float(run.attrs.get("tolerance", tolerance_of(scenario.solver)))
        self.initial_data = initial_condition_of(run, scenario)
        self.automatic_axes = automatic_axes(run.attrs, len(run.axes))
        self.duration = end_of(run, scenario) - scenario.time.first
        self.allowance = allowance(work(scenario.grid.count, self.method, self.duration / self.dt), verify)
        self.outside = thinned([np.flatnonzero(layer_along(scenario.grid, n, x) == 0) for n, x in enumerate(run.axes)])
        self.where = [x[own] for x, own in zip(run.axes, self.outside, strict=True)]

    def _stored(self, rows: Indices, points: Sequence[Indices]) -> Array:
        """(rows, fields, points), at all combinations of the `points` along each axis."""
        found = np.stack([self.run.variables[name][np.ix_(rows, *points)] for name in self.scenario.fields], axis=1)
        return found.reshape(*found.shape[:2], math.prod(map(len, points)))

    @cached_property
    def first(self) -> Trial:
        return Trial(
            build_problem(self.scenario, initial_data=self.initial_data),
            self.method,
            self.dt,
            self.scenario.solver.tolerance,
        )

    def _refined(self, widening: Widening | None = None) -> Trial:
        points, tolerance = finer_shape(self.scenario.grid.shape, MORE_POINTS), max(self.tolerance / 100, 1e-13)
        return refined(
            self.scenario,
            self.initial_data,
            points=points,
            dt=SHORTER * self.dt,
            widening=widening,
            tolerance=tolerance,
        )

    @cached_property
    def finer(self) -> Trial:
        trial = self._refined()
        return replace(trial, dt=min(trial.dt, safe_step(trial.problem, self.method)))

    @cached_property
    def shorter(self) -> Trial:
        return replace(self.finer, problem=self.first.problem)

    @cached_property
    def echo_margins(self) -> dict[int, float]:
        if is_lone_soliton(self.first.problem) and not self.is_at_a_point:
            return {}
        return echo_margins(self.first.problem, self.initial_data, self.automatic_axes)

    @cached_property
    def at_a_point(self) -> "Verification":
        """The trials for a measure at one point, which even a lone soliton changes by coming round again."""
        is_same = not (self.automatic_axes and is_lone_soliton(self.first.problem))
        return self if is_same else Verification(self.run, self.scenario, self.verify, at_a_point=True)

    def _widening(self, share: float) -> Widening:
        """This share of the widening that would hide every boundary but those that the user chose."""
        grid_spec, width = self.scenario.grid, absorber_width(self.scenario.grid)
        further = min(self.duration / 2, max(min(axis.length for axis in grid_spec.axes) / 4, width))
        margins = {
            axis: share * min(margin, _MOST_MARGIN * grid_spec.axes[axis].length)
            for axis, margin in self.echo_margins.items()
        }
        return Widening(share * (further + width), 1 + share, margins)

    def _can_afford(self, widening: Widening) -> bool:
        grid_spec = self.scenario.grid
        points = refined_grid(grid_spec, self.finer.problem.grid.shape, widening).count
        if len(grid_spec.axes) > 1 and points > max(_FREE_POINTS, 3 * grid_spec.count):
            return False
        if all(margin <= _LEAST_MARGIN * grid_spec.axes[axis].length for axis, margin in widening.open_margins.items()):
            return True
        return work(points, self.method, self.duration / self.finer.dt) <= VERIFICATION_SHARE * self.allowance

    @cached_property
    def verification(self) -> Trial:
        """`finer` in a wider domain, if it has absorbing layers or stands for open space. A large one widens less."""
        grid_spec = self.scenario.grid
        if not (absorber_width(grid_spec) or self.echo_margins):
            return self.finer
        options = [self._widening(0.7**n) for n in range(12)]
        trial = self._refined(next(filter(self._can_afford, options), options[-1]))
        if trial.problem.scenario.grid.spans == grid_spec.spans:
            return self.finer
        return replace(trial, dt=min(self.finer.dt, safe_step(trial.problem, self.method) / 0.95))

    def echo_time(self, arrival: Arrival) -> float:
        """The time after which waves may have come back from a boundary that stands for open space."""
        return arrival.quiet_until if arrival.has_arrived and self.echo_margins else math.inf

    def _reach(self, replayed: bool) -> float:
        """The time to which the allowance lets the verification run go, with a replay of the first if needed."""
        trials = [self.verification, self.first] if replayed else [self.verification]
        rate = sum(work(trial.problem.grid.points, trial.method, 1 / trial.dt) for trial in trials)
        return min(self.scenario.time.first + VERIFICATION_SHARE * self.allowance / rate, float(self.run.t[-1]))

    def reference(self) -> tuple[Array, Array]:
        """The times of comparison, and the result's fields at them, outside the absorbing layers.

        With few snapshots, the first run is replayed to fill the times between them.
        """
        points = math.prod(map(len, self.where))
        t, most = self.run.t, min(most_times(points * len(self.scenario.fields)), _MOST_TIMES)
        fewest = min(FEWEST_TIMES, most)
        replayed = bool(np.count_nonzero(t <= self._reach(False)) < fewest)
        reach = self._reach(replayed)
        rows = np.flatnonzero(t <= reach)
        rows = rows[np.unique(evenly(t[rows], most))] if len(rows) else rows
        stored = self._stored(rows, self.outside)
        if not replayed:
            return t[rows], stored
        start = self.scenario.time.first
        steps = np.unique(np.rint(np.linspace(0, np.floor((reach - start) / self.dt * (1 + 1e-12)), fewest + 1)))
        between = start + self.dt * np.setdiff1d(steps, np.rint((t[rows] - start) / self.dt))
        if not len(between):
            return t[rows], stored
        order = np.argsort(times := np.concatenate([t[rows], between]))
        return times[order], np.concatenate([stored, self.first.field(between, self.where)])[order]
