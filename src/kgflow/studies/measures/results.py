"""The measures of a finished result, and what its file keeps of them."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from kgflow.analysis.context import scenario_of, stored_scenario
from kgflow.analysis.measures.gauge import Reading
from kgflow.analysis.measures.snapshots import read_snapshots
from kgflow.analysis.measures.watcher import ends_of, key_of
from kgflow.config.measure import Measure
from kgflow.config.messages import validate
from kgflow.config.scenario import StoredScenario
from kgflow.errors import ConfigError
from kgflow.solver.schedule import Schedule
from kgflow.space.stored import space_of
from kgflow.storage.run import Result, Run, as_run
from kgflow.studies.measures.checks import refuse_faults
from kgflow.studies.measures.runs import Assessment, Course, Measured, without_error
from kgflow.studies.verification.plan import Checks
from kgflow.support.text import quoted

if TYPE_CHECKING:
    import pandas

COLUMNS = ("measure", "value", "error", "note")


def _stored(run: Run) -> dict[str, Any]:
    return json.loads(run.attrs.get("measures", "{}"))


def _stored_readings(run: Run) -> dict[str, Reading]:
    entries = (entry for entry in _stored(run).values() if entry["reading"])
    return {key_of(Measure(**entry["measure"])): Reading(*entry["reading"]) for entry in entries}


def _why_not_repeated(run: Run) -> str:
    scenario = scenario_of(run)
    if "imported_from" in run.attrs or "scenario" not in run.attrs:
        return "an imported file is not run again"
    if run.is_published:
        return "the paper's recipe is not run again"
    if scenario is None or run.phi.shape[1:] != scenario.grid.shape or (run.t[0], run.t[-1]) != (0, scenario.time.end):
        return "this is only part of a result"
    return ""


def _repeat(run: Run, course: Course, measures: list[Measure]) -> dict[str, Reading]:
    """Raises ConfigError if the repeat misses the stored snapshots."""
    stepper, watcher = course.stepper(measures)
    allowed = 1e-4 * (run.phi.max() - run.phi.min()) + 1e-9 * abs(run.phi.max())
    for block in stepper.blocks():
        last = block.t[-1:]
        row = min(int(np.searchsorted(run.t, last[0])), len(run.t) - 1) if len(last) else 0
        if np.array_equal(run.t[row : row + 1], last) and np.abs(run.phi[row] - block.phi[-1]).max() > allowed:
            raise ConfigError.at("", f"a repeat parts from the stored field by t = {last[0]:.4g}")
        if watcher.finished:
            break
    return watcher.readings()


def _by_running(run: Run, measures: list[Measure], verify: str) -> dict[str, Measured]:
    scenario = scenario_of(run)
    assert scenario
    checks, time = Checks(run, scenario, verify), scenario.time
    first, stride = checks.first, int(run.attrs["steps"]) // (time.snapshots - 1)
    course = Course(
        first.problem, Schedule(first.method, time.end, time.snapshots, stride, first.tolerance), scenario.grid
    )
    readings = _stored_readings(run)
    if missing := [measure for measure in measures if key_of(measure) not in readings]:
        readings |= _repeat(run, course, missing)
    assessment = Assessment(course, measures, readings, verify)
    if scenario.temperature:
        return assessment.unverified("No error: a second run would draw other noise. A sweep over `seed` gives one.")
    if verify == "off":
        return assessment.unverified("No error: the scenario has `verify: off`.")
    return assessment.verified(checks.second)


def measure_run(run: Run, measures: Mapping[str, Measure], verify: str) -> dict[str, Measured]:
    """What the run did not read as it went is read from a repeat, or else from its snapshots."""
    if measures and not (reason := _why_not_repeated(run)):
        try:
            found = _by_running(run, list(measures.values()), verify)
            return {name: found[key_of(measure)] for name, measure in measures.items()}
        except ConfigError as error:
            reason = str(error).rstrip(".")
    return {
        name: without_error(read_snapshots(run, measure), f"From the snapshots, and with no error: {reason}.")
        for name, measure in measures.items()
    }


def measure_table(
    result: Result, measures: Mapping[str, Any] | None = None, verify: str | None = None
) -> "pandas.DataFrame":
    """One row a measure: its value, its error, and a note wherever either is undefined.

    `measures` are written as in config.yaml, and are by default those with which the result was run.
    This makes the second run. `verify` is `auto`, `full` or `off`; by default, what the scenario says.
    """
    import pandas

    run = as_run(result)
    verify = verify or str(run.attrs.get("verify", "auto"))
    if verify not in ("auto", "full", "off"):
        raise ConfigError.at("verify", f"{quoted(verify)} is not a known choice; use `auto`, `full` or `off`.")
    if measures is None:
        checked = {name: Measure(**entry["measure"]) for name, entry in _stored(run).items()}
    else:
        checked = validate(StoredScenario, {"file": "", "measures": measures}).measures
        refuse_faults(checked, stored_scenario(run), ends_of(space_of(run)), (float(run.t[0]), float(run.t[-1])))
    rows = [(name, *measured) for name, measured in measure_run(run, checked, verify).items()]
    return pandas.DataFrame(rows, columns=COLUMNS)
