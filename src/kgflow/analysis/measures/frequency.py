"""The angular frequency of a signal's strongest line, by fitting a sinusoid under a smooth taper."""

import math
from typing import NamedTuple

import numpy as np

from kgflow.analysis.measures.interpolant import SignalStretch
from kgflow.analysis.measures.reductions import SAMPLING_AIM, Reduced, Reduction, SignalScale, undefined
from kgflow.support.arrays import Array

_MOST_SAMPLES = 2**17  # samples that are held at a time. A longer window is fitted in equal segments
_FEWEST_PERIODS = 1.5
_FEW_PERIODS = 4.5
_MANY_PERIODS = 10  # with fewer, a steep taper would blur a line with its harmonics
_VAGUE = 0.25  # of the frequency: if the tapers differ by more, the signal has no steady line
_BEATING = 0.05  # that of two equal lines a fifth of a period apart. A slow decay or drift gives less
_RESOLVED = 2  # periods: lines that are further apart show as two peaks
_WEAK, _APART = 0.15, 1.25  # a second line below this share of the first, and so many periods off, hardly moves it
_BLENDED = (
    "Its amplitude or phase wanders, as when two close lines beat or the frequency drifts, so the value is a mean; "
    "a longer window separates close lines."
)


class SpectralLine(NamedTuple):
    """A frequency and its error, in periods per segment. NaN if the signal has none."""

    periods: float
    error: float
    power: float
    is_blended: bool = False  # whether it may be several lines that the window cannot tell apart


def _detrended(signal: Array, phase: Array, taper: Array) -> Array:
    """`phase` is centred and the taper even, so the level and the slope are independent."""
    level = signal - np.average(signal, weights=taper)
    return level - phase * np.sum(taper * phase * level) / np.sum(taper * phase**2)


def _fit(signal: Array, phase: Array, taper: Array, periods: float) -> float:
    """Gauss-Newton steps from `periods`. NaN if they leave its neighbourhood or do not settle."""
    root, first = np.sqrt(taper), periods
    for _ in range(40):
        cos, sin = np.cos(periods * phase), np.sin(periods * phase)
        basis = root * np.array([cos, sin, np.ones_like(phase), phase])
        a, b, *_ = np.linalg.lstsq(basis @ basis.T, basis @ (root * signal))[0]
        basis = np.vstack([basis, root * phase * (b * cos - a * sin) / math.hypot(a, b)])
        step = np.linalg.lstsq(basis @ basis.T, basis @ (root * signal))[0][-1] / math.hypot(a, b)
        periods += float(np.clip(step, -0.3, 0.3))
        if abs(step) < 1e-12 * periods:
            return periods
    return periods if abs(step) < 1e-4 and abs(periods - first) < 2 else math.nan


def _misfit(signal: Array, phase: Array, taper: Array, periods: float) -> float:
    """The size of what one sinusoid leaves unexplained, over that of the signal."""
    root = np.sqrt(taper)
    basis = root * np.array([np.cos(periods * phase), np.sin(periods * phase), np.ones_like(phase), phase])
    rest = root * signal - np.linalg.lstsq(basis.T, root * signal)[0] @ basis
    return float(np.linalg.norm(rest) / np.linalg.norm(root * signal))


def _fit_waves(waves: Array, signal: Array, u: Array, taper: Array) -> tuple[Array, float]:
    """The complex amplitudes of `waves`, fitted with a level and a drift in u, and the norm of what is left."""
    root, count = np.sqrt(taper), len(waves)
    basis = root * np.vstack([waves.real, -waves.imag, np.ones_like(u), u])
    solved = np.linalg.lstsq(basis @ basis.T, basis @ (root * signal))[0]
    return solved[:count] + 1j * solved[count : 2 * count], float(np.linalg.norm(solved @ basis - root * signal))


def _beating(signal: Array, phase: Array, taper: Array, periods: float) -> float:
    """The curvature of the logarithm of the complex amplitude, over the window from −1 to 1.

    It is 0 for one line, even a growing or decaying one. Two equal lines that are d periods apart give (πd)²/8.
    """
    u, rate = phase / np.pi, 0j
    for _ in range(4):  # each round takes out the growth rate that the last one found
        waves = np.exp(1j * periods * phase + rate * u) * u ** np.arange(3)[:, None]
        (level, slope, bend), _ = _fit_waves(waves, signal, u, taper)
        rate += slope / level / max(abs(slope / level), 1)
    return float(abs(bend / level - (slope / level) ** 2 / 2))


def _pull_of_a_weak_line(signal: Array, phase: Array, taper: Array, periods: float) -> float | None:
    """How far, in periods, a weak second line has moved the first. None if the beating has another cause."""
    u, fits = phase / np.pi, []
    first = np.exp(1j * periods * phase)
    for offset in np.linspace(-3, 3, 60):
        waves = np.array([first, u * first, np.exp(1j * (periods + offset) * phase)])
        amplitudes, residual = _fit_waves(waves, signal, u, taper)
        fits.append((residual, offset, amplitudes))
    _, offset, (level, slope, second) = min(fits, key=lambda fit: fit[0])
    is_weak = abs(offset) > _APART and abs(second) < _WEAK * abs(level)
    return float(abs(slope / level) / np.pi) if is_weak else None


