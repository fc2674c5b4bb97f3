"""The first and the last time at which a signal crosses a level."""

from typing import Any

import numpy as np

from kgflow.analysis.measures.interpolant import SignalStretch
from kgflow.analysis.measures.reductions import (
    LOWER_BOUND,
    SAMPLING_AIM,
    Reduced,
    Reduction,
    SignalScale,
    undefined,
    with_peaks,
)
from kgflow.support.arrays import Array

_FIRST_AIM = 2e-8  # the bound on a first crossing's sampling error, as a share of the time that it takes
ALREADY = "It is already beyond the level as the window begins."


class _Crossing(Reduction):
    """The signal times `sign` rises through the level. Moved up and down by its error bound, it brackets that time.

    A count jumps somewhere between two samples, so its crossings are uncertain by `slack`.
    """

    has_signal_units = False

    def __init__(self, start: float, stop: float, level: float, sign: int, slack: float, **state: float) -> None:
        super().__init__(start, stop, time=np.nan, latest=np.nan, earliest=np.nan, top=-np.inf, **state)
        self.level, self.sign, self.slack = level, sign, slack

    def is_beyond(self, signal: Array, shift: Array | float = 0.0) -> Any:
        return self.sign * signal + shift > self.sign * self.level

    def _located(self, stretch: SignalStretch, beyond: float, short: float, shift: int) -> float:
        """Of the crossings between a time beyond the level and one short of it, the nearest to the latter."""
        for _ in range(8):
            t = np.linspace(beyond, short, 65)
            is_beyond = self.is_beyond(stretch.value(t), shift * stretch.error_bound(t))
            last = int(np.flatnonzero(is_beyond[:-1]).max(initial=0))
            beyond, short = t[last], t[last + 1]
        return beyond

    def _never(self) -> Reduced:
        verb, extreme = ("exceeds", "largest") if self.sign > 0 else ("falls below", "least")
        return undefined(f"It never {verb} {self.level:g}: its {extreme} value is {self.sign * self['top']:.4g}.")

    def checked_result(self, scale: SignalScale) -> Reduced:
        if 0 < self["top"] - self.sign * self.level <= scale.noise:
            verb = "exceeds" if self.sign > 0 else "falls below"
            return undefined(f"It {verb} {self.level:g} by no more than the solver's own error.")
        return self.result()

    def _coarseness(self, error: float, aim: float, scale: SignalScale) -> float:
        is_grid_worse = scale.grid_error > SAMPLING_AIM * scale.size
        return 0.0 if is_grid_worse else (error - self.slack) / (aim or np.inf)


class FirstCrossing(_Crossing):
    def add(self, stretch: SignalStretch) -> None:
        t, height, error_bound = with_peaks(stretch, self.sign)
        self.keep(top=height.max(initial=self["top"]), reached=t[-1])
        for name, shift in (("time", 0), ("earliest", 1), ("latest", -1)):
            beyond = np.flatnonzero(self.is_beyond(self.sign * height, shift * error_bound))
            if np.isnan(self[name]) and len(beyond):
                first = beyond[0]
                self.keep(**{name: self._located(stretch, t[first], t[first - 1], shift) if first else t[0]})

    def result(self) -> Reduced:
        if np.isnan(time := self["time"]):
            return self._never()
        error = max(time - self["earliest"], np.fmin(self["latest"], self["reached"]) - time)
        return Reduced(time, error + self.slack, ALREADY if time == self.start else "")

    def result_so_far(self, until: float) -> Reduced:
        found = self.result()
        return found._replace(note=f"{found.note} The run ends at t = {until:.6g}.") if np.isnan(found.value) else found

    def coarseness(self, result: Reduced, scale: SignalScale) -> float:
        aim = _FIRST_AIM * (result.value - self.start) + 2 * scale.grid_error * self._time_for_each_unit(scale)
        return self._coarseness(result.error, aim, scale)

    def _time_for_each_unit(self, scale: SignalScale) -> float:
        return (self["time"] - self.start) / (scale.high - scale.low or np.inf)


class LastAbove(_Crossing):
    def __init__(self, start: float, stop: float, level: float, slack: float) -> None:
        super().__init__(start, stop, level, 1, slack, longest_dip=0.0)

    def add(self, stretch: SignalStretch) -> None:
        t, height, error_bound = with_peaks(stretch, 1)
        dips = np.diff(t[height > self.level], prepend=self["time"])
        self.keep(longest_dip=np.fmax.reduce(dips, initial=self["longest_dip"]), top=height.max(initial=self["top"]))
        for name, shift in (("time", 0), ("latest", 1), ("earliest", -1)):
            if len(above := np.flatnonzero(self.is_beyond(height, shift * error_bound))):
                last = above[-1]
                self.keep(
                    **{name: t[-1] if last == len(t) - 1 else self._located(stretch, t[last], t[last + 1], shift)}
                )

    def result(self) -> Reduced:
        if np.isnan(time := self["time"]):
            return self._never()
        error = max(self["latest"] - time, time - np.fmax(self["earliest"], self.start)) + self.slack
        if self.stop - time <= self["longest_dip"]:
            return Reduced(time, error, f"{LOWER_BOUND}: it still exceeds the level, or may again, as the window ends.")
        return Reduced(time, error)

    def result_so_far(self, until: float) -> Reduced:
        found, ending = self.result(), f"run ends at t = {until:.6g}, before the window does."
        return found._replace(
            note=f"{found.note} The {ending}" if np.isnan(found.value) else f"{LOWER_BOUND}: the {ending}"
        )

    def coarseness(self, result: Reduced, scale: SignalScale) -> float:
        return self._coarseness(result.error, SAMPLING_AIM * (self.stop - self.start), scale)
