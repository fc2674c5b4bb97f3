"""The measures of one run of a sweep.

They get a simulation of their own, since the one that decides the outcome stops when that is certain.
"""

import math
from functools import partial

from kgflow.analysis.context import automatic_axes, scenario_of
from kgflow.analysis.observers.accumulator import key_of
from kgflow.analysis.observers.measures import MeasureSet
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError, SimulationError
from kgflow.solver.stepper import Stepper
from kgflow.storage.run import Run
from kgflow.studies.accuracy.echoes import Arrival
from kgflow.studies.accuracy.refinement import Trial
from kgflow.studies.accuracy.verification import Verification
from kgflow.studies.adaptive_restart import AdaptiveStepper, until_settled
from kgflow.studies.measures.runs import Assessment, Measured
from kgflow.studies.preparation import Choice, prepare
from kgflow.studies.simulation import describe, measure, take


def _verification_of(stepper: AdaptiveStepper) -> Verification:
    problem = stepper.problem
    start = Stepper.first(stepper)
    run = Run.of([line.x for line in problem.grid.axes], measure(problem, start), describe(stepper), {})
    scenario = scenario_of(run)
    assert scenario
    return Verification(run, scenario, "full")


def _measure(scenario: Scenario, choice: Choice) -> dict[str, Measured]:
    setup, measures = prepare(scenario, choice), list(scenario.measures.values())
    problem, schedule = setup.problem, setup.schedule
    measure_set = MeasureSet(problem, schedule.dt, measures)
    stepper = AdaptiveStepper(setup, measure_set.observers)
    automatic = [] if scenario.is_random else automatic_axes(stepper.attrs(), len(problem.grid.axes))
    arrival = Arrival(problem, automatic)
    for block in stepper.blocks():
        take(stepper, block)
        if len(block.t):
            arrival.add(float(block.t[-1]), block.fields[-1])
        if stepper.feed.finished:
            break
    first = Trial(problem, schedule.method, schedule.dt, schedule.tolerance)
    echo_time = _verification_of(stepper).echo_time(arrival) if arrival.has_arrived else math.inf
    assessment = Assessment(first, measures, measure_set.readings(), scenario.verify, echo_time)
    if scenario.verify != "full" or scenario.temperature:
        return assessment.unverified("")
    return assessment.verified(_verification_of(stepper))


def measure_sweep_run(scenario: Scenario) -> dict[str, Measured]:
    """The measures by name. If the simulation fails, each is undefined, with the reason."""
    try:
        found = until_settled(partial(_measure, scenario))
        return {name: found[key_of(measure)] for name, measure in scenario.measures.items()}
    except (ConfigError, SimulationError) as error:
        failed = Measured(math.nan, math.nan, " ".join(str(error).split("\n")))
        return dict.fromkeys(scenario.measures, failed)
