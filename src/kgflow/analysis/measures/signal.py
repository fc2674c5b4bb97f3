"""A measure's signal at any time, from the channels that its reader gave at the samples."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from kgflow.analysis.measures.interpolant import Interpolant, SignalStretch
from kgflow.analysis.measures.readers import Reader
from kgflow.support.arrays import Array, Indices

ON_A_SAMPLE = 1e-6  # of the spacing: a time this close to a sample is that sample's


class TimeSeries(NamedTuple):
    """A signal against time. NaN is undefined."""

    t: Array
    value: Array
    error: Array


NO_CURVE = TimeSeries(np.zeros(0), np.zeros(0), np.zeros(0))


class NotFinite(Exception):
    """The signal is undefined at the time that is its argument."""


class SampledSignal:
    """`held` has a column for each sample: its time, its channels, and the error bound that the grid leaves.

    Between the samples, a smooth signal follows a polynomial and a count keeps the nearest value. A `noisy` signal is
    interpolated linearly, since a polynomial would lose some of its variance.
    """

    def __init__(self, reader: Reader, held: Array, spacing: float, noisy: bool) -> None:
        self.reader, self.spacing, self.is_smooth = reader, spacing, not (noisy or reader.is_count)
        self.held, self.finite = held, np.asarray(np.isfinite(held).all(axis=0))
        self.t, self.channels, self.grid_error = held[0, self.finite], held[1:-1, self.finite], held[-1, self.finite]

    @cached_property
    def at_samples(self) -> Array:
        return self.reader.signal(self.channels, self.t)

    @cached_property
    def _interpolant(self) -> Interpolant:
        return Interpolant(self.t, self.channels, self.spacing)

    def _nearest(self, times: Array) -> Indices:
        return np.searchsorted((self.t[1:] + self.t[:-1]) / 2, times)

    def _between(self, times: Array) -> Array:
        if self.is_smooth:
            return self.reader.signal(self._interpolant(times), times)
        return (
            self.at_samples[self._nearest(times)] if self.reader.is_count else np.interp(times, self.t, self.at_samples)
        )

    def _value(self, times: Array) -> Array:
        found = self._between(times)
        if not (finite := np.isfinite(found)).all():
            raise NotFinite(times[~finite].min())
        return found

    def _error_bound(self, times: Array) -> Array:
        if not self.is_smooth:
            return np.zeros_like(times)
        interval = np.clip(np.searchsorted(self.t, times) - 1, 0, len(self.t) - 2)
        of_grid = np.maximum(self.grid_error[interval], self.grid_error[interval + 1])
        return self.reader.spread(self._interpolant(times), self._interpolant.error_bound(times), times) + of_grid

    def stretch(self, since: float, until: float) -> SignalStretch:
        """Raises NotFinite, now or when it is evaluated, if the signal is undefined between these times."""
        failures = self.held[0, ~self.finite & (since <= self.held[0]) & (self.held[0] <= until)]
        if len(failures) or len(self.t) < 2:
            raise NotFinite(failures.min(initial=until))
        slack = 1e-9 * self.spacing
        inner = self.t[(since + slack < self.t) & (self.t < until - slack)]
        return SignalStretch(np.concatenate([[since], inner, [until]]), self._value, self._error_bound)

    def curve(self, times: Array) -> TimeSeries:
        value, error = np.full((2, len(times)), np.nan)
        if len(self.t) and len(times):
            nearest = self._nearest(times)
            on = np.abs(self.t[nearest] - times) <= ON_A_SAMPLE * self.spacing
            value[on], error[on] = self.at_samples[nearest[on]], self.grid_error[nearest[on]]
            after = np.clip(np.searchsorted(self.held[0], times), 1, len(self.finite) - 1)
            if len(self.t) > 1 and (between := ~on & self.finite[after - 1] & self.finite[after]).any():
                value[between], error[between] = self._between(times[between]), self._error_bound(times[between])
        is_defined = np.isfinite(value)
        return TimeSeries(times, np.where(is_defined, value, np.nan), np.where(is_defined, error, np.nan))
