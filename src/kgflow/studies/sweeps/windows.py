"""Where a collision's outcome changes along one parameter: bisection, and the table of windows."""

import heapq
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from kgflow.config.sweep import tidy

# An escape of the same kinks, back the way they came, is `escape`; other escapes go by their fate.
_FATES = {"escape": "reflect", "pass": "pass", "convert": "convert", "multiple": "multiple"}
Verdict = tuple[str, int]  # outcome and bounces
Line = dict[float, Verdict]  # by the value of the refined key
Others = tuple[float, ...]  # the values of the other varied keys


def verdict(record: Mapping[str, Any]) -> Verdict:
    """All captures are alike: their bounces only say when the run stopped."""
    outcome = record.get("outcome", "failed")
    if outcome == "escape":
        return "escape" if record["fate"] == "reflect" else record["fate"], record["bounces"]
    return outcome, record["bounces"] if outcome == "undecided" else 0


def refine(lines: dict[Others, Line], run: Callable[[Others, float], Verdict], width: float, budget: int) -> int:
    """Bisect every change in `lines` to `width`, adding to them. Returns the number of changes left wider.

    The structure is fractal, so the budget goes first to the edges with the fewest bounces.
    """
    queue: list[tuple[tuple[int, bool], float, Others, float, float]] = []

    def consider(others: Others, low: float, high: float) -> None:
        sides = lines[others][low], lines[others][high]
        ranks = [(bounces, outcome not in _FATES) for outcome, bounces in sides if outcome in (*_FATES, "undecided")]
        divisible = high - low > width and low < tidy((low + high) / 2) < high
        if sides[0] != sides[1] and divisible and "failed" not in (sides[0][0], sides[1][0]):
            heapq.heappush(queue, (min(ranks), low - high, others, low, high))

    for others, line in lines.items():
        for low, high in itertools.pairwise(sorted(line)):
            consider(others, low, high)
    for _ in range(budget):
        if not queue:
            break
        *_, others, low, high = heapq.heappop(queue)
        middle = tidy((low + high) / 2)
        lines[others][middle] = run(others, middle)
        consider(others, low, middle)
        consider(others, middle, high)
    return len(queue)


def _edge(line: Line, outward: list[float]) -> tuple[float, float]:
    """A window's edge and its uncertainty. `outward` starts at its last member; undecided ones may belong to it."""
    bounces = line[outward[0]][1]
    for value in outward[1:]:
        outcome, count = line[value]
        if outcome != "failed" and not (outcome == "undecided" and count <= bounces):
            return tidy((outward[0] + value) / 2), abs(value - outward[0]) / 2
    return outward[0], np.nan  # it runs out of the range


def windows(line: Line, is_speed: bool) -> Iterator[dict[str, Any]]:
    """Each stretch of like escapes after the same number of bounces, and last the critical speed if it is in range.

    That is the lowest edge above which the first encounter ends in escape, if the same kind of kink leaves there.
    """
    values = sorted(line)
    first_encounter: dict[str, Any] | None = None
    for (outcome, bounces), group in itertools.groupby(range(len(values)), lambda i: line[values[i]]):
        if outcome not in _FATES:
            continue
        members = list(group)
        low, below = _edge(line, values[members[0] :: -1])
        high, above = _edge(line, values[members[-1] :])
        row = {"feature": "window", "bounces": bounces, "low": low, "high": high, "fate": _FATES[outcome]}
        row |= {"low_uncertainty": below, "high_uncertainty": above, "members": len(members)}
        yield row
        if bounces == 1 and first_encounter is None:
            first_encounter = row
    if is_speed and first_encounter and first_encounter["fate"] in ("reflect", "pass"):
        edge = {"high": first_encounter["low"], "high_uncertainty": first_encounter["low_uncertainty"]}
        if not np.isnan(edge["high_uncertainty"]):
            yield first_encounter | {"feature": "critical_speed", **edge}
