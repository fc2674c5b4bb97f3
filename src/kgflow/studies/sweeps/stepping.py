"""The stepper of a sweep's run. It can outlast its schedule, and it steps only half of a symmetric pair."""

import math
from dataclasses import replace

import numpy as np

from kgflow.analysis.initial_state import level_beyond
from kgflow.analysis.solitons.scattering.symmetric_pair import is_plain_pair
from kgflow.config.scenario import Scenario
from kgflow.grid import half_periodic
from kgflow.grid.half_periodic import HalfPeriodicAxis
from kgflow.grid.periodic import PeriodicAxis
from kgflow.physics.boundaries.absorbing import absorber_width
from kgflow.physics.model.problem import Problem
from kgflow.solver.stepper import Block
from kgflow.solver.timestep import Schedule, schedule_with
from kgflow.storage.readers.continuation import continued
from kgflow.storage.readers.initial import initial_data_from_file
from kgflow.studies.accuracy.refinement import Widening, refined
from kgflow.studies.adaptive_restart import AdaptiveStepper
from kgflow.studies.preparation import Choice, Setup
from kgflow.studies.simulation import stop_observers
from kgflow.studies.sweeps.request import Finer

_MORE_POINTS, _SHORTER = 4 / 3, 0.5  # with each level
_FURTHER = 1.5  # in layer widths: how far each level moves an absorbing end


def sampled_often(schedule: Schedule, interval: float) -> Schedule:
    """The same steps, with snapshots at most `interval` apart where the step allows it."""
    longest = min(schedule.stride, max(math.floor(interval / schedule.dt), 1))
    stride = next(n for n in range(longest, 0, -1) if schedule.stride % n == 0)
    return replace(schedule, snapshots=schedule.steps // stride + 1, stride=stride)


def finer_setup(scenario: Scenario, finer: Finer) -> Setup:
    """The setup with more points, a shorter step, and wider absorbing layers further out. Nothing is left on `auto`."""
    scenario = continued(scenario)
    dt, given = finer.dt * _SHORTER**finer.level, initial_data_from_file(scenario)
    trial = refined(
        scenario.model_copy(update={"solver": scenario.solver.model_copy(update={"dt": dt})}),
        level_beyond(given, scenario.grid.spans) if given else None,
        points=(np.atleast_1d(finer.points) * _MORE_POINTS**finer.level).tolist(),
        dt=dt,
        widening=Widening(_FURTHER * finer.level * absorber_width(scenario.grid), 1 + finer.level),
    )
    return Setup(trial.problem.scenario, Choice(), trial.problem, schedule_with(trial.problem, trial.method, dt))


def _halved(problem: Problem) -> Problem | None:
    """The problem on half the grid, if the grid has the pair's symmetry and is small enough to gain by it."""
    periodic, grid_spec = problem.grid, problem.scenario.grid
    if (
        not is_plain_pair(problem)
        or not isinstance(periodic, PeriodicAxis)
        or periodic.periodicity != "periodic"
        or grid_spec.x_min != -grid_spec.x_max
    ):
        return None
    if periodic.points % 2 or periodic.points > half_periodic.MOST_POINTS:
        return None
    half = HalfPeriodicAxis.of(periodic)
    return replace(problem, grids=(half,), state=problem.state[..., : half.points])


class SweepStepper(AdaptiveStepper):
    def __init__(self, setup: Setup) -> None:
        stops = setup.problem.scenario.time.stop is not None
        halved = None if stops else _halved(setup.problem)
        super().__init__(setup._replace(problem=halved or setup.problem), stop_observers(setup))
        self.problem, self.planned = setup.problem, setup.schedule
        self.unfolding = halved.grid.unfolding if halved and isinstance(halved.grid, HalfPeriodicAxis) else None

    def restart(self, problem: Problem) -> None:
        """Starts again from the first time, for a problem that differs in its initial condition alone."""
        self.problem, self.schedule, self.leg.steps = problem, self.planned, self.planned.steps
        self.clock[:], self.state[:], self.feed.last = 0, 0, self.planned.steps
        self.splitting.present[:] = problem.state[..., : self.splitting.problem.grid.points]

    def _whole(self, block: Block) -> Block:
        if self.unfolding is None:
            return block
        return block._replace(fields=block.fields.take(self.unfolding, -1), rates=block.rates.take(self.unfolding, -1))

    def advance(self) -> Block:
        return self._whole(super().advance())

    def now(self) -> Block:
        return self._whole(super().now())

    def lengthen(self) -> None:
        """Doubles the run's length, which leaves the step exactly as it is."""
        plan = self.schedule
        self.schedule = replace(plan, end=plan.end + plan.duration, snapshots=2 * plan.snapshots - 1)
        self.leg.steps, self.leg.surveyed = self.schedule.steps, (-1, {})
        self.feed.last = self.schedule.steps
