"""Reading a scenario's measures as it runs, so that they need no repeat."""

import json
from typing import Any

from kgflow.analysis.measures.watcher import MeasureWatcher, key_of
from kgflow.physics.problem import Problem
from kgflow.solver.schedule import Schedule
from kgflow.solver.stepper import Stepper, Watcher


def with_measures(problem: Problem, schedule: Schedule, watcher: Watcher | None = None) -> Watcher | None:
    measures = problem.scenario.measures.values()
    return MeasureWatcher(problem, schedule, measures, watcher) if measures else watcher


def measure_attrs(stepper: Stepper) -> dict[str, Any]:
    """What a result's file keeps: each measure, and its reading if the run took one."""
    watcher = getattr(stepper, "watcher", None)
    readings = watcher.readings() if isinstance(watcher, MeasureWatcher) else {}
    entries = {
        name: {"measure": measure.model_dump(exclude_none=True), "reading": readings.get(key_of(measure))}
        for name, measure in stepper.problem.scenario.measures.items()
    }
    return {"measures": json.dumps(entries)} if entries else {}
