"""Accumulates one measure during a run, in bounded memory.

It reads every sample in the measure's window, and outside the window only those that its curve needs.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kgflow.analysis.measures.crossings import FirstCrossing
from kgflow.analysis.measures.interpolant import NODES
from kgflow.analysis.measures.methods import reduction_for
from kgflow.analysis.measures.places import FieldSamples, Region
from kgflow.analysis.measures.readers import Reader
from kgflow.analysis.measures.reductions import Reduced, SignalScale
from kgflow.analysis.measures.signal import NO_CURVE, ON_A_SAMPLE, NotFinite, SampledSignal, TimeSeries
from kgflow.analysis.observers.reading import Reading, curve_names, no_reading, observer_name
from kgflow.analysis.observers.versions import observer_version
from kgflow.analysis.signals import RESOLUTION
from kgflow.config.measure import Measure
from kgflow.support.arrays import Array

_CHUNK = 2048  # samples that are reduced at a time: always the same ones, however the run is cut or resumed
_MARGIN = NODES + 2  # samples on each side of a time, that its interpolation may need
_BATCH = 2**15  # values of a field that are read at a time
_TRACE = 32
_NOISE_EVERY = 256  # samples
_RUNAWAY = 1.5  # just before a blow-up, a sample that exceeds all earlier ones by this factor is not resolved
_DIVERGING = 1.2  # and a signal that has just grown by this factor diverges with the field


def _distances(times: Array, t: Array) -> Array:
    """From each of `t` to the nearest of the rising `times`."""
    if not len(times):
        return np.full(len(t), np.inf)
    return np.abs(times[np.searchsorted((times[1:] + times[:-1]) / 2, t)] - t)


class MeasureAccumulator:
    """The observer of one measure, for samples from times[0] to times[1] that are at most `spacing` apart."""

    def __init__(
        self,
        measure: Measure,
        reader: Reader,
        region: Region,
        times: tuple[float, float],
        spacing: float,
        curve_times: Array = NO_CURVE.t,
    ) -> None:
        self.measure, self.spacing, (self.first, self.last) = measure, spacing, times
        self.name, self.interval = observer_name(measure), spacing * (1 + 1e-9)
        self.start, self.stop = measure.window(*times)
        if measure.take == "last":  # a little more than its one time, for the trace
            self.start = max(self.start, self.stop - (self.stop - times[0]) / 20)
        self.reader, self.noisy = reader, region.noisy
        self.take = reduction_for(measure, self.start, self.stop, spacing, self.reader.is_count)
        self.rows = max(_BATCH // region.grid.points, 1)
        scatter = np.arange(1.0, _TRACE + 1, dtype=np.float64) * 0.6180339887 % 1
        self.trace_times = self.start + (self.stop - self.start) * scatter
        # At a point, the formula's own oscillations are followed between the samples.
        own = reader.quantity.own_frequency(region.grid.x, self.start, self.stop) if self.stop > self.start else 0.0
        self.radians = own * spacing / (1 if measure.over or region.noisy else 4)
        counts = (curve_times - self.first) / spacing
        self.curve_times = curve_times
        self.between_samples = curve_times[(np.abs(counts - np.rint(counts)) > ON_A_SAMPLE) & (curve_times < self.last)]
        numbers = {"done": self.start, "count": 0, "noise": 0, "grid_error_bound": 0, "failed_at": np.nan}
        numbers |= {"low": np.inf, "high": -np.inf, "field_size": 0, "aliasing": 0, "finished": 0}
        numbers |= {"crossed_at": np.inf, "curve_count": 0, "ends_at": np.inf, "diverges_by": np.nan}
        self.state: dict[str, Array] = {name: np.array(float(value)) for name, value in numbers.items()}
        self.state |= {"trace": np.full(_TRACE, np.nan), "curve": np.zeros((2, len(curve_times)))}
        self.waiting: list[Array] = []  # each is (t and the channels, samples)

    @property
    def finished(self) -> bool:
        return bool(self.state["finished"])

    @property
    def version(self) -> str:
        return observer_version(MeasureAccumulator)

    @property
    def _window_end(self) -> float:
        """A first crossing needs nothing after the first sample that is beyond its level."""
        return min(self.stop, float(self.state["crossed_at"]))

    def curve(self) -> TimeSeries:
        count = int(self.state["curve_count"])
        value, error = self.state["curve"][:, :count]
        rounding = 1e-3 * (float(self.state["noise"]) + RESOLUTION * np.abs(value))
        return TimeSeries(self.curve_times[:count], value, error + (0 if self.reader.is_count else rounding))

    def samples(self) -> dict[str, Array]:
        curve = self.curve()
        return dict(zip(curve_names(self.measure), curve, strict=True)) if len(curve.t) else {}

    def save(self) -> dict[str, Array]:
        saved = self.state | {f"take_{name}": values for name, values in self.take.state.items()}
        return saved | ({"waiting": np.hstack(self.waiting)} if self.waiting else {})

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.state = {name: np.array(saved[name]) for name in self.state}
        self.take.state = {n.removeprefix("take_"): np.array(saved[n]) for n in saved if n.startswith("take_")}
        self.waiting = [saved["waiting"]] if "waiting" in saved else []

    # Reading the samples

    def _in_window(self, t: Array) -> Any:
        margin = _MARGIN * self.spacing
        return (self.start - margin <= t) & (t < self.stop + margin) & (t <= self.state["crossed_at"])

    def _is_wanted(self, t: Array) -> Any:
        wanted = self._in_window(t) | (_distances(self.curve_times, t) <= ON_A_SAMPLE * self.spacing)
        if len(self.between_samples):
            reach = 1 if self.noisy or self.reader.is_count else _MARGIN // 2
            wanted |= _distances(self.between_samples, t) <= reach * self.spacing
            wanted |= np.minimum(t - self.first, self.last - t) <= 2 * reach * self.spacing
        return wanted

    def _watch_for_a_crossing(self, read: Array) -> None:
        if isinstance(self.take, FirstCrossing) and self.state["crossed_at"] == np.inf:
            t = read[0]
            is_beyond = self.take.is_beyond(self.reader.signal(read[1:-1], t), -read[-1])
            self.state["crossed_at"][...] = t[is_beyond & (self.start < t) & (t <= self.stop)].min(initial=np.inf)

    def _read(self, samples: FieldSamples) -> None:
        state, read = self.state, np.vstack([samples.t, self.reader.channels_once(samples)])
        self._watch_for_a_crossing(read)
        self.waiting.append(read[:, self._is_wanted(samples.t) & (samples.t <= self._last_sample)])
        rows = np.flatnonzero(self._in_window(samples.t))
        for row in rows[(state["count"] + np.arange(len(rows))) % _NOISE_EVERY == 0]:
            size = max(float(state["field_size"]), float(np.abs(samples.fields[row]).max()))
            noise = self.reader.sensitivity(samples.rows(slice(row, row + 1)), RESOLUTION * size)
            state["noise"][...] = np.fmax(state["noise"], noise)
            state["aliasing"][...] = np.fmax(state["aliasing"], self.reader.aliasing(samples.rows(slice(row, row + 1))))
        state["count"] += len(rows)

    @property
    def _last_sample(self) -> float:
        """The time after which the run takes no sample, if it ends early."""
        return float(self.state["ends_at"])

    @property
    def _needed_until(self) -> float:
        margin, crossed_at = _MARGIN * self.spacing, float(self.state["crossed_at"])
        curve_end = self.curve_times[-1] + margin if len(self.curve_times) else -math.inf
        return min(max(min(self.stop + margin, crossed_at), curve_end), self.last, self._last_sample)

    def end_at(self, t: float) -> None:
        self.state["ends_at"][...] = t

    def observe(self, t: Array, fields: Array, rates: Array) -> None:
        if self.finished:
            return
        samples = FieldSamples(t, fields, rates)
        if not self.state["field_size"]:
            self.state["field_size"][...] = max(np.abs(fields[0]).max(), np.abs(rates[0]).max())
        wanted = np.flatnonzero(self._is_wanted(t[: np.searchsorted(t, self.last) + 1]))
        for first in range(0, len(wanted), self.rows):
            rows = wanted[first : first + self.rows]
            if len(rows := rows[self._is_wanted(t[rows]) & (t[rows] <= self._last_sample)]):
                is_stretch = rows[-1] - rows[0] == len(rows) - 1  # and so needs no copy
                self._read(samples.rows(slice(rows[0], rows[-1] + 1) if is_stretch else rows))
        if len(self.waiting) > 32:  # so that counting them stays quick
            self.waiting = [np.hstack(self.waiting)]
        while sum(part.shape[1] for part in self.waiting) > _CHUNK:
            held = np.hstack(self.waiting)
            self.waiting = [held[:, _CHUNK - 2 * _MARGIN :]]
            self._reduce(held[:, :_CHUNK], held[0, _CHUNK - _MARGIN])
        if t[-1] >= self._needed_until:
            self.close()

    # Reducing them

    def _resolved(self, held: Array, blow_up_time: float) -> Array:
        """The samples of a run that blew up, without the last few, which its steps could not follow."""
        finite = held[:, np.isfinite(held).all(axis=0)]
        if isinstance(self.take, FirstCrossing) and finite.shape[1] > 1:
            *earlier, latest = self.take.sign * self.reader.signal(finite[1:-1], finite[0])
            if latest > _DIVERGING * np.abs(earlier).max() and finite[0, -1] > blow_up_time - _MARGIN * self.spacing:
                self.state["diverges_by"][...] = blow_up_time
        sizes, count = np.nan_to_num(np.abs(held[1:-1]).max(axis=0, initial=0), nan=np.inf), held.shape[1]
        while count > 2 and sizes[count - 1] > _RUNAWAY * sizes[: count - 1].max():
            count -= 1
        return held[:, :count]

    def close(self, blow_up_time: float = math.nan) -> None:
        """Reduces what is left, once no more samples will come."""
        if self.waiting and (held := np.hstack(self.waiting)).size:
            until = held[0, -1] if math.isnan(blow_up_time) else self._resolved(held, blow_up_time)[0, -1]
            crossed_at = float(self.state["crossed_at"])
            until = max(until, crossed_at) if crossed_at < math.inf else until
            self._reduce(held[:, held[0] <= until], until)
        self.state["finished"][...], self.waiting = 1, []

    def _reduce(self, held: Array, until: float) -> None:
        state, signal = self.state, SampledSignal(self.reader, held, self.spacing, self.noisy)
        due = slice(int(state["curve_count"]), np.searchsorted(self.curve_times, until + ON_A_SAMPLE * self.spacing))
        if due.stop > due.start:
            state["curve"][:, due], state["curve_count"][...] = signal.curve(self.curve_times[due])[1:], due.stop
        until = self._window_end if until >= self._window_end - ON_A_SAMPLE * self.spacing else until
        if until <= state["done"] or not np.isnan(state["failed_at"]):
            return
        if state["crossed_at"] < held[0, -1]:  # later samples may be far apart, or near a blow-up
            signal = SampledSignal(self.reader, held[:, held[0] <= state["crossed_at"]], self.spacing, self.noisy)
        try:
            self._add(signal, float(state["done"]), until)
        except NotFinite as failure:
            state["failed_at"][...] = failure.args[0]

    def _add(self, signal: SampledSignal, since: float, until: float) -> None:
        state, stretch = self.state, signal.stretch(since, until)
        values = stretch.value(stretch.finely(2))
        due = (since <= self.trace_times) & (self.trace_times <= until)
        state["trace"][due] = stretch.value(self.trace_times[due])
        self.take.add(stretch)
        state["low"][...] = np.minimum(values.min(), state["low"])
        state["high"][...] = np.maximum(values.max(), state["high"])
        state["grid_error_bound"][...] = signal.grid_error[self._in_window(signal.t)].max(
            initial=state["grid_error_bound"]
        )
        state["done"][...] = until

    def _result(self, scale: SignalScale) -> Reduced:
        until, diverges_by = float(self.state["done"]), float(self.state["diverges_by"])
        if until >= self._window_end:
            return self.take.checked_result(scale)
        found = self.take.result_so_far(until)
        if math.isnan(found.value) and diverges_by <= self.stop:
            note = "It diverges with the field, and crosses the level between the last sample and the blow-up."
            return Reduced((until + diverges_by) / 2, (diverges_by - until) / 2 + self.spacing, note)
        return found

    def reading(self) -> Reading:
        """Once it is `finished`."""
        state = {name: float(value) for name, value in self.state.items() if not value.ndim}
        known: dict[str, Any] = {"until": state["done"], "curve": self.curve()}
        if not math.isnan(state["failed_at"]):
            return no_reading(f"{self.reader.why_undefined} at t = {state['failed_at']:.6g}.")._replace(**known)
        if state["done"] <= self.start:
            return no_reading("The run ends before the window does.")._replace(**known)
        if self.radians > 1:
            too_fast = no_reading("The formula oscillates faster than the run is sampled.")
            return too_fast._replace(coarseness=self.radians, **known)
        scale = SignalScale(state["low"], state["high"], 0.0, state["grid_error_bound"])
        scale = scale._replace(noise=state["noise"] + RESOLUTION * scale.size)
        value, error, note = found = self._result(scale)
        rounding = 1e-3 * scale.noise if self.take.has_signal_units else 1e-12 * abs(value)
        grid_error = scale.grid_error + state["aliasing"]
        return Reading(
            float(value),
            float(error + rounding),
            note,
            float(np.nan_to_num(self.take.coarseness(found, scale))),
            scale.size,
            scale.high - scale.low,
            tuple(self.state["trace"].tolist()),
            grid_error if grid_error > scale.noise else 0.0,
            self.reader.tolerance,
        )._replace(**known)


class StoppingAccumulator(MeasureAccumulator):
    """The observer of the measure that `time.stop` names. It ends the run at the first sample beyond its level."""

    @property
    def stop_time(self) -> float:
        return float(self.state["crossed_at"])

    @property
    def _last_sample(self) -> float:
        return min(super()._last_sample, self.stop_time)
