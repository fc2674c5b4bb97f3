"""Reductions over time. Each sees its window one stretch at a time, and keeps only a few numbers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from kgflow.analysis.measures.curve import SignalStretch
from kgflow.analysis.measures.zoom import Peaks, zoom
from kgflow.support.arrays import Array

_GAUSS = np.polynomial.legendre.leggauss(6)
_BOOLE = np.linspace(-1, 1, 9), np.array([7, 32, 12, 32, 14, 32, 12, 32, 7]) / 90
_CUTS = 32  # of an interval with a corner or a jump


class Reduced(NamedTuple):
    value: float
    error: float  # from sampling alone
    note: str = ""


def undefined(reason: str) -> Reduced:
    return Reduced(np.nan, np.nan, reason)


class Reduction(ABC):
    """`state` holds all that changes."""

    def __init__(self, start: float, stop: float, **state: float) -> None:
        self.start, self.stop = start, stop
        self.state: dict[str, Array] = {name: np.array(value) for name, value in state.items()}

    def keep(self, **values: float | Array) -> None:
        self.state |= {name: np.array(value) for name, value in values.items()}

    def __getitem__(self, name: str) -> float:
        return float(self.state[name].item())

    @abstractmethod
    def add(self, stretch: SignalStretch) -> None: ...

    @abstractmethod
    def result(self) -> Reduced: ...


class Last(Reduction):
    def add(self, stretch: SignalStretch) -> None:
        end = stretch.edges[-1:]
        self.keep(value=stretch.value(end), error=stretch.error_bound(end))

    def result(self) -> Reduced:
        return Reduced(self["value"], self["error"])


def _integrals(stretch: SignalStretch, low: Array, high: Array) -> tuple[Array, Array]:
    """The integral over each interval, and its difference from a second quadrature rule."""
    middle, half = (low + high)[:, None] / 2, (high - low) / 2
    gauss, boole = (half * (stretch.value(middle + half[:, None] * x) * w).sum(axis=1) for x, w in (_GAUSS, _BOOLE))
    return gauss, np.abs(gauss - boole)


class Mean(Reduction):
    def __init__(self, start: float, stop: float) -> None:
        super().__init__(start, stop, integral=0.0, error=0.0)

    def add(self, stretch: SignalStretch) -> None:
        low, high = stretch.edges[:-1], stretch.edges[1:]
        total, error = 0.0, float(np.sum(stretch.error_bound((low + high) / 2) * (high - low)))
        parts, misfits = _integrals(stretch, low, high)
        size = np.abs(parts / (high - low)).max()
        for _ in range(3):
            rough = misfits > 1e-8 * size * (high - low)
            if not rough.any() or np.count_nonzero(rough) > 2 * len(stretch.edges):
                break
            total, error = total + parts[~rough].sum(), error + 3 * misfits[~rough].sum()
            cuts = np.linspace(low[rough], high[rough], _CUTS + 1, axis=1)
            low, high = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
            parts, misfits = _integrals(stretch, low, high)
        self.keep(integral=self["integral"] + total + parts.sum(), error=self["error"] + error + 3 * misfits.sum())

    def result(self) -> Reduced:
        return Reduced(self["integral"] / (self.stop - self.start), self["error"] / (self.stop - self.start))


def _with_peaks(stretch: SignalStretch, sign: int) -> Peaks:
    """The signal times `sign`, in order of time, on a fine grid and on top of each of its peaks."""
    t = stretch.finely()
    heights = sign * stretch.value(t)
    padded = np.pad(heights, 1, constant_values=-np.inf)
    tops = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))
    low, high = t[np.maximum(tops - 1, 0)], t[np.minimum(tops + 1, len(t) - 1)]
    peaks = zoom(lambda times: sign * stretch.value(times), low, high, rounds=14)
    order = np.argsort(t := np.append(t, peaks.place), kind="stable")
    error_bound = stretch.error_bound(t) + np.append(np.zeros_like(heights), peaks.error_bound)
    return Peaks(t[order], np.append(heights, peaks.height)[order], error_bound[order])


class Extreme(Reduction):
    """The largest value over time if `sign` is 1, and the smallest if it is −1."""

    def __init__(self, start: float, stop: float, sign: int) -> None:
        super().__init__(start, stop, top=-np.inf, at_most=-np.inf, at_least=-np.inf)
        self.sign = sign

    def add(self, stretch: SignalStretch) -> None:
        _, height, error_bound = _with_peaks(stretch, self.sign)
        found = {"top": height, "at_most": height + error_bound, "at_least": height - error_bound}
        self.keep(**{name: heights.max(initial=self[name]) for name, heights in found.items()})

    def result(self) -> Reduced:
        top = self["top"]
        return Reduced(self.sign * top, max(self["at_most"] - top, top - self["at_least"]))


class LastAbove(Reduction):
    """The last crossing is also found with the signal raised and lowered by its error bound."""

    def __init__(self, start: float, stop: float, level: float) -> None:
        super().__init__(start, stop, time=np.nan, latest=np.nan, earliest=np.nan, longest_dip=0.0, top=-np.inf)
        self.level = level

    def _crossing(self, stretch: SignalStretch, above: float, below: float, shift: int) -> float:
        for _ in range(8):
            t = np.linspace(above, below, 65)
            is_above = stretch.value(t) + shift * stretch.error_bound(t) > self.level
            last = int(np.flatnonzero(is_above[:-1]).max(initial=0))
            above, below = t[last], t[last + 1]
        return above

    def add(self, stretch: SignalStretch) -> None:
        t, height, error_bound = _with_peaks(stretch, 1)
        dips = np.diff(t[height > self.level], prepend=self["time"])
        self.keep(longest_dip=np.fmax.reduce(dips, initial=self["longest_dip"]), top=height.max(initial=self["top"]))
        for name, shift in (("time", 0), ("latest", 1), ("earliest", -1)):
            if len(above := np.flatnonzero(height + shift * error_bound > self.level)):
                last = above[-1]
                self.keep(
                    **{name: t[-1] if last == len(t) - 1 else self._crossing(stretch, t[last], t[last + 1], shift)}
                )

    def result(self) -> Reduced:
        time = self["time"]
        if np.isnan(time):
            return undefined(f"It never exceeds {self.level:g}: its largest value is {self['top']:.4g}.")
        error = max(self["latest"] - time, time - np.fmax(self["earliest"], self.start))
        if self.stop - time <= self["longest_dip"]:
            return Reduced(
                time, error, "Only a lower bound: it still exceeds the level, or may again, as the window ends."
            )
        return Reduced(time, error)
