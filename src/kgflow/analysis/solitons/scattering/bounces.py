"""Counting a run's encounters, and the oscillations between them."""

import math
from itertools import pairwise
from statistics import median

# In kink widths.
_TOGETHER = 0.03  # the gap at which kinks have met
_APART = 0.3  # how far the gap must close, and open again, for an encounter to count
_MOST_TIMED = 8  # encounters; a bion has thousands


class Bounces:
    """Counts encounters, from the gap that closes in one and from φ at the place where it happens."""

    def __init__(self, width: float) -> None:
        self.together, self.apart = _TOGETHER * width, _APART * width
        self.count = 0
        self.times: list[float] = []
        self.turns: list[list[float]] = [[]]  # before each encounter, the times at which φ turned round
        self._closing = False
        self._extreme, self._extreme_time = -math.inf, 0.0  # the widest gap since an encounter, or the narrowest in one
        self._counted = False
        self._met = math.nan  # when the gap fell through `apart`
        self._last = (0.0, 0.0, math.nan)
        self._slope = 0.0

    def _count(self) -> None:
        self._counted = True
        self.count += 1
        if self.count <= _MOST_TIMED:
            self.times.append(time := self._extreme_time if math.isnan(self._met) else self._met)
            turns = self.turns.pop()
            self.turns += [[turn for turn in turns if turn < time], [turn for turn in turns if turn >= time]]

    def add(self, t: float, gap: float, signal: float) -> None:
        then, last_gap, last_signal = self._last
        self._last = t, gap, signal
        slope = signal - last_signal
        if slope * self._slope < 0 and min(gap, last_gap) > self.apart and self.count < _MOST_TIMED:
            self.turns[-1].append(then + (t - then) * (self._slope / (self._slope - slope) - 0.5))
        self._slope = slope
        if gap <= self.apart < last_gap:
            self._met = t - (t - then) * (self.apart - gap) / (last_gap - gap)

        if not self._closing:
            self._extreme = max(self._extreme, gap)
            if gap >= self._extreme - self.apart:
                return
            self._closing, self._counted = True, False
        if gap < self._extreme:
            self._extreme, self._extreme_time = gap, t
        has_opened = gap > self._extreme + self.apart
        if not self._counted and (has_opened or gap < self.together):
            self._count()
        if has_opened:
            self._closing, self._extreme, self._met = False, gap, math.nan

    @property
    def intervals(self) -> list[float]:
        return [later - earlier for earlier, later in pairwise(self.times)]

    @property
    def oscillations(self) -> list[int]:
        """The number of oscillations in each interval. One turn is the return itself, and each oscillation adds two."""
        return [len(turns) // 2 for turns in self.turns[1:-1]]

    @property
    def period(self) -> float:
        """The period of those oscillations. NaN if too few were seen."""
        periods = [
            later - earlier for turns in self.turns[1:-1] for earlier, later in zip(turns, turns[2:], strict=False)
        ]
        return median(periods) if periods else math.nan


class Turns(Bounces):
    """Counts the times at which one kink reverses its direction."""

    def __init__(self, width: float, position: float) -> None:
        super().__init__(width)
        self.first_turn = math.nan  # where it was
        self._direction, self._extreme = 0.0, position

    def add_position(self, t: float, x: float) -> None:
        change = x - self._extreme
        if change * self._direction > 0:
            self._extreme, self._extreme_time = x, t
        elif abs(change) > self.apart:
            if self._direction:
                self.first_turn = self.first_turn if self.count else self._extreme
                self._count()
            self._direction, self._extreme, self._extreme_time = math.copysign(1, change), x, t
