"""What decides whether two runs lie in one window, and the windows of a line of runs."""

import math
from collections.abc import Mapping
from itertools import pairwise
from statistics import median_low
from typing import Any, NamedTuple

import numpy as np

# An escape of the same kinks, back the way they came, is `escape`; other escapes go by their fate.
FATES = {"escape": "reflect", "pass": "pass", "convert": "convert", "multiple": "multiple"}
# In periods: a window's count is wrong if it misses by over half a period, allowing for the period's own error.
_MISCOUNT, _PERIOD_ERROR = 0.6, 0.05


class Verdict(NamedTuple):
    outcome: str
    bounces: int
    intervals: tuple[float, ...] = ()  # between the first bounces
    oscillations: tuple[int, ...] = ()  # in each of those
    period: float = math.nan  # of the oscillations
    warnings: str = ""

    @property
    def escapes(self) -> bool:
        return self.outcome in FATES

    def could_be(self, other: "Verdict") -> bool:
        """Whether nothing is known against this run's lying in the window of `other`."""
        if self.outcome == "undecided":
            return self.bounces <= other.bounces and self._in_step(other)
        return self.outcome in ("failed", "undefined") or self.is_like(other)

    def is_like(self, other: "Verdict") -> bool:
        """All captures are alike: their bounces only say when the run stopped."""
        if self.outcome != other.outcome or self.outcome == "capture":
            return self.outcome == other.outcome
        return self.bounces == other.bounces and (not self.escapes or self._in_step(other))

    def _in_step(self, other: "Verdict") -> bool:
        """From one window to the next an interval grows by a whole period, and across a window by far less."""
        period = max((period for period in (self.period, other.period) if not math.isnan(period)), default=math.inf)
        return all(abs(a - b) < period / 2 for a, b in zip(self.intervals, other.intervals, strict=False))


SweepLine = dict[float, Verdict]  # by the value of the refined key
Others = tuple[float, ...]  # the values of the other varied keys


def verdict(record: Mapping[str, Any]) -> Verdict:
    outcome = record.get("outcome", "failed")
    if outcome in ("failed", "undefined"):
        return Verdict(outcome, 0)
    if outcome == "escape" and record["fate"] != "reflect":
        outcome = record["fate"]
    detail = record["detail"]
    timing = tuple(detail["intervals"]), tuple(detail["oscillations"]), detail["period"]
    return Verdict(outcome, record["bounces"], *timing, record.get("warnings", ""))


class Window(NamedTuple):
    values: list[float]  # of its runs, rising
    typical: Verdict  # at its middle
    number: int | None = None

    @property
    def middle(self) -> float:
        return (self.values[0] + self.values[-1]) / 2


def _window(line: SweepLine, values: list[float]) -> Window:
    sweep_runs = [line[value] for value in values]
    intervals = [(a + b) / 2 for a, b in zip(sweep_runs[0].intervals, sweep_runs[-1].intervals, strict=True)]
    counts = [median_low(column) for column in zip(*(sweep_run.oscillations for sweep_run in sweep_runs), strict=True)]
    warnings = sorted({warning for sweep_run in sweep_runs for warning in sweep_run.warnings.split()} - {"rough_speed"})
    typical = sweep_runs[len(sweep_runs) // 2]._replace(
        intervals=tuple(intervals), oscillations=tuple(counts), warnings=" ".join(warnings)
    )
    return Window(values, typical, counts[-1] if counts and len(counts) == typical.bounces - 1 else None)


def _renumbered(windows: list[Window]) -> list[Window]:
    """Faint oscillations can be miscounted. Among two-bounce windows the time between the bounces shows it."""
    places = [
        place for place, window in enumerate(windows) if window.typical.bounces == 2 and window.number is not None
    ]
    places.sort(key=lambda place: windows[place].typical.intervals)
    periods = [period for place in places if not math.isnan(period := windows[place].typical.period)]
    if not periods:
        return windows
    period, found = float(np.median(periods)), list(windows)
    for earlier, later in pairwise(places):
        before, window = found[earlier], windows[later]
        assert before.number is not None and window.number is not None
        steps = (window.typical.intervals[0] - before.typical.intervals[0]) / period
        if (
            before.typical.outcome == window.typical.outcome
            and abs(window.number - before.number - steps) > _MISCOUNT + _PERIOD_ERROR * steps
        ):
            found[later] = window._replace(number=before.number + round(steps))
    return found


def windows_of(line: SweepLine) -> list[Window]:
    """Each range of like escapes. An undecided run that could belong to a window does not split it."""
    stretches: list[list[float]] = []
    is_open = False
    for value in sorted(line):
        sweep_run = line[value]
        if is_open and sweep_run.could_be(line[stretches[-1][-1]]):
            stretches[-1] += [value] * sweep_run.escapes
        elif is_open := sweep_run.escapes:
            stretches.append([value])
    return _renumbered([_window(line, values) for values in stretches])
