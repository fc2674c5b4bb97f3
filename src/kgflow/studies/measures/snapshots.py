"""Measures of a result that cannot be run again, from its snapshots alone."""

import math

import numpy as np

from kgflow.analysis.context import stored_scenario
from kgflow.analysis.measures.methods import quantity_of, reader_for
from kgflow.analysis.measures.places import Region
from kgflow.analysis.measures.reach import check_reach, ends_of
from kgflow.analysis.measures.readers import Reader
from kgflow.analysis.measures.signal import NO_CURVE, TimeSeries
from kgflow.analysis.measures.stored import require_ingredients, samples_of, whole_region
from kgflow.analysis.observers.accumulator import MeasureAccumulator
from kgflow.analysis.observers.reading import Reading, no_reading
from kgflow.analysis.scales import typical_wavenumber
from kgflow.config.measure import Measure
from kgflow.errors import ConfigError
from kgflow.storage.run import Run, field_variables
from kgflow.storage.snapshots import block_slices

_RADIANS = 1.2  # the most that the field may turn between snapshots
_COARSENESS = 1000  # at which the sampling error may reach 1 % of the signal
_TOO_COARSE = no_reading("The snapshots are too far apart for it.")


def _radians(run: Run, rows: range, dx: float) -> float:
    """How far the field turns between these snapshots, by means that aliasing does not deceive.

    With π, that is the trapezoid rule's error, θ²/12 of a step. Without, it is how many features light crosses.
    """
    pairs = [samples_of(run, slice(row, row + 2)) for row in rows[:: len(rows) // 32 + 1]]
    if len(run.variables) < len(field_variables(run.attrs)):
        return max(np.ptp(pair.t) * typical_wavenumber(pair.fields, np.zeros(2), dx) for pair in pairs)
    error = size = 0.0
    for t, fields, rates in pairs:
        error += np.sum((fields[1] - fields[0] - np.ptp(t) * rates.mean(axis=0)) ** 2)
        size += np.ptp(t) ** 2 * np.sum(rates**2) / 2 + 1e-14 * np.sum(fields**2)
    return math.sqrt(12 * math.sqrt(error / size)) if size else 0.0


def _curve(run: Run, reader: Reader, rows: range) -> TimeSeries:
    parts = []
    for part in block_slices((len(rows), *run.phi.shape[1:])):
        samples = samples_of(run, slice(rows.start + part.start, rows.start + part.stop))
        channels = reader.channels(samples)
        parts.append([samples.t, reader.signal(channels[:-1], samples.t), channels[-1]])
    t, value, error = np.hstack(parts)
    return TimeSeries(t, np.where(np.isfinite(value), value, np.nan), error)


def _reduced(run: Run, measure: Measure, reader: Reader, region: Region) -> Reading:
    times = float(run.t[0]), float(run.t[-1])
    start, stop = measure.window(*times)
    nearest = int(np.abs(run.t - stop).argmin())
    if measure.take == "last" and math.isclose(run.t[nearest], stop, rel_tol=1e-12):
        (value,) = _curve(run, reader, range(nearest, nearest + 1)).value.tolist()
        return (
            no_reading(f"{reader.why_undefined} at t = {stop:.6g}.") if math.isnan(value) else Reading(value, 0.0, "")
        )
    rows = range(max(int(np.searchsorted(run.t, start)) - 1, 0), int(np.searchsorted(run.t, stop)))
    if len(run.t) < 4 or _radians(run, rows, region.grid.dx) > _RADIANS:
        return _TOO_COARSE
    accumulator = MeasureAccumulator(measure, reader, region, times, float(np.diff(run.t).max()))
    for part in block_slices(run.phi.shape):
        accumulator.observe(*samples_of(run, part))
    reading = accumulator.reading()
    return _TOO_COARSE if reading.coarseness > _COARSENESS else reading


def read_snapshots(run: Run, measure: Measure, with_curve: bool) -> Reading:
    """The curve has the snapshots' own times."""
    try:
        region = whole_region(run)
        check_reach(measure, ends_of(region.grid), (float(run.t[0]), float(run.t[-1])))
        quantity = quantity_of(measure, stored_scenario(run), len(run.axes))
        require_ingredients(run, quantity)
        if measure.over and any(low >= high for low, high in region.spans):
            return no_reading("Every point lies in an absorbing layer.")
        reader = reader_for(measure, quantity, region)
        curve = _curve(run, reader, range(len(run.t))) if with_curve else NO_CURVE
        return _reduced(run, measure, reader, region)._replace(curve=curve)
    except ConfigError as error:
        return no_reading(str(error))
