"""How spread out the field is: entropies, centroid and envelope."""

import numpy as np
import pandas as pd

from kgflow.analysis.context import column_names, stored_scenario
from kgflow.analysis.observers.feed import Observed, observe, on_snapshots
from kgflow.analysis.observers.recorder import axis_series, field_series
from kgflow.analysis.observers.scope import Scope
from kgflow.analysis.observers.spread import ENERGY, SpreadObserver
from kgflow.analysis.signals import RESOLUTION, denoise, describe
from kgflow.analysis.statistics.centroids import Steps, path_of
from kgflow.analysis.statistics.each_field import for_each_field
from kgflow.analysis.statistics.spread import where_present
from kgflow.grid.base import Grid
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.stored import attrs_of_each_axis, grid_of
from kgflow.storage.datasets import as_run
from kgflow.storage.run import Result, Run
from kgflow.support.arrays import Array

MEASURES = ("shannon", "renyi_0.5", "renyi_2", "renyi_10", "tsallis_0.5", "tsallis_2", "composite")


_EDGE_STRAY = 1 / 4  # of the shift across a periodic boundary: a field that moves more there has had a kink cross


def _is_unclosed(run: Run, scope: Scope, axis: int) -> bool:
    """Whether thinning has left points all along a periodic axis, at a spacing that does not close it."""
    line, simulated, scenario = scope.grid.axes[axis], attrs_of_each_axis(run)[axis], stored_scenario(run)
    if line.is_periodic or "wrap" not in simulated or (scenario and any(scenario.grid.axes[axis].absorbs)):
        return False
    length = scenario.grid.axes[axis].length if scenario else simulated["points"] * simulated["dx"]
    return line.dx > 1.5 * simulated["dx"] and line.length + 2 * line.dx >= length


def _bend(values: Array, t: Array) -> Array:
    return np.abs(np.gradient(np.gradient(values, t), t))


def _centroid_path(t: Array, centroid: Array, observed: Observed, line: Grid, field: int | None, axis: int) -> Array:
    """The centroid's path at the times `t`. `field` is the field whose square is the weight, or None for the energy."""
    samples, weight = observed.samples, ENERGY if field is None else field_series("phi_squared", field)
    names = [axis_series(f"{weight}_{name}", axis) for name in Steps._fields]
    if not observed.resolved or names[0] not in samples:
        return np.where(t == t[0], centroid, np.nan)
    times, steps = samples["spread_times"], Steps(*(samples[name] for name in names))
    path = path_of(steps, line.length)
    if field is not None and isinstance(line, PeriodicAxis) and line.shift:
        # Where φ gains an offset with each lap, φ² belongs to the domain alone, and a kink's crossing changes it all.
        strayed = np.maximum.accumulate(samples[axis_series(field_series("edge_change", field), axis)])
        path = np.where(strayed < _EDGE_STRAY * abs(line.shift), steps.centroid, np.nan)
    crossed = path - steps.centroid
    # Between two samples, interpolate whichever is straighter: the path, or what it adds to the centroid.
    path_bend, crossed_bend = (np.interp(t, times, _bend(values, times)) for values in (path, crossed))
    return np.where(path_bend < crossed_bend, np.interp(t, times, path), centroid + np.interp(t, times, crossed))


def entropy_series(result: Result) -> pd.DataFrame:
    """The entropies and the centroid at each snapshot, for each field's square and for the energy density.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.

    Returns:
        One row for each `weight` and time `t`, with −∫p ln p and its relatives, where p is the normalised weight.
        `centroid` lies in the domain, and `centroid_path` is the same continued across a periodic boundary.
        In 2D and 3D they also come with the suffixes `_y` and `_z`.

    Example:
        entropy_series(result).query("weight == 'energy'").plot("t", "shannon")
    """
    run, tables = as_run(result), []
    scope = Scope.of_run(run)
    observer = SpreadObserver(scope, with_entropies=True, with_paths=not run.is_published)
    found, unknown = on_snapshots(run, observer), np.full(len(run.t), np.nan)
    observed = observe(run, scope, SpreadObserver, found) if observer.continued else None
    for index, name in enumerate([*run.fields, None]):
        field, weight = (index, field_series("phi_squared", index)) if name else (None, ENERGY)
        total = found.get(f"{weight}_total", unknown)
        columns = {own: where_present(total, found.get(f"{weight}_{own}", unknown)) for own in MEASURES}
        names = zip(column_names("centroid", run), column_names("centroid_path", run), strict=True)
        for axis, (centroid_name, path_name) in enumerate(names):
            path = centroid = where_present(total, found.get(axis_series(f"{weight}_centroid", axis), unknown))
            if observed and axis in observer.continued:
                path = _centroid_path(run.t, centroid, observed, scope.grids[field or 0].axes[axis], field, axis)
            columns |= {centroid_name: centroid, path_name: unknown if _is_unclosed(run, scope, axis) else path}
        tables.append(pd.DataFrame({"weight": f"{name}_squared" if name else ENERGY, "t": run.t, **columns}))
    return pd.concat(tables, ignore_index=True)


