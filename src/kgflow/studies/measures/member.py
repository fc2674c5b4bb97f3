"""The measures of one member of a sweep.

They have a run of their own. The member's other run stops when its outcome is certain, or goes on until it is.
"""

import math
from functools import partial

import numpy as np

from kgflow.analysis.context import scenario_of
from kgflow.analysis.measures.watcher import MeasureWatcher, key_of
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError, SimulationError
from kgflow.solver.stepper import Block
from kgflow.storage.run import Run
from kgflow.studies.accurate import Choice, prepare
from kgflow.studies.guard import GuardedStepper, until_settled
from kgflow.studies.measures.runs import Assessment, Course, Measured
from kgflow.studies.simulation import describe, measure, take
from kgflow.studies.verification.plan import Checks
from kgflow.studies.verification.trials import Trial


def _second_trial(stepper: GuardedStepper) -> Trial:
    problem = stepper.problem
    start = Block(np.zeros(1), problem.state[:1], problem.state[1:], np.zeros(1), np.zeros(1))
    run = Run.of([line.x for line in problem.grid.axes], measure(problem, start), describe(stepper), {})
    scenario = scenario_of(run)
    assert scenario
    return Checks(run, scenario, "full").second


def _measure(scenario: Scenario, choice: Choice) -> dict[str, Measured]:
    setup, measures = prepare(scenario, choice), list(scenario.measures.values())
    watcher = MeasureWatcher(setup.problem, setup.schedule, measures)
    stepper = GuardedStepper(setup, watcher)
    for block in stepper.blocks():
        take(stepper, block)
        if watcher.finished:
            break
    course = Course(setup.problem, setup.schedule, setup.problem.scenario.grid)
    assessment = Assessment(course, measures, watcher.readings(), scenario.verify)
    is_verified = scenario.verify == "full" and not scenario.temperature
    return assessment.verified(_second_trial(stepper)) if is_verified else assessment.unverified("")


def measure_member(scenario: Scenario) -> dict[str, Measured]:
    """By `key_of`. If the member cannot be run, each is undefined, with the reason."""
    try:
        return until_settled(partial(_measure, scenario))
    except (ConfigError, SimulationError) as error:
        failed = Measured(math.nan, math.nan, " ".join(str(error).split("\n")))
        return dict.fromkeys(map(key_of, scenario.measures.values()), failed)