def strongest_line(signal: Array) -> SpectralLine:
    """The strongest spectral line of evenly spaced samples. Its error is the spread between tapers."""
    phase = np.linspace(-np.pi, np.pi, len(signal))
    bell = np.cos(phase / 2) ** 2
    swing = _detrended(signal, phase, bell)
    turns = np.count_nonzero(np.diff(swing[np.abs(swing) > 1e-6 * np.abs(swing).max()] > 0))
    if turns < 2 * _FEWEST_PERIODS:
        return SpectralLine(math.nan, math.nan, 0.0)
    spectrum = np.abs(np.fft.rfft(swing * bell, 8 * len(signal)))
    guess = float(spectrum.argmax()) / 8 * (len(signal) - 1) / len(signal)
    middle = 3 if guess >= _MANY_PERIODS else 2
    gentler, periods, steeper = (_fit(swing, phase, bell**power, guess) for power in (middle - 1, middle, middle + 1))
    error = abs(gentler - periods) + 5 * abs(steeper - periods)
    if periods < _FEW_PERIODS:  # every taper may then be misled alike
        error += 2 * _misfit(swing, phase, bell**middle, periods) * min(3 / periods, 1) ** 4
    is_steady = periods >= _FEWEST_PERIODS and error < _VAGUE * periods
    if not is_steady:
        return SpectralLine(math.nan, math.nan, 0.0)
    beating = _beating(swing, phase, bell**middle, periods) if periods >= _FEW_PERIODS else 0.0
    pull = _pull_of_a_weak_line(swing, phase, bell**middle, periods) if beating > _BEATING else 0.0
    error += min(math.sqrt(8 * beating) / math.pi, _RESOLVED) if pull is None else 2 * pull
    return SpectralLine(periods, error, float(spectrum.max()) ** 2, is_blended=pull is None)


class Frequency(Reduction):
    """`spacing` is the time between samples."""

    has_signal_units = False

    def __init__(self, start: float, stop: float, spacing: float) -> None:
        super().__init__(
            start, stop, error_bound=0.0, swing=0.0, lowest=np.inf, highest=-np.inf, power=0.0, sum=0.0, error=0.0
        )
        wanted = max(math.ceil(2 * (stop - start) / spacing), 256)
        self.segments = math.ceil(wanted / _MOST_SAMPLES)
        self.length = math.ceil(wanted / self.segments)
        self.step = (stop - start) / (self.segments * self.length - 1)
        self.keep(samples=np.zeros(0), taken=0.0, lineless=0.0, blended=0.0)

    def add(self, stretch: SignalStretch) -> None:
        end = stretch.edges[-1]
        count = self.segments * self.length if end >= self.stop else math.floor((end - self.start) / self.step) + 1
        t = self.start + self.step * np.arange(self["taken"], count)
        samples = np.append(self.state["samples"], stretch.value(t))
        self.keep(taken=count, error_bound=self["error_bound"] + stretch.error_bound(t).sum())
        while len(samples) >= self.length:
            self._add_segment(samples[: self.length])
            samples = samples[self.length :]
        self.keep(samples=samples)

    def _add_segment(self, signal: Array) -> None:
        line = strongest_line(signal)
        self.keep(swing=max(self["swing"], float(np.ptp(signal))), lineless=self["lineless"] + (not line.power))
        if line.power:
            self.keep(lowest=min(self["lowest"], line.periods), highest=max(self["highest"], line.periods))
            self.keep(power=self["power"] + line.power, sum=self["sum"] + line.power * line.periods)
            self.keep(error=max(self["error"], line.error), blended=self["blended"] + line.is_blended)

    @property
    def _sampling_error(self) -> float:
        """The error bound between the samples, relative to the signal's amplitude."""
        return self["error_bound"] / (self["taken"] or 1) / (self["swing"] or 1)

    def coarseness(self, result: Reduced, scale: SignalScale) -> float:
        return self._sampling_error / (100 * SAMPLING_AIM)

    def checked_result(self, scale: SignalScale) -> Reduced:
        return undefined("It is constant.") if scale.high - scale.low <= scale.noise else self.result()

    def result(self) -> Reduced:
        if self["lineless"]:
            return undefined("It does not oscillate steadily through two periods or more; move `after` or `before`.")
        periods, unit = self["sum"] / self["power"], 2 * np.pi / (self.step * (self.length - 1))
        error = self["error"] + self["highest"] - self["lowest"] + self._sampling_error
        return Reduced(periods * unit, error * unit, _BLENDED if self["blended"] else "")