def entropy_summary(series: pd.DataFrame) -> pd.DataFrame:
    """Descriptive statistics of each entropy over time.

    Args:
        series: the table of `entropy_series`.

    Returns:
        One row for each `weight` and entropy (`measure`), with its first and last values, mean, standard deviation and
        extremes.

    Example:
        entropy_summary(entropy_series(result))
    """
    rows = [
        {"weight": weight, "measure": name, **describe(part[name].to_numpy(), max(1, part[name].abs().max()))}
        for weight, part in series.groupby("weight", sort=False)
        for name in MEASURES
    ]
    return pd.DataFrame(rows).drop(columns="rms")


def _drift(part: pd.DataFrame, suffix: str, length: float) -> dict[str, float]:
    """The drift of the component of the centroid whose columns end in `suffix`."""
    centroid = part[f"centroid{suffix}"]
    first, last = (denoise(value, length) for value in centroid.iloc[[0, -1]])
    start, end = (denoise(value, length) for value in part.get(f"centroid_path{suffix}", centroid).iloc[[0, -1]])
    drift, duration = denoise(end - start, length), np.ptp(part["t"].to_numpy()) or np.nan
    found = {"initial": first, "final": last, "drift": drift, "velocity": drift / duration}
    return {name + suffix: value for name, value in found.items()}


def centroid_summary(series: pd.DataFrame, length: float = 1.0) -> pd.DataFrame:
    """How far and how fast each centroid moves.

    Args:
        series: the table of `entropy_series`. If it has no `centroid_path`, the centroid is used.
        length: the domain's length, against which a drift is judged to be rounding.

    Returns:
        One row for each `weight`. The drift is the path's last value minus its first, and the velocity is the drift
        over the duration.

    Example:
        centroid_summary(entropy_series(result), length=40)
    """
    rows = []
    for weight, part in series.groupby("weight", sort=False):
        components = [suffix for suffix in ("", "_y", "_z") if f"centroid{suffix}" in part]
        rows.append({"weight": weight} | {k: v for own in components for k, v in _drift(part, own, length).items()})
    return pd.DataFrame(rows)


def envelope(result: Result, break_ties: bool = False) -> pd.DataFrame:
    """The size of the field at the first, middle and last snapshots.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        break_ties: let rounding choose among equal peaks, as the paper does.

    Returns:
        One row for each time, with max|φ|, its position, and √(∫φ²dx/L). The position is the leftmost of equal peaks,
        and is undefined on a plateau.

    Example:
        envelope(result)
    """
    return for_each_field(as_run(result), lambda run: _envelope(run, break_ties))


_MOST_EQUAL_PEAKS = 4  # along an axis: a symmetry can give so many, and more are a ridge or a plateau


def _peak_position(run: Run, size: Array, break_ties: bool) -> list[float]:
    """The position of the first of equal peaks. Along a ridge or a plateau, that component is undefined."""
    is_peak = size >= size.max() * (1 if break_ties else 1 - RESOLUTION)
    first, position = np.unravel_index(is_peak.argmax(), size.shape), []
    for axis, x in enumerate(run.axes):
        places = is_peak.any(axis=tuple(other for other in range(size.ndim) if other != axis)).sum()
        is_defined = break_ties or (places <= _MOST_EQUAL_PEAKS and places < len(x))
        position.append(float(x[first[axis]]) if is_defined else np.nan)
    return position


def _envelope(run: Run, break_ties: bool) -> pd.DataFrame:
    grid, rows = grid_of(run), []
    for name, index in {"initial": 0, "middle": len(run.t) // 2, "final": -1}.items():
        size = np.abs(run.phi[index])
        position = dict(zip(column_names("peak_position", run), _peak_position(run, size, break_ties), strict=True))
        rms = float(np.sqrt(grid.integral(size**2) / grid.volume))
        rows.append({"snapshot": name, "t": run.t[index], "peak": size.max(), **position, "rms": rms})
    return pd.DataFrame(rows)
