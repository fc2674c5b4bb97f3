"""The stepper of a sweep's run, which can outlast its schedule."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from kgflow.analysis.initial_state import level_beyond
from kgflow.config.scenario import Scenario
from kgflow.physics.boundaries.absorbing import absorber_width
from kgflow.solver.observers import Observer
from kgflow.solver.stepper import Block
from kgflow.solver.timestep import Schedule, schedule_with
from kgflow.storage.readers.continuation import continued
from kgflow.storage.readers.initial import initial_data_from_file
from kgflow.studies.accuracy.refinement import Widening, refined
from kgflow.studies.adaptive_restart import AdaptiveStepper
from kgflow.studies.preparation import Choice, Setup
from kgflow.studies.simulation import stop_observers, take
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


class SweepStepper(AdaptiveStepper):
    """Its blocks do not depend on its `observers`, so that neither do its `auto` settings."""

    def __init__(self, setup: Setup, observers: Sequence[Observer] = ()) -> None:
        super().__init__(setup, observers or stop_observers(setup))
        self.planned = setup.schedule

    def advance_towards(self, last: int) -> Block:
        if not self.observers:
            return super().advance_towards(last)
        stop, parts = self.block_end(last, ()), list[Block]()
        while True:
            block = self.step_to(self.block_end(stop, self.feed.strides), last)
            if self.clock[0] >= stop or self.done:
                return Block(*map(np.concatenate, zip(*parts, block, strict=True))) if parts else block
            parts += [Block(*map(np.copy, block))] if len(block.t) else []

    def review(self, block: Block) -> None:
        """Raises TooCoarse if the block shows that the run must start again."""
        if self.is_adaptive:
            take(self, block)

    def rest(self) -> Iterator[Block]:
        """The blocks that are still to come before the scenario's end."""
        while not self.done and self.clock[0] < self.planned.steps:
            yield self.advance()

    def lengthen(self) -> None:
        """Doubles the run's length, which leaves the step exactly as it is."""
        plan = self.schedule
        self.schedule = replace(plan, end=plan.end + plan.duration, snapshots=2 * plan.snapshots - 1)
        self.leg.steps, self.leg.surveyed = self.schedule.steps, (-1, {})
        self.feed.last = self.schedule.steps
