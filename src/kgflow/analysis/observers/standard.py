"""The observers that every run gets, so that its standard tables do not depend on the number of snapshots."""

import json
from collections.abc import Sequence

from kgflow.analysis.observers.accumulator import MeasureAccumulator
from kgflow.analysis.observers.edge_power import EdgePowerObserver
from kgflow.analysis.observers.measures import MeasureSet
from kgflow.analysis.observers.probe import ProbeObserver, Where
from kgflow.analysis.observers.reading import observer_name
from kgflow.analysis.observers.recorder import Recorder
from kgflow.analysis.observers.scope import Scope, is_within
from kgflow.analysis.observers.solitons import SolitonObserver, lines_to_track
from kgflow.analysis.observers.spread import SpreadObserver
from kgflow.config.scenario import Scenario
from kgflow.physics.model.problem import Problem
from kgflow.solver.observers import Observer
from kgflow.solver.timestep import Schedule


def standard_observers(scope: Scope, spacing: float, probe: Where = 0.0) -> list[Recorder]:
    """The standard observers that need samples closer than snapshots `spacing` apart."""
    assert scope.problem
    observers = [
        ProbeObserver(scope, probe),
        SpreadObserver(scope),
        EdgePowerObserver(scope),
        *(SolitonObserver(scope, layer) for layer in lines_to_track(scope.problem)),
    ]
    return [
        own for own in observers if not own.is_idle and own.intervals and not is_within(spacing, own.intervals.needed)
    ]


def observers_of_run(problem: Problem, schedule: Schedule, probe: Where | None) -> list[Observer]:
    """The observers of a run's measures and, given a `probe`, the standard ones."""
    observers: list[Observer] = []
    if probe is not None and schedule.stride > 1:
        scope = Scope.of_problem(problem, schedule.start, schedule.end)
        observers += standard_observers(scope, schedule.stride * schedule.dt, probe)
    if measures := problem.scenario.measures.values():
        observers += MeasureSet(problem, schedule.dt, measures).observers
    return observers


def observer_attrs(scenario: Scenario, observers: Sequence[Observer]) -> dict[str, str]:
    """What a result's file keeps: the version of each observer, and each measure with its reading if it has one."""
    finished = (own for own in observers if isinstance(own, MeasureAccumulator) and own.finished)
    readings = {own.name: own.reading()[:-1] for own in finished}  # without the curve
    measures = {
        name: {"measure": measure.model_dump(exclude_none=True), "reading": readings.get(observer_name(measure))}
        for name, measure in scenario.measures.items()
    }
    attrs = {"measures": measures, "observers": {observer.name: observer.version for observer in observers}}
    return {name: json.dumps(entries) for name, entries in attrs.items() if entries}
