"""Pairs that differ only in speed share their checks and their stepper, which cost more than a short run does.

Speeds are divided by a fixed ladder. A pair between two rungs that both pass every check, with one ring and one step,
passes too. So what a member gives depends on nothing that ran before it.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from kgflow.analysis.collision import CollisionWatch, is_plain_pair
from kgflow.config.scenario import KinkAntikink, Scenario
from kgflow.errors import ConfigError
from kgflow.physics.starts import make_start, state_of
from kgflow.physics.starts.relaxed import Relaxed
from kgflow.studies.accurate import prepare
from kgflow.studies.simulation import describe
from kgflow.studies.sweeps.stepping import MemberStepper, sampled_often

_RUNGS = 20  # from rest to the speed of light


class Sibling(NamedTuple):
    stepper: MemberStepper
    attrs: dict[str, Any]  # as the health checks need them


def _at_rung(scenario: Scenario, rung: int) -> Scenario:
    return scenario.model_copy(update={"initial": scenario.initial.model_copy(update={"velocity": rung / _RUNGS})})


@lru_cache(maxsize=4)
def _shared(slower: str, rung: int) -> Sibling | None:
    """`slower` is the scenario at `rung`, as JSON."""
    scenario = Scenario.model_validate_json(slower)
    try:
        setups = [prepare(_at_rung(scenario, place)) for place in (rung, rung + 1)]
    except ConfigError:
        return None
    for setup in setups:
        problem = setup.problem
        if not is_plain_pair(problem) or isinstance(problem.start, Relaxed) or setup.schedule != setups[0].schedule:
            return None
        if problem.grid.attrs().get("wrap") != "periodic":
            return None
    schedule = sampled_often(setups[0].schedule, CollisionWatch(setups[0].problem).interval)
    stepper = MemberStepper(setups[0]._replace(schedule=schedule))
    return Sibling(stepper, describe(stepper))


def as_sibling(scenario: Scenario) -> Sibling | None:
    """With its stepper at the start of `scenario`, until the next call. None if it needs checks of its own."""
    start = scenario.initial
    if not isinstance(start, KinkAntikink) or "auto" in (scenario.solver.dt, scenario.grid.points):
        return None
    # Of the health checks only these two read the speed: the second run, and sine-Gordon's exact solution.
    if scenario.verify == "full" or scenario.potential.type == "sine_gordon":
        return None
    if not 0 < (rung := math.floor(start.velocity * _RUNGS)) < _RUNGS - 1:
        return None
    if sibling := _shared(_at_rung(scenario, rung).model_dump_json(), rung):
        problem = sibling.stepper.problem
        own = make_start(scenario, problem.landscape)
        sibling.stepper.restart(replace(problem, scenario=scenario, start=own, state=state_of(own, problem.grid.x)))
    return sibling
