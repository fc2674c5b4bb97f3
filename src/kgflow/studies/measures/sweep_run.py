"""The measures of one run of a sweep.

They get a simulation of their own, since the one that decides the outcome stops when that is certain.
"""

import math
from functools import partial

import numpy as np

from kgflow.analysis.context import scenario_of
from kgflow.analysis.observers.accumulator import key_of
from kgflow.analysis.observers.measures import MeasureSet
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError, SimulationError
from kgflow.solver.stepper import Block
from kgflow.storage.run import Run
from kgflow.studies.accuracy.refinement import Trial
from kgflow.studies.accuracy.verification import Verification
from kgflow.studies.adaptive_restart import AdaptiveStepper, until_settled
from kgflow.studies.measures.runs import Assessment, Measured
from kgflow.studies.preparation import Choice, prepare
from kgflow.studies.simulation import describe, measure, take


def _verification_trial(stepper: AdaptiveStepper) -> Trial:
    problem = stepper.problem
    start = Block(np.zeros(1), problem.state[:1], problem.state[1:], np.zeros(1), np.zeros(1))
    run = Run.of([line.x for line in problem.grid.axes], measure(problem, start), describe(stepper), {})
    scenario = scenario_of(run)
    assert scenario
    return Verification(run, scenario, "full").verification


def _measure(scenario: Scenario, choice: Choice) -> dict[str, Measured]:
    setup, measures = prepare(scenario, choice), list(scenario.measures.values())
    problem, schedule = setup.problem, setup.schedule
    measure_set = MeasureSet(problem, schedule.dt, measures)
    stepper = AdaptiveStepper(setup, measure_set.observers)
    for block in stepper.blocks():
        take(stepper, block)
        if stepper.feed.finished:
            break
    first = Trial(problem, schedule.method, schedule.dt, schedule.tolerance)
    assessment = Assessment(first, measures, measure_set.readings(), scenario.verify)
    is_verified = scenario.verify == "full" and not scenario.temperature
    return assessment.verified(_verification_trial(stepper)) if is_verified else assessment.unverified("")


def measure_sweep_run(scenario: Scenario) -> dict[str, Measured]:
    """The measures by name. If the simulation fails, each is undefined, with the reason."""
    try:
        found = until_settled(partial(_measure, scenario))
        return {name: found[key_of(measure)] for name, measure in scenario.measures.items()}
    except (ConfigError, SimulationError) as error:
        failed = Measured(math.nan, math.nan, " ".join(str(error).split("\n")))
        return dict.fromkeys(scenario.measures, failed)
