"""An edge of a window, and the same edge found again on finer grids."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

from kgflow.config.sweep import tidy
from kgflow.studies.sweeps.verdicts import SweepLine, Verdict

_LEVELS = 2
_MOST_RUNS = 24  # for one edge on one level
_AIM = 2  # times `refine`: a larger uncertainty calls for the next level


class Bracket(NamedTuple):
    """The last run inside a window, and the first that is certainly outside; NaN if the range ends first."""

    inside: float
    outside: float

    @property
    def value(self) -> float:
        return self.inside if math.isnan(self.outside) else tidy((self.inside + self.outside) / 2)

    @property
    def half_gap(self) -> float:
        return abs(self.outside - self.inside) / 2


class Recheck(NamedTuple):
    value: float
    uncertainty: float
    shift: float  # from the runs' own edge
    runs_error: float  # the most by which the grid, step and domain of the runs move their edge


def bracket_of(line: SweepLine, outward: list[float]) -> Bracket:
    """`outward` starts at a window's last run."""
    sweep_run = line[outward[0]]
    return Bracket(outward[0], next((value for value in outward[1:] if not line[value].could_be(sweep_run)), math.nan))


def _find_again(
    run: Callable[[float], Verdict], sweep_run: Verdict, guess: Bracket, depth: float, width: float
) -> Bracket | None:
    """The edge near a guess, for a window that reaches `depth` inward of it. None if the window cannot be found."""
    outward, seen = math.copysign(1, guess.outside - guess.inside), {}
    step = max(2 * guess.half_gap, width / 2)

    def run_at(value: float) -> Verdict:
        seen[tidy(value)] = run(tidy(value))
        return seen[tidy(value)]

    # Inward by growing steps; and then outward, for a window that has moved by more than its own width.
    offsets = [step * (2**power - 1) for power in range(12)]
    offsets = [offset for offset in offsets if offset < depth] or [0.0]
    offsets += [
        depth * share for share in (0.5, 1, -0.5, 1.5, -1, 2, -1.5, 3, -2.5) if math.isfinite(depth) and depth > 0
    ]
    if not any(run_at(guess.inside - outward * offset).is_like(sweep_run) for offset in offsets):
        return None
    while len(seen) < _MOST_RUNS + len(offsets):
        values = sorted(seen, reverse=outward < 0)
        last = max(place for place, value in enumerate(values) if seen[value].is_like(sweep_run))
        found = bracket_of(seen, values[last:])
        if math.isnan(found.outside):
            run_at(values[-1] + outward * step)
            step *= 2
            continue
        between = values[last : values.index(found.outside) + 1]
        pieces = [(a, b) for a, b in itertools.pairwise(between) if abs(b - a) > width and {a, b} & set(found)]
        if not pieces:
            return found
        run_at(sum(pieces[0]) / 2)
    return None


def recheck(
    run: Callable[[int, float], Verdict], sweep_run: Verdict, edge: Bracket, depth: float, shift: float, width: float
) -> Recheck | None:
    """`run` takes a level and a value. `shift` is that of a nearby edge, and is where the search begins.

    Each level is taken to leave at most a third of the error of the one before, which is half their difference.
    """
    found, last, guess = None, edge, Bracket(edge.inside + shift, edge.outside + shift)
    for level in range(1, _LEVELS + 1):
        finer = _find_again(lambda value, level=level: run(level, value), sweep_run, guess, depth, width)  # type: ignore[misc]
        if finer is None:
            return None
        moved, sampling = abs(finer.value - last.value), finer.half_gap + last.half_gap
        uncertainty = finer.half_gap + (moved + sampling) / 2
        shift = finer.value - edge.value
        found = Recheck(finer.value, uncertainty, shift, abs(shift) + edge.half_gap + uncertainty)
        if uncertainty <= _AIM * width or moved <= sampling:
            break
        last = guess = finer
    return found
