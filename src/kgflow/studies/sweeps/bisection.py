"""Further runs that locate each change of outcome along one key, and find windows that the runs missed."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from kgflow.config.sweep import tidy
from kgflow.studies.sweeps.verdicts import Others, SweepLine, Verdict, Window, windows_of

_SOUGHT = 10  # two-bounce windows that are looked for, counting from the first that is known
_TRIES = 4  # for each


class Rank(NamedTuple):
    """The structure is fractal, so the simplest edges come first."""

    bounces: int
    is_undecided: bool
    intervals: tuple[float, ...]


# Takes the other keys' values, the main key's, and the bounces beyond which the outcome does not matter.
Runner = Callable[[Others, float, int], Verdict]


def _rank(low: Verdict, high: Verdict) -> Rank | None:
    """The rank of the edge between two runs. None if there is no edge to find."""
    if low.is_like(high) or {low.outcome, high.outcome} & {"failed", "undefined"}:
        return None
    # An undecided run of few bounces may hide an edge of its own.
    sides = [side for side in (low, high) if side.escapes or (side.outcome == "undecided" and side.bounces <= 1)]
    return min((Rank(side.bounces, not side.escapes, side.intervals) for side in sides), default=None)


def bisect(
    lines: dict[Others, SweepLine], run: Runner, width: float, budget: int, most_bounces: float = math.inf
) -> int:
    """Narrow every change in `lines` to `width`, adding to them. Returns the number of changes left wider."""
    queue: list[tuple[Rank, float, Others, float, float]] = []

    def consider(others: Others, low: float, high: float) -> None:
        divisible = high - low > width and low < tidy((low + high) / 2) < high
        if divisible and (rank := _rank(lines[others][low], lines[others][high])) and rank.bounces <= most_bounces:
            heapq.heappush(queue, (rank, low - high, others, low, high))

    for others, line in lines.items():
        for low, high in itertools.pairwise(sorted(line)):
            consider(others, low, high)
    for _ in range(budget):
        if not queue:
            break
        rank, _, others, low, high = heapq.heappop(queue)
        middle = tidy((low + high) / 2)
        lines[others][middle] = run(others, middle, rank.bounces)
        consider(others, low, middle)
        consider(others, middle, high)
    return len(queue)


def _missing_intervals(known: list[Window]) -> Iterator[tuple[int, float]]:
    """The number of each two-bounce window that is not known, and the time between the bounces that it would have."""
    by_number = {window.number: window.typical for window in known if window.number is not None}
    numbers = sorted(by_number)
    if not numbers:
        return
    intervals = [by_number[number].intervals[0] for number in numbers]
    period = by_number[numbers[-1]].period
    if len(numbers) > 1:
        period = (intervals[-1] - intervals[-2]) / (numbers[-1] - numbers[-2])
    for number in range(1, numbers[0] + _SOUGHT) if period > 0 else ():
        beyond = number - min(max(number, numbers[0]), numbers[-1])
        if number not in by_number:
            yield number, float(np.interp(number, numbers, intervals)) + beyond * period


def _value_with(line: SweepLine, interval: float, width: float) -> float | None:
    """Where the first two bounces would be this far apart. Near the critical speed 1/interval² falls linearly to 0."""
    rates = {value: sweep_run.intervals[0] ** -2 for value, sweep_run in line.items() if sweep_run.intervals}
    rates |= {value: 0.0 for value, sweep_run in line.items() if sweep_run.escapes and sweep_run.bounces == 1}
    for low, high in itertools.pairwise(sorted(rates)):
        if interval > 0 and high - low > width and (rates[low] - interval**-2) * (rates[high] - interval**-2) < 0:
            value = tidy(low + (high - low) * (interval**-2 - rates[low]) / (rates[high] - rates[low]))
            return value if min(value - low, high - value) > width / 2 and value not in line else None
    return None


def refine(lines: dict[Others, SweepLine], run: Runner, width: float, budget: int) -> int:
    """Add at most `budget` runs to `lines`. Returns the number of changes left wider than `width`."""
    most = budget + sum(map(len, lines.values()))

    def left() -> int:
        return most - sum(map(len, lines.values()))

    tries: dict[tuple[Others, int], int] = {}
    before = math.inf
    while 0 < left() < before:
        bisect(lines, run, width, left(), most_bounces=2)
        before = left()
        for others, line in lines.items():
            known = [window for window in windows_of(line) if window.typical.bounces == 2]
            for number, interval in _missing_intervals(known):
                if left() and tries.get((others, number), 0) < _TRIES and (value := _value_with(line, interval, width)):
                    tries[others, number] = tries.get((others, number), 0) + 1
                    line[value] = run(others, value, 2)
                    if line[value].escapes:
                        break  # its edges make the next guess better
    return bisect(lines, run, width, left())
