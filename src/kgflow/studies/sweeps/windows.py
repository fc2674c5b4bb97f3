"""Where a collision's outcome changes along one parameter: bisection, and the table of windows."""

import heapq
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from kgflow.config.sweep import tidy

Verdict = tuple[str, int]  # outcome and bounces
Line = dict[float, Verdict]  # by the value of the refined key
Others = tuple[float, ...]  # the values of the other varied keys


def verdict(record: Mapping[str, Any]) -> Verdict:
    """All captures are alike: their bounces only say when the run stopped."""
    outcome = record.get("outcome", "failed")
    return outcome, record["bounces"] if outcome in ("escape", "undecided") else 0


def refine(lines: dict[Others, Line], run: Callable[[Others, float], Verdict], width: float, budget: int) -> int:
    """Bisect every change in `lines` to `width`, adding to them. Returns the number of changes left wider.

    The structure is fractal, so the budget goes first to the edges with the fewest bounces.
    """
    queue: list[tuple[tuple[int, bool], float, Others, float, float]] = []

    def consider(others: Others, low: float, high: float) -> None:
        sides = lines[others][low], lines[others][high]
        ranks = [(bounces, outcome != "escape") for outcome, bounces in sides if outcome in ("escape", "undecided")]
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
    """Each stretch of escapes after the same number of bounces, and last the critical speed if it is in range."""
    values, row = sorted(line), None
    for (outcome, bounces), group in itertools.groupby(range(len(values)), lambda i: line[values[i]]):
        members = list(group)
        if outcome == "escape":
            (low, below), (high, above) = (_edge(line, values[members[0] :: -1]), _edge(line, values[members[-1] :]))
            row = {"feature": "window", "bounces": bounces, "low": low, "high": high}
            row |= {"low_uncertainty": below, "high_uncertainty": above, "members": len(members)}
            yield row
    if is_speed and row and row["bounces"] == 1 and np.isnan(above) and not np.isnan(below):
        yield row | {"feature": "critical_speed", "high": low, "high_uncertainty": below}
