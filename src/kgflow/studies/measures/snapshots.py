"""Measures of a result that cannot be run again, from its snapshots alone."""

import math

import numpy as np

from kgflow.analysis.context import absorbing_scenario, problem_of, stored_scenario
from kgflow.analysis.measures.places import FieldSamples, Region
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.reach import check_reach, ends_of, open_spans
from kgflow.analysis.observers.accumulator import MeasureAccumulator, Reading, reader_for
from kgflow.analysis.scales import typical_wavenumber
from kgflow.config.measure import Measure
from kgflow.errors import ConfigError
from kgflow.grid.stored import grid_of
from kgflow.storage.run import Run, field_names, field_variables

_RADIANS = 1.2  # the most that the field may turn between snapshots
_COARSENESS = 1000  # at which the sampling error may reach 1 % of the signal
_TOO_COARSE = Reading(math.nan, math.nan, "The snapshots are too far apart for it.")


def _samples(run: Run, rows: slice) -> FieldSamples:
    """Whatever the result lacks is 0."""
    held, names, blank = run.variables, field_variables(run.attrs), np.zeros_like(run.phi[rows])
    state = np.stack([held[name][rows] if name in held else blank for name in names], axis=1)
    return FieldSamples(run.t[rows], state[:, ::2], state[:, 1::2])


def _radians(run: Run, rows: range, dx: float) -> float:
    """How far the field turns between these snapshots, by means that aliasing does not deceive.

    With π, that is the trapezoid rule's error, θ²/12 of a step. Without, it is how many features light crosses.
    """
    pairs = [_samples(run, slice(row, row + 2)) for row in rows[:: len(rows) // 32 + 1]]
    if len(run.variables) < len(field_variables(run.attrs)):
        return max(np.ptp(pair.t) * typical_wavenumber(pair.fields, np.zeros(2), dx) for pair in pairs)
    error = size = 0.0
    for t, fields, rates in pairs:
        error += np.sum((fields[1] - fields[0] - np.ptp(t) * rates.mean(axis=0)) ** 2)
        size += np.ptp(t) ** 2 * np.sum(rates**2) / 2 + 1e-14 * np.sum(fields**2)
    return math.sqrt(12 * math.sqrt(error / size)) if size else 0.0


def _on_a_snapshot(run: Run, row: int, measure: Measure, quantity: Quantity, region: Region) -> Reading:
    samples, reader = _samples(run, slice(row, row + 1)), reader_for(measure, quantity, region)
    value = float(reader.signal(reader.channels(samples)[:-1], samples.t)[0])
    if not math.isfinite(value):
        return Reading(math.nan, math.nan, f"The formula is not finite at t = {samples.t[0]:.6g}.")
    return Reading(value, 0.0, "")


def _read(run: Run, measure: Measure) -> Reading:
    grid, scenario, times = grid_of(run), stored_scenario(run), (float(run.t[0]), float(run.t[-1]))
    check_reach(measure, ends_of(grid), times)
    quantity = Quantity(measure.formula, scenario, len(grid.axes))
    for field, kind, _ in quantity.ingredients.values():
        if (name := field_variables(run.attrs)[2 * field + (kind == "rate")]) not in run.variables:
            return Reading(math.nan, math.nan, f"It needs `{name}`, which the result does not hold.")
    absorbing = absorbing_scenario(run)
    spans = open_spans(grid, absorbing.grid if absorbing else None)
    if measure.over and any(low >= high for low, high in spans):
        return Reading(math.nan, math.nan, "Every point lies in an absorbing layer.")
    problem, grids = problem_of(run), [grid_of(run, name) for name in field_names(run.attrs)]
    varying = problem.varying_axes if problem else range(len(spans))
    region = Region(grids, spans, varying, bool(scenario and scenario.temperature))

    start, stop = measure.window(*times)
    nearest = int(np.abs(run.t - stop).argmin())
    if measure.take == "last" and math.isclose(run.t[nearest], stop, rel_tol=1e-12):
        return _on_a_snapshot(run, nearest, measure, quantity, region)
    rows = range(max(int(np.searchsorted(run.t, start)) - 1, 0), int(np.searchsorted(run.t, stop)))
    if len(run.t) < 4 or _radians(run, rows, grid.dx) > _RADIANS:
        return _TOO_COARSE
    accumulator, step = (
        MeasureAccumulator(measure, quantity, region, times, float(np.diff(run.t).max())),
        max(2**16 // grid.points, 1),
    )
    for first in range(0, len(run.t), step):
        accumulator.observe(*_samples(run, slice(first, first + step)))
    reading = accumulator.reading()
    return _TOO_COARSE if reading.coarseness > _COARSENESS else reading


def read_snapshots(run: Run, measure: Measure) -> Reading:
    try:
        return _read(run, measure)
    except ConfigError as error:
        return Reading(math.nan, math.nan, str(error))
