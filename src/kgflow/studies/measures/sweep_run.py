"""The measures of one run of a sweep.

They are read during the simulation that gives the run's record, or during one of their own that takes the same steps.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from kgflow.analysis.context import automatic_axes, scenario_of
from kgflow.analysis.observers.measures import MeasureSet
from kgflow.analysis.observers.reading import key_of
from kgflow.config.measure import Measure
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError, SimulationError
from kgflow.solver.splitting import BlowUp
from kgflow.solver.stepper import Block, Stepper
from kgflow.storage.run import Run
from kgflow.studies.accuracy.echoes import Arrival
from kgflow.studies.accuracy.refinement import Trial
from kgflow.studies.accuracy.verification import Verification
from kgflow.studies.adaptive_restart import until_settled
from kgflow.studies.measures.events import RunEnding, measure_in_turn
from kgflow.studies.measures.runs import Assessment, FirstRun, Measured, read_trial, undefined_measure
from kgflow.studies.preparation import Choice, Setup, prepare
from kgflow.studies.simulation import describe, measure
from kgflow.studies.sweeps.request import Finer
from kgflow.studies.sweeps.stepping import SweepStepper, finer_setup


class MeasuredRun(NamedTuple):
    measures: dict[str, Measured]
    points: list[int]  # of each axis. Empty if the run failed
    dt: float


class MeasuredSimulation:
    """One attempt at a run, with the observers of its measures."""

    def __init__(self, setup: Setup) -> None:
        problem = setup.problem
        self.measure_set = MeasureSet(problem, setup.schedule.dt, problem.scenario.measures.values())
        self.stepper = SweepStepper(setup, self.measure_set.observers)
        automatic = [] if problem.scenario.is_random else automatic_axes(self.stepper.attrs(), len(problem.grid.axes))
        self.arrival = Arrival(problem, automatic)

    def see(self, block: Block) -> None:
        if len(block.t):
            self.arrival.add(float(block.t[-1]), block.fields[-1])

    def finish(self, blocks: Iterable[Block]) -> "MeasuredSimulation":
        """Takes the stepper's remaining `blocks`. Raises TooCoarse if the run must start again."""
        stepper, blow_up_time, arrival = self.stepper, math.nan, self.arrival
        problem, schedule, scenario = stepper.problem, stepper.planned, stepper.problem.scenario
        try:
            for block in blocks:
                stepper.review(block)
                self.see(block)
        except BlowUp as failure:
            blow_up_time = failure.t
        self.readings = self.measure_set.readings(blow_up_time)
        end = min(stepper.time, scenario.time.end) if math.isnan(blow_up_time) else blow_up_time
        self.ending = RunEnding(schedule.start, end, scenario.time.stop, blow_up_time)
        echo_time = self.verification.echo_time(arrival) if arrival.has_arrived else math.inf
        self.first = FirstRun(
            Trial(problem, schedule.method, schedule.dt, schedule.tolerance), end, scenario.verify, echo_time
        )
        return self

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


def _simulated(scenario: Scenario, finer: Finer | None, choice: Choice) -> MeasuredSimulation:
    run = MeasuredSimulation(finer_setup(scenario, finer) if finer else prepare(scenario, choice))
    return run.finish(run.stepper.blocks())


def measure_sweep_run(
    scenario: Scenario, finer: Finer | None = None, run: MeasuredSimulation | None = None
) -> MeasuredRun:
    """The measures by name, from a finished `run` or a new one.

    If none can be made, each is undefined, with the reason.
    """
    try:
        run = run or until_settled(partial(_simulated, scenario, finer))
        found = measure_in_turn(scenario.measures, run.ending, run.assess)
        return MeasuredRun(found, list(run.stepper.problem.grid.shape), run.stepper.schedule.dt)
    except (ConfigError, SimulationError) as error:
        failed = undefined_measure(" ".join(str(error).split("\n")))
        return MeasuredRun(dict.fromkeys(scenario.measures, failed), [], math.nan)
