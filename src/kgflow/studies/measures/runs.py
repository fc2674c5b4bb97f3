"""The runs that a measure may need beyond the stored one: a replay, closer samples, and the verification run."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from kgflow.analysis.observers.accumulator import Reading, key_of
from kgflow.analysis.observers.measures import MeasureSet
from kgflow.config.measure import Measure
from kgflow.solver.splitting import BlowUp
from kgflow.solver.stepper import SplittingStepper
from kgflow.studies.accuracy.refinement import Trial, work
from kgflow.studies.accuracy.verification import VERIFICATION_SHARE, allowance

_FINER = (4, 16, 64)
_VERY_COARSE = 100  # the bound on the sampling error is then a thousandth of the signal
_SAFETY = 2  # the verification run keeps up to 0.3 of the first one's error
_PARTED = 0.1  # of the swing: two signals that differ by more no longer follow the same motion
_SAME_SWING = 0.6  # a swing that shrinks by more in a finer run was the solver's own error
_SLIGHT = 1e-3  # of the signal's size: runs that part by less do so only in its faint tail


class Measured(NamedTuple):
    """NaN is undefined, and the note says why."""

    value: float
    error: float
    note: str


def _cost(trial: Trial, measure: Measure | None = None, finer: int = 1) -> float:
    """The work of running as far as the measure needs, with steps `finer` times shorter."""
    schedule = trial.schedule(finer)
    until = measure.window(0, schedule.end)[1] if measure else schedule.end
    return work(trial.problem.grid.points, trial.method, until / schedule.dt)


def _have_parted(first: Reading, verification: Reading) -> tuple[bool, float]:
    """Whether the two signals differ by a good part of their swing, and by how much."""
    apart = float(np.abs(np.subtract(first.trace, verification.trace)).max())
    return apart > _PARTED * first.swing, apart


def compared(measure: Measure, first: Reading, verification: Reading | None) -> Measured:
    """The value, with the error that a finer run shows and that of the sampling."""
    if verification is None or math.isnan(verification.value):
        finding = verification.note if verification else "It blew up."
        if measure.take == "frequency":
            return Measured(math.nan, math.nan, f"A second, finer run does not confirm an oscillation. {finding}")
        return Measured(first.value, math.nan, f"A second, finer run gives no value, so do not rely on it. {finding}")
    if measure.take == "frequency" and not _SAME_SWING < verification.swing / first.swing < 1 / _SAME_SWING:
        return Measured(math.nan, math.nan, "Its swing is the solver's own error: a second, finer run has another.")
    error = _SAFETY * (abs(first.value - verification.value) + verification.error) + first.error
    parted, apart = _have_parted(first, verification)
    if not parted or measure.take == "frequency":
        return Measured(first.value, error, first.note)
    # Runs that have parted can still give the same number, by chance.
    if measure.take != "last_above":
        return Measured(first.value, max(error, _SAFETY * apart), first.note)
    if apart <= _SLIGHT * first.size:
        return Measured(first.value, error, first.note)
    note = f"No error: a second, finer run parts from this one, and gives {verification.value:.6g}. {first.note}"
    return Measured(first.value, math.nan, note.strip())


def without_error(reading: Reading, reason: str) -> Measured:
    reason = "" if math.isnan(reading.value) else reason
    if reading.coarseness > _VERY_COARSE and not math.isnan(reading.value):
        reason = f"Sampling alone may move it by {reading.error:.1g}. {reason}"
    return Measured(reading.value, math.nan, f"{reading.note} {reason}".strip())


class Assessment:
    """The measures of one run, from its own `readings` on.

    `verify` bounds the work, as it does the verification run's.
    """

    def __init__(self, first: Trial, measures: Iterable[Measure], readings: Mapping[str, Reading], verify: str) -> None:
        self.first, self.measures = first, {key_of(measure): measure for measure in measures}
        self.readings = {key: readings[key] for key in self.measures}
        self.allowance = VERIFICATION_SHARE * allowance(_cost(first), verify)
        self.finer = dict.fromkeys(self.measures, 1)
        if not first.problem.scenario.temperature:  # shorter steps would draw other noise
            self._sample_closer()

    def _read(self, trial: Trial, measures: Iterable[Measure], finer: int) -> dict[str, Reading]:
        """The readings by `key_of`.

        Every run leaves out the first one's absorbing layers. A blow-up leaves some missing.
        """
        schedule = trial.schedule(finer)
        measure_set = MeasureSet(trial.problem, schedule.dt, measures, finer, self.first.problem.scenario.grid)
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

    def unverified(self, reason: str) -> dict[str, Measured]:
        return {key: without_error(reading, reason) for key, reading in self.readings.items()}

    def verified(self, verification: Trial) -> dict[str, Measured]:
        found = self.unverified("No error: the second run covers only part of this long run. `verify: full` gives one.")
        for finer in set(self.finer.values()):
            due = {
                key: measure
                for key, measure in self.measures.items()
                if self.finer[key] == finer
                and not math.isnan(self.readings[key].value)
                and _cost(verification, measure, finer) <= self.allowance
            }
            again = self._read(verification, due.values(), finer) if due else {}
            found |= {key: compared(measure, self.readings[key], again.get(key)) for key, measure in due.items()}
        return found
