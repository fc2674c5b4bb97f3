"""Accumulates one measure during a run, in bounded memory."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kgflow.analysis.measures.curve import NODES, Interpolant, SignalStretch
from kgflow.analysis.measures.extremum import Extremum
from kgflow.analysis.measures.frequency import Frequency
from kgflow.analysis.measures.integral import Integral
from kgflow.analysis.measures.kink_reader import KinkCount
from kgflow.analysis.measures.places import FieldSamples, Region
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.readers import AtPoint, Reader
from kgflow.analysis.measures.reductions import Extreme, Last, LastAbove, Mean, Reduced, Reduction, undefined
from kgflow.analysis.observers.versions import observer_version
from kgflow.analysis.signals import RESOLUTION
from kgflow.config.measure import Measure
from kgflow.support.arrays import Array
from kgflow.support.fingerprint import digest

_CHUNK = 2048  # samples that are reduced at a time: always the same ones, however the run is cut or resumed
_MARGIN = NODES + 2  # samples on each side of a time, that its interpolation may need
_BATCH = 2**15  # values of a field that are read at a time
_TRACE = 32
_WANTED = 1e-5  # the bound on the sampling error, as a share of the signal. The error itself is far smaller
_NOISE_EVERY = 256  # samples


class Reading(NamedTuple):
    """The value of a measure, as one run gives it."""

    value: float
    error: float  # from sampling and rounding alone
    note: str
    coarseness: float = 0.0  # above 1 if closer samples would serve it better
    size: float = 0.0  # the signal's largest magnitude,
    swing: float = 0.0  # its range,
    trace: tuple[float, ...] = ()  # and its values at a few times, by which two runs can be compared
    grid_error: float = 0.0  # the largest bound on the signal's error from reading it between the grid points


def key_of(measure: Measure) -> str:
    """A digest of what it measures. Its name is no part of that."""
    return digest(measure.model_dump(exclude_none=True))


def observer_name(measure: Measure) -> str:
    return f"measure_{key_of(measure)}"


def reader_for(measure: Measure, quantity: Quantity, region: Region) -> Reader:
    if place := measure.place(len(region.spans)):
        return AtPoint(quantity, region, place)
    if measure.over == "kinks":
        return KinkCount(measure, quantity, region)
    if measure.over in ("mean", "integral"):
        return Integral(quantity, region, mean=measure.over == "mean")
    return Extremum(quantity, region, 1 if measure.over == "max" else -1)


def _take_for(measure: Measure, start: float, stop: float, spacing: float) -> Reduction:
    if measure.take == "frequency":
        return Frequency(start, stop, spacing)
    if measure.level is not None:
        return LastAbove(start, stop, measure.level)
    if measure.take in ("max", "min"):
        return Extreme(start, stop, 1 if measure.take == "max" else -1)
    return Mean(start, stop) if measure.take == "mean" else Last(start, stop)


class MeasureAccumulator:
    """The observer of one measure, for samples from times[0] to times[1] that are at most `spacing` apart."""

    def __init__(
        self, measure: Measure, quantity: Quantity, region: Region, times: tuple[float, float], spacing: float
    ) -> None:
        self.measure, self.spacing, self.last = measure, spacing, times[1]
        self.name, self.interval = observer_name(measure), spacing * (1 + 1e-9)
        self.start, self.stop = measure.window(*times)
        if measure.take == "last":  # a little more than its one time, for the trace
            self.start = max(self.start, self.stop - (self.stop - times[0]) / 20)
        self.reader = reader_for(measure, quantity, region)
        self.is_noisy = region.noisy and measure.over != "kinks"  # a count stays whole between the samples
        self.take = _take_for(measure, self.start, self.stop, spacing)
        self.rows = max(_BATCH // region.grid.points, 1)
        scatter = np.arange(1.0, _TRACE + 1, dtype=np.float64) * 0.6180339887 % 1
        self.trace_times = self.start + (self.stop - self.start) * scatter
        # At a point, the formula's own oscillations are followed between the samples.
        own = quantity.own_frequency(region.grid.x, self.start, self.stop) if self.stop > self.start else 0.0
        self.radians = own * spacing / (1 if measure.over or self.is_noisy else 4)
        numbers = {
            "done": self.start,
            "count": 0,
            "noise": 0,
            "grid_error_bound": 0,
            "failed_at": np.nan,
            "finished": 0,
        }
        numbers |= {"low": np.inf, "high": -np.inf, "field_size": 0, "aliasing": 0}
        self.state: dict[str, Array] = {name: np.array(float(value)) for name, value in numbers.items()}
        self.state["trace"] = np.zeros(_TRACE)
        self.waiting: list[Array] = []  # each is (t and the channels, samples)

    @property
    def finished(self) -> bool:
        return bool(self.state["finished"])

    @property
    def version(self) -> str:
        return observer_version(MeasureAccumulator)

    def samples(self) -> dict[str, Array]:
        return {}

    def save(self) -> dict[str, Array]:
        saved = self.state | {f"take_{name}": values for name, values in self.take.state.items()}
        return saved | ({"waiting": np.hstack(self.waiting)} if self.waiting else {})

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.state = {name: np.array(saved[name]) for name in self.state}
        self.take.state = {n.removeprefix("take_"): np.array(saved[n]) for n in saved if n.startswith("take_")}
        self.waiting = [saved["waiting"]] if "waiting" in saved else []

    def observe(self, t: Array, fields: Array, rates: Array) -> None:
        if self.finished:
            return
        samples = FieldSamples(t, fields, rates)
        if not self.state["field_size"]:
            self.state["field_size"][...] = max(np.abs(samples.fields[0]).max(), np.abs(samples.rates[0]).max())
        margin = _MARGIN * self.spacing
        first, last = np.searchsorted(samples.t, [self.start - margin, self.stop + margin], "left")
        for row in range(first, last, self.rows):
            self._read(samples.rows(slice(row, min(row + self.rows, last))))
        while not self.finished and sum(part.shape[1] for part in self.waiting) > _CHUNK:
            held = np.hstack(self.waiting)
            self.waiting = [held[:, _CHUNK - 2 * _MARGIN :]]
            self._reduce(held[:, :_CHUNK], min(held[0, _CHUNK - _MARGIN], self.stop))
        if not self.finished and samples.t[-1] >= min(self.last, self.stop + margin):
            self._reduce(np.hstack(self.waiting), self.stop)
        if self.finished:
            self.waiting = []

    def _read(self, samples: FieldSamples) -> None:
        state = self.state
        self.waiting.append(np.vstack([samples.t, self.reader.channels(samples)]))
        for row in np.flatnonzero((state["count"] + np.arange(len(samples.t))) % _NOISE_EVERY == 0):
            size = max(float(state["field_size"]), float(np.abs(samples.fields[row]).max()))
            noise = self.reader.sensitivity(samples.rows(slice(row, row + 1)), RESOLUTION * size)
            state["noise"][...] = np.fmax(state["noise"], noise)
            state["aliasing"][...] = np.fmax(state["aliasing"], self.reader.aliasing(samples.rows(slice(row, row + 1))))
        state["count"] += len(samples.t)

    def _stretch(self, held: Array, until: float) -> SignalStretch:
        t, grid_error_bound, since = held[0], held[-1], float(self.state["done"])
        curve, reader = Interpolant(t, held[1:-1]), self.reader
        nearby = np.maximum(grid_error_bound[1:], grid_error_bound[:-1])

        # A polynomial through noise would lose some of its variance, so the samples are interpolated linearly.
        at_samples = reader.signal(held[1:-1], t) if self.is_noisy else None

        def value(times: Array) -> Array:
            found = reader.signal(curve(times), times) if at_samples is None else np.interp(times, t, at_samples)
            if not (finite := np.isfinite(found)).all():
                raise _NotFinite(times[~finite].min())
            return found

        def error_bound(times: Array) -> Array:
            if self.is_noisy:
                return np.zeros_like(times)
            of_grid = nearby[np.clip(np.searchsorted(t, times) - 1, 0, len(nearby) - 1)]
            return reader.spread(curve(times), curve.error_bound(times), times) + of_grid

        slack = 1e-9 * self.spacing
        return SignalStretch(
            np.concatenate([[since], t[(since + slack < t) & (t < until - slack)], [until]]), value, error_bound
        )

    def _reduce(self, held: Array, until: float) -> None:
        state, finite = self.state, np.isfinite(held).all(axis=0)
        try:
            failures = held[0, ~finite & (self.start <= held[0]) & (held[0] <= self.stop)]
            if len(failures) or np.count_nonzero(finite) < 2:
                raise _NotFinite(failures.min(initial=self.stop))
            stretch = self._stretch(held[:, finite], until)
            values = stretch.value(stretch.finely(2))
            due = (state["done"] <= self.trace_times) & (self.trace_times <= until)
            state["trace"][due] = stretch.value(self.trace_times[due])
            self.take.add(stretch)
        except _NotFinite as failure:
            state["failed_at"][...], state["finished"][...] = failure.args[0], 1
            return
        state["low"][...] = np.minimum(values.min(), state["low"])
        state["high"][...] = np.maximum(values.max(), state["high"])
        state["grid_error_bound"][...] = np.maximum(held[-1, finite].max(), state["grid_error_bound"])
        state["done"][...], state["finished"][...] = until, until >= self.stop

    def _coarseness(self, taken: Reduced, size: float, noise: float) -> float:
        if isinstance(self.take, Frequency):
            return self.take.coarseness / (100 * _WANTED)
        if isinstance(self.take, LastAbove):
            is_grid_worse = self.state["grid_error_bound"] > _WANTED * size
            return 0.0 if is_grid_worse else taken.error / (_WANTED * (self.stop - self.start))
        return taken.error / (_WANTED * size + noise + 2 * float(self.state["grid_error_bound"]) + 1e-300)

    def reading(self) -> Reading:
        """Once it is `finished`."""
        low, high, noise, failed_at = (float(self.state[name]) for name in ("low", "high", "noise", "failed_at"))
        if not np.isnan(failed_at):
            return Reading(*undefined(f"The formula is not finite at t = {failed_at:.6g}."))
        size = max(abs(low), abs(high))
        noise += RESOLUTION * size
        if self.radians > 1:
            return Reading(*undefined("The formula oscillates faster than the run is sampled."), self.radians)
        if isinstance(self.take, Frequency) and high - low <= noise:
            return Reading(*undefined("It is constant."))
        if isinstance(self.take, LastAbove) and 0 < high - self.take.level <= noise:
            return Reading(*undefined(f"It exceeds {self.take.level:g} by no more than the solver's own error."))
        taken = self.take.result()
        is_time = isinstance(self.take, Frequency | LastAbove)
        rounding = 1e-12 * abs(taken.value) if is_time else 1e-3 * noise
        coarseness = float(np.nan_to_num(self._coarseness(taken, size, noise)))
        trace = tuple(self.state["trace"].tolist())
        error, grid_error = (
            float(taken.error + rounding),
            float(self.state["grid_error_bound"] + self.state["aliasing"]),
        )
        grid_error = grid_error if grid_error > noise else 0.0
        return Reading(float(taken.value), error, taken.note, coarseness, size, high - low, trace, grid_error)


class _NotFinite(Exception):
    """With the time."""
