"""The runs that a measure may need beyond the stored one: a replay, closer samples, and the verification run."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kgflow.analysis.measures.reach import open_spans
from kgflow.analysis.measures.signal import NO_CURVE, TimeSeries
from kgflow.analysis.observers.measures import MeasureSet
from kgflow.analysis.observers.reading import Reading, key_of
from kgflow.analysis.signals import RESOLUTION
from kgflow.config.measure import CROSSINGS, DEFECTS, FIRST_CROSSINGS, FITS, Measure
from kgflow.solver.splitting import BlowUp
from kgflow.solver.stepper import SplittingStepper
from kgflow.studies.accuracy.refinement import Trial, work
from kgflow.studies.accuracy.verification import VERIFICATION_SHARE, Verification, allowance

_FINER = (4, 16, 64)
_VERY_COARSE = 100  # the bound on the sampling error is then a thousandth of the signal
_SAFETY = 2  # the verification run keeps up to 0.3 of the first one's error
_PARTED = 0.1  # of the swing: two signals that differ by more no longer follow the same motion
_SAME_SWING = 0.6  # a swing that shrinks by more in a finer run was the solver's own error
_SLIGHT = 1e-3  # of the signal's size: runs that part by less do so only in its faint tail
_ECHO = (
    "Waves have reached the boundary that `auto` chose, and may have come back: for open space use `absorbing` or a "
    "wider domain, and for a closed domain name its boundary."
)
_CURVE_MEMORY = 20  # a curve's error is the largest difference between the runs over one part in so many of it


class Measured(NamedTuple):
    """NaN is undefined, and the note says why."""

    value: float
    error: float
    note: str
    until: float = math.nan  # the time up to which its window was observed
    curve: TimeSeries = NO_CURVE


def undefined_measure(reason: str) -> Measured:
    return Measured(math.nan, math.nan, reason)


def _cost(trial: Trial, until: float, finer: int = 1) -> float:
    """The work of running up to this time, with steps `finer` times shorter."""
    schedule = trial.schedule(finer)
    return work(trial.problem.grid.points, trial.method, (until - schedule.start) / schedule.dt)


def read_trial(
    trial: Trial, measures: Iterable[Measure], finer: int = 1, limit: float = math.inf, **keys: Any
) -> dict[str, Reading]:
    """The readings of a run that goes no further than the time `limit`. The other `keys` are those of MeasureSet."""
    schedule = trial.schedule(finer)
    measure_set = MeasureSet(trial.problem, schedule.dt, measures, finer, **keys)
    stepper = SplittingStepper(trial.problem, schedule, measure_set.observers)
    try:
        for _ in stepper.blocks():
            if stepper.feed.finished or stepper.time > limit:
                break
    except BlowUp as failure:
        return measure_set.readings(failure.t)
    return measure_set.readings()


def _have_parted(first: Reading, verification: Reading) -> tuple[bool, float]:
    """Whether the two signals differ by a good part of their swing, and by how much."""
    apart = float(np.nan_to_num(np.abs(np.subtract(first.trace, verification.trace))).max(initial=0))
    return apart > _PARTED * first.swing, apart


def _compared_value(measure: Measure, first: Reading, verification: Reading, is_rough: bool) -> Measured:
    if math.isnan(first.value):
        other = "" if math.isnan(verification.value) else f" The verification run gives {verification.value:.6g}."
        return undefined_measure(first.note + other * (measure.take in FIRST_CROSSINGS))
    if math.isnan(verification.value):
        if measure.take == "frequency":
            return undefined_measure(f"The verification run does not confirm an oscillation. {verification.note}")
        note = f"The verification run gives no value, so do not rely on it. {verification.note}"
        return Measured(first.value, math.nan, note)
    if measure.take == "frequency" and not _SAME_SWING < verification.swing / first.swing < 1 / _SAME_SWING:
        return undefined_measure("Its swing is the solver's own error: the verification run has another.")
    error = _SAFETY * (abs(first.value - verification.value) + verification.error) + first.error
    if measure.take in FITS:  # most of either error is the law's own misfit, which both runs share
        error = _SAFETY * abs(first.value - verification.value) + max(first.error, verification.error)
    parted, apart = _have_parted(first, verification)
    is_rate = measure.take in ("frequency", *FITS)
    if is_rough:
        error = 2 * error if is_rate or measure.take in CROSSINGS else 2 * max(error, _SAFETY * apart)
    if not parted or is_rate:
        return Measured(first.value, error, first.note)
    # Runs that have parted can still give the same number, by chance.
    if measure.take not in CROSSINGS:
        return Measured(first.value, max(error, _SAFETY * apart), first.note)
    if apart <= _SLIGHT * first.size or measure.over in (
        "kinks",
        *DEFECTS,
    ):  # a count parts by 1 if it jumps a moment later
        return Measured(first.value, error, first.note)
    note = f"No error: the verification run diverges from this one, and gives {verification.value:.6g}. {first.note}"
    return Measured(first.value, math.nan, note.strip())


def _compared_curve(first: TimeSeries, verification: TimeSeries, is_rough: bool) -> TimeSeries:
    """Two curves may cross by chance, so each time takes the largest difference in the stretch before it."""
    from scipy.ndimage import maximum_filter1d

    count, error = min(len(first.t), len(verification.t)), np.full(len(first.t), np.nan)
    if count:
        difference, size = np.abs(first.value[:count] - verification.value[:count]), count // _CURVE_MEMORY + 3
        nearby = maximum_filter1d(np.nan_to_num(difference), size, mode="constant", origin=(size - 3) // 2)
        error[:count] = _SAFETY * (1 + is_rough) * (nearby + verification.error[:count]) + first.error[:count]
    return first._replace(error=error)


def compared(measure: Measure, first: Reading, verification: Reading, is_rough: bool = False) -> Measured:
    """The value and the curve, with the errors that a finer run shows and those of the sampling.

    A solution that `is_rough` converges only at first order, and two runs of it can agree at one place by chance.
    """
    curve = _compared_curve(first.curve, verification.curve, is_rough)
    return _compared_value(measure, first, verification, is_rough)._replace(until=first.until, curve=curve)


def _error_size(found: Measured) -> float:
    return math.inf if math.isnan(found.error) else found.error


def _noting_echoes(found: Measured) -> Measured:
    return found._replace(note=f"{found.note} {_ECHO}".strip())


def without_error(reading: Reading, reason: str) -> Measured:
    curve = reading.curve._replace(error=np.full(len(reading.curve.t), np.nan))
    if math.isnan(reading.value):
        return Measured(math.nan, math.nan, reading.note, reading.until, curve)
    if reading.coarseness > _VERY_COARSE:
        reason = f"Sampling alone may move it by {reading.error:.1g}. {reason}"
    if reading.grid_error > reading.grid_tolerance * reading.size:
        reason = f"The grid is too coarse for this formula, which may be off by {reading.grid_error:.1g}. {reason}"
    return Measured(reading.value, math.nan, f"{reading.note} {reason}".strip(), reading.until, curve)


class FirstRun(NamedTuple):
    """The run whose measures are wanted."""

    trial: Trial
    end: float  # the time at which it ended
    verify: str  # bounds the work, as it does the verification run's
    echo_time: float  # after which waves may have come back


class Assessment:
    """The measures of one run, from its own `readings` on.

    No run reads a sample after the time `cut`, if one is given.
    """

    def __init__(
        self, run: FirstRun, measures: Iterable[Measure], readings: Mapping[str, Reading], cut: float | None = None
    ) -> None:
        self.run, self.first, self.cut = run, run.trial, cut
        self.measures = {key_of(measure): measure for measure in measures}
        self.readings = {key: readings[key] for key in self.measures}
        self.allowance = VERIFICATION_SHARE * allowance(_cost(self.first, run.end), run.verify)
        self.finer = dict.fromkeys(self.measures, 1)
        if not self.first.problem.scenario.temperature:  # shorter steps would draw other noise
            self._sample_closer()

    def _window_end(self, key: str) -> float:
        until = self.readings[key].until
        return (
            self.measures[key].window(self.first.problem.scenario.time.first, self.run.end)[1]
            if math.isnan(until)
            else until
        )

    def _read(self, trial: Trial, keys: Sequence[str], finer: int, whole: bool = False) -> dict[str, Reading]:
        """The readings by key, over the first run's domain without its absorbing layers.

        If `whole`, they take in the open space that the trial adds to it. Curves go beyond the windows if that is
        affordable.
        """
        first = self.first.problem
        spans = open_spans(trial.problem.grid if whole else first.grid, first.scenario.grid)
        until = max(self.readings[key].curve.t.max(initial=-math.inf) for key in keys)
        if _cost(trial, until, finer) > self.allowance:
            until = min(until, max(map(self._window_end, keys)))
        limit = 2 * self.run.end - first.scenario.time.first  # for a run that misses the event that ended the first
        measures = [self.measures[key] for key in keys]
        return read_trial(trial, measures, finer, limit, spans=spans, curves_until=until, end=self.cut)

    def _sample_closer(self) -> None:
        for finer in _FINER:
            coarse = [
                key
                for key, reading in self.readings.items()
                if reading.coarseness > 1
                and _cost(self.first, self._window_end(key), finer) <= self._closer_allowance(key)
            ]
            readings = self._read_windows(coarse, finer) if coarse else {}
            for key in coarse:
                self.readings[key], self.finer[key] = readings[key]._replace(curve=self.readings[key].curve), finer

    def _read_windows(self, keys: Sequence[str], finer: int) -> dict[str, Reading]:
        """The first run again with shorter steps. The curves stay those of the stored run."""
        measures, limit = (
            [self.measures[key] for key in keys],
            2 * self.run.end - self.first.problem.scenario.time.first,
        )
        return read_trial(self.first, measures, finer, limit, curves_until=-math.inf, end=self.cut)

    def _closer_allowance(self, key: str) -> float:
        """Closer samples slow the verification run too, and are not worth losing it unless there is no value."""
        reading = self.readings[key]
        if math.isnan(reading.value):
            return self.allowance
        return self.allowance / 8 if reading.coarseness > _VERY_COARSE else min(self.allowance, 1e9) / 10

    def _may_have_echoes(self, key: str, found: Measured) -> bool:
        is_late = self._window_end(key) > self.run.echo_time
        return is_late and not math.isnan(found.value) and not found.error <= _SLIGHT * abs(found.value)

    def unverified(self, reason: str) -> dict[str, Measured]:
        found = {key: without_error(reading, reason) for key, reading in self.readings.items()}
        return {key: _noting_echoes(own) if self._may_have_echoes(key, own) else own for key, own in found.items()}

    def _compared(self, trial: Trial, keys: Sequence[str], finer: int, whole: bool = False) -> dict[str, Measured]:
        again, is_rough = self._read(trial, keys, finer, whole) if keys else {}, bool(self.first.problem.misfits)
        return {key: compared(self.measures[key], self.readings[key], again[key], is_rough) for key in keys}

    def _in_open_space(self, checks: Verification, found: dict[str, Measured], finer: int) -> dict[str, Measured]:
        """The errors from a run with open space around the domain, with a note on those that echoes cause."""
        # A total or an extreme, such as the energy, may hold for all of space though waves have left the domain.
        defined = [key for key in found if not math.isnan(self.readings[key].value)]
        totals = [key for key in defined if self.measures[key].over not in (None, "mean")]
        totals = [key for key in totals if not found[key].error <= RESOLUTION * self.readings[key].size]
        for key, of_all_space in self._compared(checks.verification, totals, finer, whole=True).items():
            found[key] = min(found[key], of_all_space, key=_error_size)
        suspects = [
            key
            for key in defined
            if _error_size(found[key]) > _SLIGHT * max(abs(found[key].value), self.readings[key].swing)
        ]
        for key, in_the_domain in self._compared(checks.finer, suspects, finer).items():
            if _error_size(in_the_domain) < _error_size(found[key]) / 2:
                found[key] = _noting_echoes(found[key])
        return found

    def verified(self, verification: Verification) -> dict[str, Measured]:
        found = self.unverified(
            "No error: the verification run covers only part of this long run. `verify: full` gives one."
        )
        groups: dict[tuple[Verification, int], list[str]] = defaultdict(list)
        for key, measure in self.measures.items():
            checks, finer = verification if measure.over else verification.at_a_point, self.finer[key]
            has_result = not math.isnan(self.readings[key].value) or len(self.readings[key].curve.t)
            if has_result and _cost(checks.verification, self._window_end(key), finer) <= self.allowance:
                groups[checks, finer].append(key)
        for (checks, finer), due in groups.items():
            errors = self._compared(checks.verification, due, finer)
            found |= self._in_open_space(checks, errors, finer) if checks.echo_margins else errors
        return found
