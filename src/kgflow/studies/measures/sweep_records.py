"""The records in which a sweep keeps its runs' measures, one for each measure of each run."""

import base64
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kgflow.analysis.measures.signal import TimeSeries
from kgflow.config.measure import events_of
from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.config.sweep import with_values
from kgflow.errors import ConfigError
from kgflow.storage.readers.continuation import continued
from kgflow.storage.record_store import RecordStore
from kgflow.studies.sweeps.request import Finer
from kgflow.support.arrays import Array
from kgflow.support.fingerprint import digest

if TYPE_CHECKING:
    from kgflow.studies.measures.sweep_run import MeasuredSimulation


class MeasureRecord(NamedTuple):
    value: float = math.nan
    error: float = math.nan
    note: str = ""
    start: float = math.nan  # of its window,
    end: float = math.nan  # the end that the window was to have,
    until: float = math.nan  # and the time up to which it was observed
    points: Sequence[int] = ()  # of the run's grid
    dt: float = math.nan
    curve_span: Sequence[float] = (0.0, 0.0, 0)  # the arguments of `linspace` for the times of a whole curve
    curve_value: str = ""
    curve_error: str = ""  # empty if it is undefined throughout

    @property
    def curve(self) -> TimeSeries:
        value, error = (np.frombuffer(base64.b64decode(text), "<f8") for text in (self.curve_value, self.curve_error))
        first, last, count = self.curve_span
        return TimeSeries(
            np.linspace(first, last, int(count))[: len(value)], value, error if len(error) else np.nan * value
        )


def _packed(values: Array) -> str:
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


def _needed_for(scenario: Scenario, name: str) -> list[str]:
    """The measure and those that decide its window."""
    return [name, *events_of(scenario.measures, name), *filter(None, [scenario.time.stop])]


def _compute(
    scenario: Scenario, names: Sequence[str], finer: Finer | None, simulation: "MeasuredSimulation | None"
) -> dict[str, MeasureRecord]:
    from kgflow.studies.measures.sweep_run import measure_sweep_run

    needed = {own: scenario.measures[own] for name in names for own in _needed_for(scenario, name)}
    run, found = measure_sweep_run(scenario.model_copy(update={"measures": needed}), finer, simulation), {}
    time = continued(scenario).time if run.points else scenario.time
    span = (*time.span, time.curve_intervals(len(scenario.grid.axes)) + 1)
    for name in names:
        value, error, note, until, curve = run.measures[name]
        packed = _packed(curve.value), "" if np.isnan(curve.error).all() else _packed(curve.error)
        window = needed[name].window(*time.span)
        found[name] = MeasureRecord(value, error, note, *window, until, run.points, run.dt, span, *packed)
    return found


def stored_measures(
    store: RecordStore,
    data: Mapping[str, Any],
    values: Mapping[str, float],
    names: Sequence[str],
    finer: Finer | None = None,
    run: "MeasuredSimulation | None" = None,
) -> dict[str, MeasureRecord]:
    """These measures of the run that has the scenario's `data` with these `values`. Missing ones are computed now.

    `run` is its simulation, if that has just been made.
    """
    try:
        scenario = run.stepper.asked if run else validate(Scenario, with_values(data, values))
    except ConfigError:  # the run's own `reason` says why
        return dict.fromkeys(names, MeasureRecord())

    def key(name: str) -> str:
        definitions = [scenario.measures[own].model_dump(exclude_none=True) for own in _needed_for(scenario, name)]
        return digest([values, definitions, scenario.verify, finer])

    keys = {name: key(name) for name in names}
    missing = [name for name in names if keys[name] not in store.index]
    for name, record in _compute(scenario, missing, finer, run).items() if missing else ():
        store.write(keys[name], record._asdict())
    return {name: MeasureRecord(**store.read(keys[name])) for name in names}
