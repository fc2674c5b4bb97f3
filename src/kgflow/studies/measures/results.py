"""The measures of a finished result, and what its file keeps of them."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from kgflow.analysis.context import end_of, fields_at, scenario_of, stored_scenario
from kgflow.analysis.measures.reach import ends_of
from kgflow.analysis.measures.signal import TimeSeries
from kgflow.analysis.observers.accumulator import MeasureAccumulator
from kgflow.analysis.observers.measures import MeasureSet
from kgflow.analysis.observers.reading import Reading, curve_names, key_of, observer_name
from kgflow.analysis.observers.replay import NotRepeatable, refuse_unrepeatable, replay
from kgflow.analysis.observers.scope import Scope
from kgflow.analysis.observers.stored import stored_version
from kgflow.analysis.observers.versions import is_outdated
from kgflow.config.measure import Measure, events_of
from kgflow.config.messages import validate
from kgflow.config.scenario import StoredScenario
from kgflow.errors import ConfigError
from kgflow.grid.stored import grid_of
from kgflow.solver.splitting import BlowUp
from kgflow.solver.stepper import SplittingStepper
from kgflow.storage.datasets import as_run
from kgflow.storage.field_checksums import CHECKSUMS
from kgflow.storage.run import BLOW_UP_TIME, Result, Run, evenly
from kgflow.studies.accuracy.echoes import Arrival
from kgflow.studies.accuracy.setting import verify_setting
from kgflow.studies.accuracy.verification import Verification
from kgflow.studies.measures.checks import refuse_faults
from kgflow.studies.measures.events import RunEnding, measure_in_turn
from kgflow.studies.measures.runs import Assessment, FirstRun, Measured, read_trial, without_error
from kgflow.studies.measures.snapshots import read_snapshots
from kgflow.support.text import quoted, suggest

if TYPE_CHECKING:
    import pandas

COLUMNS = ("measure", "value", "error", "note")
CURVE_COLUMNS = ("measure", "t", "value", "error")
_STOP = "time.stop"  # no measure can have this name
_ECHO_TIMES = 17  # snapshots in which waves are sought at the boundaries


def _stored(run: Run) -> dict[str, Any]:
    return json.loads(run.attrs.get("measures", "{}"))


def _stored_readings(run: Run, with_curves: bool) -> dict[str, Reading]:
    found = {}
    for entry in _stored(run).values() if CHECKSUMS in run.attrs else ():  # else nothing ties them to these fields
        measure = Measure(**entry["measure"])
        if not entry["reading"] or is_outdated(stored_version(run, observer_name(measure)), MeasureAccumulator):
            continue
        if not with_curves:
            found[key_of(measure)] = Reading(*entry["reading"])
        elif run.samples.keys() >= set(names := curve_names(measure)):
            found[key_of(measure)] = Reading(*entry["reading"])._replace(
                curve=TimeSeries(*(run.samples[n] for n in names))
            )
    return found


def _repeat(run: Run, measures: Sequence[Measure], **keys: Any) -> dict[str, Reading]:
    """The `keys` are those of MeasureSet."""

    def observers(scope: Scope, dt: float) -> list[MeasureAccumulator]:
        assert scope.problem
        sets.append(MeasureSet(scope.problem, dt, measures, **keys))
        return sets[0].observers

    sets: list[MeasureSet] = []
    replay(run, observers)
    return sets[0].readings()


class _RepeatableRun:
    """A whole run of kgflow's, which can be read again and verified. Raises NotRepeatable for any other result."""

    def __init__(self, run: Run, verify: str, with_curves: bool) -> None:
        refuse_unrepeatable(run)
        scenario = scenario_of(run)
        if scenario is None or run.phi.shape[1:] != scenario.grid.shape:
            raise NotRepeatable("this is only part of a result")
        if (run.t[0], run.t[-1]) != (scenario.time.first, end_of(run, scenario)):
            raise NotRepeatable("this is only part of a result")
        self.run, self.scenario, self.checks = run, scenario, Verification(run, scenario, verify)
        self.blow_up_time = float(run.attrs.get(BLOW_UP_TIME, math.nan))
        self.curves_until = math.inf if with_curves else -math.inf
        # The readings of a run that blew up end with its last snapshot, a few steps too early.
        self.stored = _stored_readings(run, with_curves) if math.isnan(self.blow_up_time) else {}
        arrival = Arrival(self.checks.first.problem, self.checks.automatic_axes)
        for row in np.unique(evenly(run.t, _ECHO_TIMES)).tolist() if arrival.axes else ():
            arrival.add(float(run.t[row]), fields_at(run, [row])[0])
        self.first = FirstRun(self.checks.first, float(run.t[-1]), verify, self.checks.echo_time(arrival))

    def assess(self, measures: Sequence[Measure], cut: float | None) -> dict[str, Measured]:
        readings, curves_until = dict(self.stored), self.curves_until
        self.curves_until = -math.inf  # the later rounds are for events, and need no curves
        if missing := [measure for measure in measures if key_of(measure) not in readings]:
            read = (
                partial(_repeat, self.run) if math.isnan(self.blow_up_time) else partial(read_trial, self.first.trial)
            )
            readings = read(missing, curves_until=curves_until, end=cut) | readings
        assessment = Assessment(self.first, measures, readings, cut)
        if self.scenario.temperature:
            return assessment.unverified(
                "No error: a verification run would draw other noise. A sweep over `seed` gives one."
            )
        if self.first.verify == "off":
            return assessment.unverified("No error: the scenario has `verify: off`.")
        return assessment.verified(self.checks)

    def _blow_up(self) -> Measured:
        """Its time, with twice the difference from that of the verification run, and the steps that it takes."""
        time, error = self.blow_up_time, math.nan
        note = "The field blew up, so the run ends here."
        if self.first.verify != "off" and not self.scenario.temperature:
            trial = self.checks.verification
            stepper = SplittingStepper(trial.problem, trial.schedule())
            try:
                while not stepper.done and stepper.time < 2 * time - self.scenario.time.first:
                    stepper.advance()
                note += " A finer run does not, so the time step or the grid is at fault."
            except BlowUp as failure:
                error = 2 * abs(failure.t - time) + 3 * self.checks.dt
        return Measured(time, error, note)

    def measure(self, measures: Mapping[str, Measure]) -> dict[str, Measured]:
        stop, wanted = self.scenario.time.stop, dict(measures)
        if stop is not None:
            own = self.scenario.measures[stop]
            stop = next((name for name, measure in measures.items() if measure == own), _STOP)
            wanted[stop] = own
        ending = RunEnding(self.scenario.time.first, self.first.end, stop, self.blow_up_time)
        found = measure_in_turn(wanted, ending, self.assess)
        extra = {} if math.isnan(self.blow_up_time) or BLOW_UP_TIME in measures else {BLOW_UP_TIME: self._blow_up()}
        return {name: found[name] for name in measures} | extra


