"""The runs that a measure may need beyond the stored one: a replay, closer samples, and the verification run."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from kgflow.analysis.measures.reach import open_spans
from kgflow.analysis.observers.accumulator import Reading, key_of
from kgflow.analysis.observers.measures import MeasureSet
from kgflow.analysis.signals import RESOLUTION
from kgflow.config.measure import Measure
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
_DOUBTFUL = 1e-3  # of the signal's size, as for the sampling: a larger bound on the quadrature error gets a note
_ECHO = (
    "Waves have reached the boundary that `auto` chose, and may have come back: for open space use `absorbing` or a "
    "wider domain, and for a closed domain name its boundary."
)


class Measured(NamedTuple):
    """NaN is undefined, and the note says why."""

    value: float
    error: float
    note: str


def _cost(trial: Trial, measure: Measure | None = None, finer: int = 1) -> float:
    """The work of running as far as the measure needs, with steps `finer` times shorter."""
    schedule = trial.schedule(finer)
    until = measure.window(schedule.start, schedule.end)[1] if measure else schedule.end
    return work(trial.problem.grid.points, trial.method, (until - schedule.start) / schedule.dt)


def _have_parted(first: Reading, verification: Reading) -> tuple[bool, float]:
    """Whether the two signals differ by a good part of their swing, and by how much."""
    apart = float(np.abs(np.subtract(first.trace, verification.trace)).max())
    return apart > _PARTED * first.swing, apart


def compared(measure: Measure, first: Reading, verification: Reading | None, is_rough: bool = False) -> Measured:
    """The value, with the error that a finer run shows and that of the sampling.

    A solution that `is_rough` converges only at first order, and two runs of it can agree at one place by chance.
    """
    if verification is None or math.isnan(verification.value):
        finding = verification.note if verification else "It blew up."
        if measure.take == "frequency":
            return Measured(math.nan, math.nan, f"A second, finer run does not confirm an oscillation. {finding}")
        return Measured(first.value, math.nan, f"A second, finer run gives no value, so do not rely on it. {finding}")
    if measure.take == "frequency" and not _SAME_SWING < verification.swing / first.swing < 1 / _SAME_SWING:
        return Measured(math.nan, math.nan, "Its swing is the solver's own error: a second, finer run has another.")
    error = _SAFETY * (abs(first.value - verification.value) + verification.error) + first.error
    parted, apart = _have_parted(first, verification)
    if is_rough:
        error = 2 * error if measure.take in ("frequency", "last_above") else 2 * max(error, _SAFETY * apart)
    if not parted or measure.take == "frequency":
        return Measured(first.value, error, first.note)
    # Runs that have parted can still give the same number, by chance.
    if measure.take != "last_above":
        return Measured(first.value, max(error, _SAFETY * apart), first.note)
    if apart <= _SLIGHT * first.size:
        return Measured(first.value, error, first.note)
    note = f"No error: a second, finer run parts from this one, and gives {verification.value:.6g}. {first.note}"
    return Measured(first.value, math.nan, note.strip())


def _error_size(found: Measured) -> float:
    return math.inf if math.isnan(found.error) else found.error


def _noting_echoes(found: Measured) -> Measured:
    return found._replace(note=f"{found.note} {_ECHO}".strip())


def without_error(reading: Reading, reason: str) -> Measured:
    if math.isnan(reading.value):
        return Measured(math.nan, math.nan, reading.note)
    if reading.coarseness > _VERY_COARSE:
        reason = f"Sampling alone may move it by {reading.error:.1g}. {reason}"
    if reading.grid_error > _DOUBTFUL * reading.size:
        reason = f"The grid is too coarse for this formula, which may be off by {reading.grid_error:.1g}. {reason}"
    return Measured(reading.value, math.nan, f"{reading.note} {reason}".strip())


class Assessment:
    """The measures of one run, from its own `readings` on.

    `verify` bounds the work, as it does the verification run's. After `echo_time`, waves may have come back.
    """

    def __init__(
        self, first: Trial, measures: Iterable[Measure], readings: Mapping[str, Reading], verify: str, echo_time: float
    ) -> None:
        self.echo_time = echo_time
        self.first, self.measures = first, {key_of(measure): measure for measure in measures}
        self.readings = {key: readings[key] for key in self.measures}
        self.allowance = VERIFICATION_SHARE * allowance(_cost(first), verify)
        self.finer = dict.fromkeys(self.measures, 1)
        if not first.problem.scenario.temperature:  # shorter steps would draw other noise
            self._sample_closer()

    def _read(self, trial: Trial, measures: Iterable[Measure], finer: int, whole: bool = False) -> dict[str, Reading]:
        """The readings by `key_of`, over the first run's domain without its absorbing layers.

        If `whole`, they take in the open space that the trial adds to it. A blow-up leaves some readings missing.
        """
        schedule, first = trial.schedule(finer), self.first.problem
        spans = open_spans(trial.problem.grid if whole else first.grid, first.scenario.grid)
        measure_set = MeasureSet(trial.problem, schedule.dt, measures, finer, spans)
        stepper = SplittingStepper(trial.problem, schedule, measure_set.observers)
        with suppress(BlowUp):
            for _ in stepper.blocks():
                if stepper.feed.finished:
                    break
        return measure_set.readings()

    def _sample_closer(self) -> None:
        for finer in _FINER:
            coarse = [
                measure
                for key, measure in self.measures.items()
                if self.readings[key].coarseness > 1
                and _cost(self.first, measure, finer) <= self._closer_allowance(key)
            ]
            for key, reading in self._read(self.first, coarse, finer).items() if coarse else ():
                self.readings[key], self.finer[key] = reading, finer

    def _closer_allowance(self, key: str) -> float:
        """Closer samples slow the verification run too, and are not worth losing it unless there is no value."""
        reading = self.readings[key]
        if math.isnan(reading.value):
            return self.allowance
        return self.allowance / 8 if reading.coarseness > _VERY_COARSE else min(self.allowance, 1e9) / 10

    def _may_have_echoes(self, key: str, found: Measured) -> bool:
        is_late = self.measures[key].window(*self.first.problem.scenario.time.span)[1] > self.echo_time
        return is_late and not math.isnan(found.value) and not found.error <= _SLIGHT * abs(found.value)

    def unverified(self, reason: str) -> dict[str, Measured]:
        found = {key: without_error(reading, reason) for key, reading in self.readings.items()}
        return {key: _noting_echoes(own) if self._may_have_echoes(key, own) else own for key, own in found.items()}

    def _compared(self, trial: Trial, keys: Iterable[str], finer: int, whole: bool = False) -> dict[str, Measured]:
        due, is_rough = {key: self.measures[key] for key in keys}, bool(self.first.problem.misfits)
        again = self._read(trial, due.values(), finer, whole) if due else {}
        return {key: compared(measure, self.readings[key], again.get(key), is_rough) for key, measure in due.items()}

    def _in_open_space(self, checks: Verification, found: dict[str, Measured], finer: int) -> dict[str, Measured]:
        """The errors from a run with open space around the domain, with a note on those that echoes cause."""
        # A total or an extreme, such as the energy, may hold for all of space though waves have left the domain.
        totals = [key for key in found if self.measures[key].over not in (None, "mean")]
        totals = [key for key in totals if not found[key].error <= RESOLUTION * self.readings[key].size]
        for key, of_all_space in self._compared(checks.verification, totals, finer, whole=True).items():
            found[key] = min(found[key], of_all_space, key=_error_size)
        suspects = [
            key
            for key, own in found.items()
            if _error_size(own) > _SLIGHT * max(abs(own.value), self.readings[key].swing)
        ]
        for key, in_the_domain in self._compared(checks.finer, suspects, finer).items():
            if _error_size(in_the_domain) < _error_size(found[key]) / 2:
                found[key] = _noting_echoes(found[key])
        return found

    def verified(self, verification: Verification) -> dict[str, Measured]:
        found = self.unverified("No error: the second run covers only part of this long run. `verify: full` gives one.")
        groups: dict[tuple[Verification, int], list[str]] = defaultdict(list)
        for key, measure in self.measures.items():
            checks, finer = verification if measure.over else verification.at_a_point, self.finer[key]
            if (
                not math.isnan(self.readings[key].value)
                and _cost(checks.verification, measure, finer) <= self.allowance
            ):
                groups[checks, finer].append(key)
        for (checks, finer), due in groups.items():
            errors = self._compared(checks.verification, due, finer)
            found |= self._in_open_space(checks, errors, finer) if checks.echo_margins else errors
        return found
