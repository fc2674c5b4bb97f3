"""Reductions over time. Each sees its window one stretch at a time, and keeps only a few numbers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kgflow.analysis.measures.interpolant import SignalStretch
from kgflow.analysis.measures.zoom import Peaks, zoom
from kgflow.support.arrays import Array

_GAUSS = np.polynomial.legendre.leggauss(6)
_BOOLE = np.linspace(-1, 1, 9), np.array([7, 32, 12, 32, 14, 32, 12, 32, 7]) / 90
_CUTS = 32  # of an interval with a corner or a jump
SAMPLING_AIM = 1e-5  # the bound on the sampling error, as a share of the signal. The error itself is far smaller
LOWER_BOUND = "Only a lower bound"


class Reduced(NamedTuple):
    value: float
    error: float  # from sampling alone
    note: str = ""


def undefined(reason: str) -> Reduced:
    return Reduced(np.nan, np.nan, reason)


class SignalScale(NamedTuple):
    """How large a signal is over a window, and how well it is known."""

    low: float
    high: float
    noise: float  # what the solver's own error can move it by
    grid_error: float  # the largest bound on its error from reading it between the grid points

    @property
    def size(self) -> float:
        return max(abs(self.low), abs(self.high))


class Reduction(ABC):
    """`state` holds all that changes."""

    has_signal_units = True  # if not, its result is a time, a rate or an exponent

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

    def checked_result(self, scale: SignalScale) -> Reduced:
        """The result, unless it is no more than the solver's own error."""
        return self.result()

    def result_so_far(self, until: float) -> Reduced:
        """The result of a run that ended at this time, before the window did."""
        return undefined(f"The run ends at t = {until:.6g}, before the window does.")

    def coarseness(self, result: Reduced, scale: SignalScale) -> float:
        """Above 1 if closer samples would serve it better."""
        return result.error / (SAMPLING_AIM * scale.size + scale.noise + 2 * scale.grid_error + 1e-300)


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


def peaks_near(function: Callable[[Array], Array], t: Array, heights: Array) -> Peaks:
    """The top of each peak of a function that has these `heights` at the times `t`. An end may be a peak."""
    padded = np.pad(heights, 1, constant_values=-np.inf)
    tops = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))
    return zoom(function, t[np.maximum(tops - 1, 0)], t[np.minimum(tops + 1, len(t) - 1)], rounds=14)


def with_peaks(stretch: SignalStretch, sign: int) -> Peaks:
    """The signal times `sign`, in order of time, on a fine grid and on top of each of its peaks."""
    t = stretch.finely()
    heights = sign * stretch.value(t)
    peaks = peaks_near(lambda times: sign * stretch.value(times), t, heights)
    order = np.argsort(t := np.append(t, peaks.place), kind="stable")
    error_bound = stretch.error_bound(t) + np.append(np.zeros_like(heights), peaks.error_bound)
    return Peaks(t[order], np.append(heights, peaks.height)[order], error_bound[order])


class Extreme(Reduction):
    """The largest value over time if `sign` is 1, and the smallest if it is −1."""

    def __init__(self, start: float, stop: float, sign: int) -> None:
        super().__init__(start, stop, top=-np.inf, at_most=-np.inf, at_least=-np.inf)
        self.sign = sign

    def add(self, stretch: SignalStretch) -> None:
        _, height, error_bound = with_peaks(stretch, self.sign)
        found = {"top": height, "at_most": height + error_bound, "at_least": height - error_bound}
        self.keep(**{name: heights.max(initial=self[name]) for name, heights in found.items()})

    def result(self) -> Reduced:
        top = self["top"]
        return Reduced(self.sign * top, max(self["at_most"] - top, top - self["at_least"]))

    def result_so_far(self, until: float) -> Reduced:
        bound = LOWER_BOUND if self.sign > 0 else "Only an upper bound"
        return self.result()._replace(note=f"{bound}: the run ends at t = {until:.6g}, before the window does.")