def measure_run(
    run: Run, measures: Mapping[str, Measure], verify: str, with_curves: bool = False
) -> dict[str, Measured]:
    """What the run did not read as it went is read from a replay, or else from its snapshots."""
    if not measures:
        return {}
    try:
        return _RepeatableRun(run, verify, with_curves).measure(measures)
    except (NotRepeatable, ConfigError) as error:
        note = f"From the snapshots, and with no error: {str(error).rstrip('.')}."

    def from_snapshots(wanted: Sequence[Measure], cut: float | None) -> dict[str, Measured]:
        return {key_of(own): without_error(read_snapshots(run, own, with_curves), note) for own in wanted}

    return measure_in_turn(measures, RunEnding(float(run.t[0]), float(run.t[-1])), from_snapshots)


def curve_rows(found: Mapping[str, Measured]) -> Iterator[tuple[str, float, float, float]]:
    for name, measured in found.items():
        yield from ((name, *row) for row in np.transpose(measured.curve).tolist())


def checked_measures(run: Run, measures: Mapping[str, Any] | Sequence[str] | None) -> dict[str, Measure]:
    """Measures as a caller gives them: their definitions, the names of some of the run's own, or None for all those."""
    own = {name: Measure(**entry["measure"]) for name, entry in _stored(run).items()}
    if measures is None:
        return own
    if isinstance(measures, str | list | tuple):
        names = [measures] if isinstance(measures, str) else list(map(str, measures))
        for name in set(names) - own.keys():
            remedy = suggest(name, own) if own else "give its definition, as in config.yaml."
            raise ConfigError.at("measures", f"the result was run without a measure {quoted(name)}; {remedy}")
        return {needed: own[needed] for name in names for needed in (name, *events_of(own, name))}
    checked = validate(StoredScenario, {"file": "", "measures": measures}).measures
    refuse_faults(checked, stored_scenario(run), ends_of(grid_of(run)), (float(run.t[0]), float(run.t[-1])))
    return checked


def measure_table(
    result: Result, measures: Mapping[str, Any] | Sequence[str] | None = None, verify: str | None = None
) -> "pandas.DataFrame":
    """Compute measures, each with an error from a finer verification run.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        measures: written as in config.yaml, or the names of some with which the result was run. By default all those.
        verify: how much of the verification run to make: "auto", "full" or "off". By default the scenario decides.

    Returns:
        One row for each measure, with its value, its error, and a note wherever either is undefined.

    Example:
        measure_table(result, {"peak": {"formula": "phi", "at": 1, "take": "max"}})
    """
    import pandas

    run = as_run(result)
    verify = verify_setting(run, verify)
    found = measure_run(run, checked_measures(run, measures), verify)
    return pandas.DataFrame([(name, *measured[:3]) for name, measured in found.items()], columns=COLUMNS)


def measure_curves(
    result: Result, measures: Mapping[str, Any] | Sequence[str] | None = None, verify: str | None = None
) -> "pandas.DataFrame":
    """Compute each measure's signal against time, with an error from a finer verification run.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        measures: written as in config.yaml, or the names of some with which the result was run. By default all those.
        verify: how much of the verification run to make: "auto", "full" or "off". By default the scenario decides.

    Returns:
        The rows of curves.csv: `measure`, `t`, `value` and `error`, at the times of the scenario's `time.series`.

    Example:
        measure_curves(result, {"core": {"formula": "energy_density", "over": "integral", "region": {"x": [-1, 1]}}})
    """
    import pandas

    run = as_run(result)
    verify = verify_setting(run, verify)
    found = measure_run(run, checked_measures(run, measures), verify, with_curves=True)
    return pandas.DataFrame(list(curve_rows(found)), columns=CURVE_COLUMNS)
