"""The measures of a finished result, and what its file keeps of them."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from kgflow.analysis.context import fields_at, scenario_of, stored_scenario
from kgflow.analysis.measures.reach import ends_of
from kgflow.analysis.observers.accumulator import MeasureAccumulator, Reading, key_of, observer_name
from kgflow.analysis.observers.measures import MeasureSet
from kgflow.analysis.observers.replay import NotRepeatable, refuse_unrepeatable, replay
from kgflow.analysis.observers.scope import Scope
from kgflow.analysis.observers.stored import stored_version
from kgflow.analysis.observers.versions import is_outdated
from kgflow.config.measure import Measure
from kgflow.config.messages import validate
from kgflow.config.scenario import StoredScenario
from kgflow.errors import ConfigError
from kgflow.grid.stored import grid_of
from kgflow.storage.run import Result, Run, as_run, evenly
from kgflow.studies.accuracy.echoes import Arrival
from kgflow.studies.accuracy.setting import verify_setting
from kgflow.studies.accuracy.verification import Verification
from kgflow.studies.measures.checks import refuse_faults
from kgflow.studies.measures.runs import Assessment, Measured, without_error
from kgflow.studies.measures.snapshots import read_snapshots

if TYPE_CHECKING:
    import pandas

COLUMNS = ("measure", "value", "error", "note")
_ECHO_TIMES = 17  # snapshots in which waves are sought at the boundaries


def _stored(run: Run) -> dict[str, Any]:
    return json.loads(run.attrs.get("measures", "{}"))


def _stored_readings(run: Run) -> dict[str, Reading]:
    found = {}
    for entry in _stored(run).values():
        measure = Measure(**entry["measure"])
        if entry["reading"] and not is_outdated(stored_version(run, observer_name(measure)), MeasureAccumulator):
            found[key_of(measure)] = Reading(*entry["reading"])
    return found


def _repeat(run: Run, measures: list[Measure]) -> dict[str, Reading]:
    def observers(scope: Scope, dt: float) -> list[MeasureAccumulator]:
        assert scope.problem
        sets.append(MeasureSet(scope.problem, dt, measures))
        return sets[0].observers

    sets: list[MeasureSet] = []
    replay(run, observers)
    return sets[0].readings()


def _by_running(run: Run, measures: list[Measure], verify: str) -> dict[str, Measured]:
    """Raises NotRepeatable."""
    refuse_unrepeatable(run)
    scenario = scenario_of(run)
    if scenario is None or run.phi.shape[1:] != scenario.grid.shape or (run.t[0], run.t[-1]) != scenario.time.span:
        raise NotRepeatable("this is only part of a result")
    checks, readings = Verification(run, scenario, verify), _stored_readings(run)
    if missing := [measure for measure in measures if key_of(measure) not in readings]:
        readings |= _repeat(run, missing)
    arrival = Arrival(checks.first.problem, checks.automatic_axes)
    for row in np.unique(evenly(run.t, _ECHO_TIMES)).tolist() if arrival.axes else ():
        arrival.add(float(run.t[row]), fields_at(run, [row])[0])
    assessment = Assessment(checks.first, measures, readings, verify, checks.echo_time(arrival))
    if scenario.temperature:
        return assessment.unverified("No error: a second run would draw other noise. A sweep over `seed` gives one.")
    if verify == "off":
        return assessment.unverified("No error: the scenario has `verify: off`.")
    return assessment.verified(checks)


def measure_run(run: Run, measures: Mapping[str, Measure], verify: str) -> dict[str, Measured]:
    """What the run did not read as it went is read from a replay, or else from its snapshots."""
    if not measures:
        return {}
    try:
        found = _by_running(run, list(measures.values()), verify)
        return {name: found[key_of(measure)] for name, measure in measures.items()}
    except (NotRepeatable, ConfigError) as error:
        note = f"From the snapshots, and with no error: {str(error).rstrip('.')}."
    return {name: without_error(read_snapshots(run, measure), note) for name, measure in measures.items()}


def measure_table(
    result: Result, measures: Mapping[str, Any] | None = None, verify: str | None = None
) -> "pandas.DataFrame":
    """Compute measures, each with an error from a finer verification run.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        measures: written as in config.yaml. By default they are those with which the result was run.
        verify: how much of the verification run to make: "auto", "full" or "off". By default the scenario decides.

    Returns:
        One row for each measure, with its value, its error, and a note wherever either is undefined.

    Example:
        measure_table(result, {"peak": {"formula": "phi", "at": 1, "take": "max"}})
    """
    import pandas

    run = as_run(result)
    verify = verify_setting(run, verify)
    if measures is None:
        checked = {name: Measure(**entry["measure"]) for name, entry in _stored(run).items()}
    else:
        checked = validate(StoredScenario, {"file": "", "measures": measures}).measures
        refuse_faults(checked, stored_scenario(run), ends_of(grid_of(run)), (float(run.t[0]), float(run.t[-1])))
    rows = [(name, *measured) for name, measured in measure_run(run, checked, verify).items()]
    return pandas.DataFrame(rows, columns=COLUMNS)
