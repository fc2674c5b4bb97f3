"""Growth rates and power-law exponents: the slope of log|signal| against t, or against log t.

The slope is that of least squares under a Hann taper, which gives little weight to a transient at either end and
averages out a periodic modulation. An oscillating signal is represented by the peaks of its magnitude.
"""

from itertools import pairwise

import numpy as np

from kgflow.analysis.measures.interpolant import SignalStretch
from kgflow.analysis.measures.reductions import SAMPLING_AIM, Reduced, Reduction, SignalScale, peaks_near, undefined
from kgflow.support.arrays import Array, Indices

_BINS = 2048  # of the window. Each keeps the signal at its middle, and its highest peak
_DEEP = 0.7  # a signal that dips below this share of its envelope for a tenth of the time oscillates
_WIDEST_GAP = 0.45  # of the window: peaks that leave a longer gap do not follow the signal
_MINOR_PEAK = 0.5  # a peak below this share of both its neighbours is no part of the envelope
_MISFIT = 0.25  # of the slope: if it changes by more within the window, the law does not fit
_FLAT = 0.01  # unless that changes the signal's logarithm by less than this


def _slope_weights(u: Array) -> Array:
    """The slope of values at the places `u` is their sum with these weights. The places may be uneven."""
    gaps = np.gradient(u)
    low, high = u[0] - gaps[0], u[-1] + gaps[-1]
    taper = gaps * np.sin(np.pi * (u - low) / (high - low)) ** 2
    centred = u - np.average(u, weights=taper)
    return taper * centred / np.sum(taper * centred**2)


def _local_slopes(u: Array, logs: Array) -> list[float]:
    """The slope in each third of the points, or in each half of only three."""
    ends = np.unique(np.linspace(0, len(u) - 1, 4).round().astype(int))
    parts = (slice(first, last + 1) for first, last in pairwise(ends))
    return [float(_slope_weights(u[part]) @ logs[part]) for part in parts]


def _major_peaks(heights: Array) -> Indices:
    kept = np.flatnonzero(heights > 0)
    for _ in range(3):
        own = heights[kept]
        kept = np.delete(kept, 1 + np.flatnonzero(own[1:-1] < _MINOR_PEAK * np.minimum(own[:-2], own[2:])))
    return kept


class LogSlope(Reduction):
    """The `exponent` if `is_power_law`, and otherwise the `growth_rate`."""

    has_signal_units = False

    def __init__(self, start: float, stop: float, is_power_law: bool) -> None:
        super().__init__(start, stop)
        self.is_power_law = is_power_law
        edges = np.geomspace(start, stop, 2 * _BINS + 1) if is_power_law else np.linspace(start, stop, 2 * _BINS + 1)
        self.edges, self.middles = edges[::2], edges[1::2]
        # Each has the rows t, signal and error bound.
        self.keep(samples=np.array([self.middles, *np.zeros((2, _BINS))]), peaks=np.zeros((3, _BINS)))

    def add(self, stretch: SignalStretch) -> None:
        first, last = stretch.edges[[0, -1]]
        due = (first <= self.middles) & (self.middles <= last)
        if due.any():
            self.state["samples"][1:, due] = stretch.value(self.middles[due]), stretch.error_bound(self.middles[due])
        t = stretch.finely(4)
        place, height, above = peaks_near(lambda times: np.abs(stretch.value(times)), t, np.abs(stretch.value(t)))
        slack = 1e-6 * (t[1] - t[0])
        order = np.argsort(height)  # so that the highest of each bin is written last
        found = np.array([place, height, above + stretch.error_bound(place)])[:, order]
        found = found[:, (first + slack < found[0]) & (found[0] < last - slack)]
        bins = np.clip(np.searchsorted(self.edges, found[0]) - 1, 0, _BINS - 1)
        is_higher = found[1] > self.state["peaks"][1, bins]
        self.state["peaks"][:, bins[is_higher]] = found[:, is_higher]

    def _envelope(self) -> Array | None:
        """The peaks, if the signal oscillates."""
        peaks = self.state["peaks"][:, _major_peaks(self.state["peaks"][1])]
        gaps = np.diff([self.start, *peaks[0], self.stop])
        if len(gaps) < 4 or gaps.max() > _WIDEST_GAP * (self.stop - self.start):
            return None
        t, signal, _ = self.state["samples"]
        among = (peaks[0, 0] < t) & (t < peaks[0, -1])
        shares = np.abs(signal[among]) / np.exp(np.interp(t[among], peaks[0], np.log(peaks[1])))
        return peaks if len(shares) and np.quantile(shares, 0.1) < _DEEP else None

    def _points(self) -> Array:
        envelope = self._envelope()
        return self.state["samples"] if envelope is None else envelope

    def _abscissa(self, t: Array) -> Array:
        return np.log(t) if self.is_power_law else t

    def _sampling_error(self) -> float:
        t, signal, error_bound = self._points()
        return float(np.abs(_slope_weights(self._abscissa(t))) @ (error_bound / np.abs(signal)))

    def result(self) -> Reduced:
        t, signal, _ = self._points()
        if len(crossed := np.flatnonzero(np.sign(signal) * np.sign(signal[0]) <= 0)):
            return undefined(
                f"It reaches 0 near t = {t[crossed[0]]:.4g} without oscillating, so its logarithm has no slope; "
                "move `after` or `before`."
            )
        u, logs = self._abscissa(t), np.log(np.abs(signal))
        slope, local = float(_slope_weights(u) @ logs), _local_slopes(u, logs)
        change, note = max(abs(own - slope) for own in local), ""
        if change > max(_MISFIT * abs(slope), _FLAT / np.ptp(u)):
            law = "A power law" if self.is_power_law else "An exponential"
            slopes = ", ".join(f"{own:.3g}" for own in local)
            note = f"{law} does not fit: parts of the window give {slopes}; move `after` or `before`."
        return Reduced(slope, 2 * change + self._sampling_error(), note)

    def coarseness(self, result: Reduced, scale: SignalScale) -> float:
        if np.isnan(result.value) or scale.grid_error > SAMPLING_AIM * scale.size:
            return 0.0
        sampling = self._sampling_error()
        flat = SAMPLING_AIM / np.ptp(self._abscissa(self.edges))
        return sampling / (result.error - sampling + 10 * SAMPLING_AIM * abs(result.value) + flat)
