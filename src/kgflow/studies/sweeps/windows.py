"""The table of windows: their edges, with uncertainties, and the critical speed."""

import bisect
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from kgflow.studies.sweeps.edges import Bracket, Recheck, bracket_of, recheck
from kgflow.studies.sweeps.verdicts import FATES, SweepLine, Verdict, Window, windows_of

COLUMNS = [
    *("feature", "bounces", "low", "high", "low_uncertainty", "high_uncertainty", "members", "fate"),
    *("number", "oscillations", "interval", "frequency", "mode_frequency", "error_basis", "warnings"),
]
# What an uncertainty rests on, from the weakest.
SAMPLING, LOST, INFERRED, RERUN = "sampling only", "not found again", "inferred", "rerun"
_ELSEWHERE = 2  # the runs' error differs from edge to edge, so one that was measured counts this much at another
# Takes the run that a finer run stands beside, the level, the main key's value, and the most bounces that matter.
FinerRunner = Callable[[float, int, float, int], Verdict]


class Edge(NamedTuple):
    window: Window
    bracket: Bracket


class WindowTable:
    """The windows of one line. `is_speed` says that its key is a kink's velocity."""

    def __init__(self, line: SweepLine, is_speed: bool, meets_impurity: bool = False) -> None:
        self.line, self.windows = line, windows_of(line)
        values = sorted(line)
        self.edges = []  # the low one and the high one of each window
        for window in self.windows:
            first, last = (bisect.bisect_left(values, window.values[end]) for end in (0, -1))
            self.edges.append([Edge(window, bracket_of(line, way)) for way in (values[first::-1], values[last:])])
        self.critical = self._critical(values, meets_impurity) if is_speed else None
        self.rechecks: dict[Bracket, Recheck | None] = {}

    def _critical(self, values: list[float], meets_impurity: bool) -> Edge | None:
        """The lowest edge above which the first encounter ends in escape, if the same kind of kink leaves there.

        An impurity that turns back the slowest kinks has none such, and its critical speed is that of passing.
        """
        leftward = values[0] + values[-1] < 0
        slow_edges = [edges[leftward] for edges in self.edges if edges[0].window.typical.bounces == 1]
        for edge in reversed(slow_edges) if leftward else slow_edges:
            fate = FATES[edge.window.typical.outcome]
            if not math.isnan(edge.bracket.outside):
                return edge if fate in ("reflect", "pass") else None
            if not (meets_impurity and fate == "reflect"):
                return None
        return None

    def inner_edges(self) -> list[Edge]:
        return [edge for edges in self.edges for edge in edges if not math.isnan(edge.bracket.outside)]

    def run_again(self, edge: Edge, run: FinerRunner, width: float) -> None:
        window, bracket = edge
        if bracket in self.rechecks:
            return
        done = [(abs(other.value - bracket.value), found.shift) for other, found in self.rechecks.items() if found]
        depth = window.values[-1] - window.values[0] if edge != self.critical else math.inf

        def finer(level: int, value: float) -> Verdict:
            return run(bracket.inside, level, value, window.typical.bounces)

        self.rechecks[bracket] = recheck(
            finer, self.line[bracket.inside], bracket, depth, min(done, default=(0, 0))[1], width
        )

    def _measured(self, bracket: Bracket) -> tuple[float, float, str]:
        """An edge, its uncertainty, and what that rests on."""
        if math.isnan(bracket.outside):
            return bracket.value, math.nan, RERUN
        # An edge between two windows is one edge.
        if found := self.rechecks.get(bracket) or self.rechecks.get(Bracket(*reversed(bracket))):
            return found.value, found.uncertainty, RERUN
        errors = [found.runs_error for found in self.rechecks.values() if found]
        basis = LOST if bracket in self.rechecks else INFERRED if errors else SAMPLING
        return bracket.value, bracket.half_gap + _ELSEWHERE * max(errors, default=0.0), basis

    def _row(self, feature: str, low: Edge, high: Edge) -> dict[str, Any]:
        window, typical = low.window, low.window.typical
        (start, below, first), (stop, above, second) = self._measured(low.bracket), self._measured(high.bracket)
        has_edge = not (math.isnan(below) and math.isnan(above))
        return {
            "feature": feature,
            "bounces": typical.bounces,
            "low": start,
            "high": stop,
            "low_uncertainty": below,
            "high_uncertainty": above,
            "members": len(window.values),
            "fate": FATES[typical.outcome],
            "number": window.number,
            "oscillations": " ".join(map(str, typical.oscillations)),
            "interval": typical.intervals[-1] if window.number is not None else math.nan,
            "frequency": self.frequency(typical.outcome) if typical.bounces == 2 else math.nan,
            "error_basis": min(first, second, key=[SAMPLING, LOST, INFERRED, RERUN].index) if has_edge else "",
            "warnings": typical.warnings,
        }

    def frequency(self, outcome: str) -> float:
        """2π over the time that each further two-bounce window adds between the bounces."""
        timed = [window for window in self.windows if window.typical[:2] == (outcome, 2) and window.number is not None]
        numbers, intervals = [window.number or 0 for window in timed], [window.typical.intervals[0] for window in timed]
        return 2 * math.pi / float(np.polyfit(numbers, intervals, 1)[0]) if len(set(numbers)) > 1 else math.nan

    def rows(self) -> Iterator[dict[str, Any]]:
        """Each window, and last the critical speed if it is in range."""
        yield from (self._row("window", low, high) for low, high in self.edges)
        if self.critical:
            yield self._row("critical_speed", self.critical, self.critical)


def edges_to_rerun(tables: Mapping[Any, WindowTable], most: int) -> list[tuple[Any, Edge]]:
    """Every critical speed, and the `most` simplest of the other edges, each with the key of its chart."""
    critical = [(key, table.critical) for key, table in tables.items() if table.critical]
    others = [(key, edge) for key, table in tables.items() for edge in table.inner_edges() if edge != table.critical]
    others.sort(key=lambda entry: (entry[1].window.typical.bounces, sum(entry[1].window.typical.oscillations)))
    return [*critical, *others[:most]]
