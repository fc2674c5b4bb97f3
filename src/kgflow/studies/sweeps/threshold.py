"""The values of the main key at which a measure crosses a level: found by bisection, and again on finer grids."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import pandas as pd

from kgflow.analysis.measures.reductions import LOWER_BOUND
from kgflow.config.measure import CROSSINGS
from kgflow.config.sweep import Sweep, tidy
from kgflow.studies.measures.sweep_records import MeasureRecord, stored_measures
from kgflow.studies.sweeps.edges import Bracket, recheck
from kgflow.studies.sweeps.request import Finer
from kgflow.studies.sweeps.store import SweepStore
from kgflow.studies.sweeps.verdicts import Others, Verdict
from kgflow.studies.sweeps.windows import LOST, RERUN, SAMPLING
from kgflow.support.progress import progress

_WIDENINGS = (1, 100, 10_000)  # of `refine`: a finer run may move a threshold by far more than that width


def _side(record: MeasureRecord, measure: Mapping[str, Any], level: float) -> Verdict:
    """Whether a run is above the level or below it, as an outcome that the edge finder can compare."""
    side = "undefined"
    if record.value > level and not record.note.startswith("Only an upper bound"):
        side = "above"
    elif record.value <= level and not record.note.startswith(LOWER_BOUND):
        side = "below"
    elif math.isnan(record.value) and measure["take"] in CROSSINGS and record.until >= min(level, record.end):
        side = "below" if measure["take"] == "last_above" else "above"
    return Verdict(side, 0)


class ThresholdSearch:
    def __init__(self, sweep: Sweep, store: SweepStore) -> None:
        assert sweep.threshold
        self.sweep, self.store, self.name, self.level = sweep, store, sweep.threshold.measure, sweep.threshold.level
        self.other_keys = [key for key in sweep.vary if key != sweep.main_key]
        self.lines: dict[Others, dict[float, MeasureRecord]] = {}
        self.added: list[dict[str, Any]] = []
        self.unfinished = 0
        for values in map(sweep.values_of_run, range(sweep.size)):
            line = self.lines.setdefault(tuple(values[key] for key in self.other_keys), {})
            line[values[sweep.main_key]] = store.measures(values)[self.name]._replace(curve_value="", curve_error="")

    def _values(self, others: Others, value: float) -> dict[str, float]:
        return {**dict(zip(self.other_keys, others, strict=True)), self.sweep.main_key: value}

    def _side(self, record: MeasureRecord) -> Verdict:
        return _side(record, self.store.base["measures"][self.name], self.level)

    def _run(self, others: Others, value: float, finer: Finer | None = None) -> MeasureRecord:
        unverified = {**self.store.base, "verify": "auto"}  # the threshold is verified as a whole
        return stored_measures(self.store, unverified, self._values(others, value), [self.name], finer)[self.name]

    def _brackets(self, others: Others) -> list[Bracket]:
        line = self.lines[others]
        sides = [(value, side) for value in sorted(line) if (side := self._side(line[value]).outcome) != "undefined"]
        return [Bracket(low, high) for (low, first), (high, second) in pairwise(sides) if first != second]

    def _bisected(self, others: Others, bracket: Bracket, width: float) -> Bracket:
        line, (low, high) = self.lines[others], bracket
        while high - low > width and (middle := tidy((low + high) / 2)) not in line:
            if len(self.added) >= self.sweep.refine_budget:
                self.unfinished += 1
                break
            line[middle] = record = self._run(others, middle)
            self.added.append(
                self._values(others, middle) | {self.name: record.value, f"{self.name}_note": record.note}
            )
            if self._side(record).outcome == "undefined":
                break
            low, high = (middle, high) if self._side(record) == self._side(line[low]) else (low, middle)
        return Bracket(low, high)

    def _finer_side(self, others: Others, beside: MeasureRecord, level: int, value: float) -> Verdict:
        return self._side(self._run(others, value, Finer(level, list(beside.points), beside.dt)))

    def _located(self, others: Others, bracket: Bracket) -> tuple[float, float, str]:
        """The threshold, its uncertainty, and what that rests on. A finer run would draw other noise from a bath."""
        beside, has_bath = (
            self.lines[others][bracket.inside],
            self.store.base["temperature"] or "temperature" in self.sweep.vary,
        )
        if not self.sweep.refine or has_bath or bracket.outside - bracket.inside > self.sweep.refine:
            return bracket.value, bracket.half_gap, SAMPLING
        for width in (factor * self.sweep.refine for factor in _WIDENINGS):
            if found := recheck(
                partial(self._finer_side, others, beside), self._side(beside), bracket, math.inf, 0, width
            ):
                return found.value, found.uncertainty, RERUN
        return bracket.value, bracket.half_gap, LOST

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows of windows.csv."""
        brackets = [(others, bracket) for others in self.lines for bracket in self._brackets(others)]
        with progress("locating the threshold") as report:
            for done, (others, bracket) in enumerate(brackets):
                bracket = self._bisected(others, bracket, self.sweep.refine or math.inf)
                value, uncertainty, basis = self._located(others, bracket)
                has_gap = any(bracket.inside < own < bracket.outside for own in self.lines[others])
                yield dict(zip(self.other_keys, others, strict=True)) | {
                    "feature": "threshold",
                    **dict.fromkeys(["low", "high"], value),
                    **dict.fromkeys(["low_uncertainty", "high_uncertainty"], uncertainty),
                    "error_basis": basis,
                    "warnings": "undefined_between" * has_gap,
                }
                report((done + 1) / len(brackets))

    def refined(self) -> pd.DataFrame:
        """The runs that `rows` has added."""
        table = pd.DataFrame(self.added, columns=[*self.sweep.vary, self.name, f"{self.name}_note"])
        return table.sort_values([*self.other_keys, self.sweep.main_key])
