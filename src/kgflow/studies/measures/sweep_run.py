"""The measures of one run of a sweep.

They get a simulation of their own, since the one that decides the outcome stops when that is certain.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from kgflow.analysis.context import automatic_axes, scenario_of
from kgflow.analysis.observers.measures import MeasureSet
from kgflow.analysis.observers.reading import key_of
from kgflow.config.measure import Measure
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError, SimulationError
from kgflow.solver.splitting import BlowUp
from kgflow.solver.stepper import Stepper
from kgflow.storage.run import Run
from kgflow.studies.accuracy.echoes import Arrival
from kgflow.studies.accuracy.refinement import Trial
from kgflow.studies.accuracy.verification import Verification
from kgflow.studies.adaptive_restart import AdaptiveStepper, until_settled
from kgflow.studies.measures.events import RunEnding, measure_in_turn
from kgflow.studies.measures.runs import Assessment, FirstRun, Measured, read_trial, undefined_measure
from kgflow.studies.preparation import Setup, prepare
from kgflow.studies.simulation import describe, measure, take
from kgflow.studies.sweeps.request import Finer
from kgflow.studies.sweeps.stepping import finer_setup


class MeasuredRun(NamedTuple):
    measures: dict[str, Measured]
    points: list[int]  # of each axis. Empty if the run failed
    dt: float


class _Simulation:
    """Raises TooCoarse if the run must start again."""

    def __init__(self, setup: Setup) -> None:
        problem, schedule, scenario = setup.problem, setup.schedule, setup.problem.scenario
        measure_set = MeasureSet(problem, schedule.dt, scenario.measures.values())
        self.stepper = stepper = AdaptiveStepper(setup, measure_set.observers)
        automatic = [] if scenario.is_random else automatic_axes(stepper.attrs(), len(problem.grid.axes))
        arrival, blow_up_time = Arrival(problem, automatic), math.nan
        try:
            for block in stepper.blocks():
                take(stepper, block)
                if len(block.t):
                    arrival.add(float(block.t[-1]), block.fields[-1])
        except BlowUp as failure:
            blow_up_time = failure.t
        self.readings = measure_set.readings(blow_up_time)
        end = min(stepper.time, scenario.time.end) if math.isnan(blow_up_time) else blow_up_time
        self.ending = RunEnding(schedule.start, end, scenario.time.stop, blow_up_time)
        echo_time = self.verification.echo_time(arrival) if arrival.has_arrived else math.inf
        self.first = FirstRun(
            Trial(problem, schedule.method, schedule.dt, schedule.tolerance), end, scenario.verify, echo_time
        )

    @cached_property
    def verification(self) -> Verification:
        problem, attrs = self.stepper.problem, describe(self.stepper) | {"end_time": self.ending.last}
        run = Run.of([line.x for line in problem.grid.axes], measure(problem, Stepper.first(self.stepper)), attrs, {})
        scenario = scenario_of(run)
        assert scenario
        return Verification(run, scenario, "full")

    def assess(self, measures: Sequence[Measure], cut: float | None) -> dict[str, Measured]:
        readings, scenario = self.readings, self.stepper.problem.scenario
        if missing := [own for own in measures if key_of(own) not in readings]:
            readings = read_trial(self.first.trial, missing, curves_until=-math.inf, end=cut) | readings
        assessment = Assessment(self.first, measures, readings, cut)
        if scenario.verify != "full" or scenario.temperature:
            return assessment.unverified("")
        return assessment.verified(self.verification)


def measure_sweep_run(scenario: Scenario, finer: Finer | None = None) -> MeasuredRun:
    """The measures by name. If the run cannot be made, each is undefined, with the reason."""
    try:
        run = until_settled(
            lambda choice: _Simulation(finer_setup(scenario, finer) if finer else prepare(scenario, choice))
        )
        found = measure_in_turn(scenario.measures, run.ending, run.assess)
        return MeasuredRun(found, list(run.stepper.problem.grid.shape), run.stepper.schedule.dt)
    except (ConfigError, SimulationError) as error:
        failed = undefined_measure(" ".join(str(error).split("\n")))
        return MeasuredRun(dict.fromkeys(scenario.measures, failed), [], math.nan)
