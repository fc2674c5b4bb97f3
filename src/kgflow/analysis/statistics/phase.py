"""The motion at one point: its phase-space path and its frequencies."""

import numpy as np
import pandas as pd

from kgflow.analysis.context import axis_names
from kgflow.analysis.observers.probe import Where, point_in
from kgflow.analysis.signals import correlation, describe, is_constant
from kgflow.analysis.statistics.each_field import for_each_field
from kgflow.analysis.statistics.point_signal import Signal, signal_of
from kgflow.grid.stored import grid_of
from kgflow.storage.datasets import as_run
from kgflow.storage.run import Result, Run
from kgflow.storage.snapshots import peak
from kgflow.support.arrays import Array


def signal_at(run: Run, where: Where) -> tuple[Signal, dict[str, float]]:
    """The signal at the probe, and that point as columns of a table. Coordinates that the result lacks are ignored."""
    point = point_in(grid_of(run), where)
    return signal_of(run, point), dict(zip(axis_names(run), point, strict=True))


def phase_series(result: Result, x: Where = 0.0) -> pd.DataFrame:
    """The phase-space path (φ, ∂φ/∂t) at one point, sampled as often as its motion needs.

    A file without ∂φ/∂t gets finite differences, if its snapshots are close enough.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        x: the position of the probe. In 2D or 3D it may be a point such as [0, 1.5].

    Returns:
        One row for each sample, with `t`, `phi` and `velocity`.

    Example:
        phase_series(result, x=1).plot("phi", "velocity")
    """
    return for_each_field(as_run(result), lambda run: path_of_signal(*signal_at(run, x)))


def path_of_signal(signal: Signal, point: dict[str, float]) -> pd.DataFrame:
    velocity = signal.pi
    if velocity is None:
        known = signal.resolved and len(signal.t) > 1
        velocity = np.gradient(signal.phi, signal.t) if known else np.full(len(signal.t), np.nan)
    table = pd.DataFrame({"t": signal.t, **point, "phi": signal.phi, "velocity": velocity})
    table.attrs["resolved"] = bool(signal.resolved)
    return table


def phase_summary(series: pd.DataFrame, scale: float = 1.0) -> pd.DataFrame:
    """Descriptive statistics of a phase-space path.

    Args:
        series: the table of `phase_series`.
        scale: the size of the whole field, against which a signal is judged to be constant.

    Returns:
        One row for each field, with the statistics of φ and of its velocity, and their correlation.

    Example:
        phase_summary(phase_series(result, x=1))
    """
    if "field" in series:
        rows = []
        for name, part in series.groupby("field", sort=False):
            own = part.drop(columns="field")
            own.attrs = series.attrs.get("of_field", {}).get(name, {})
            rows.append({"field": name, **phase_summary(own, scale).iloc[0]})
        return pd.DataFrame(rows)
    phi, velocity = series["phi"].to_numpy(), series["velocity"].to_numpy()
    if not series.attrs.get("resolved", True):
        phi = velocity = np.full(len(series), np.nan)
    row = {axis: series[axis].iloc[0] for axis in "xyz" if axis in series}
    for name, values in {"phi": phi, "velocity": velocity}.items():
        found = describe(values, scale)
        row |= {f"{name}_{statistic}": found[statistic] for statistic in ("mean", "std", "min", "max", "rms")}
    return pd.DataFrame([row | {"correlation": correlation(phi, velocity, scale)}])


def _evenly_spaced(t: Array, values: Array, trim: bool) -> tuple[Array, float]:
    """Evenly spaced samples and their spacing.

    An odd interval at either end is left out if `trim`. Any other is interpolated linearly.
    """
    gaps = np.diff(t)
    usual = np.isclose(gaps, np.median(gaps), rtol=1e-6, atol=0)
    if trim and usual[1:-1].all() and len(t) > 8:
        kept = slice(0 if usual[0] else 1, None if usual[-1] else -1)
        t, values = t[kept], values[kept]
    even, spacing = np.linspace(t[0], t[-1], len(t), retstep=True)
    return np.asarray(np.interp(even, t, values)), float(spacing)


def frequency_spectrum(result: Result, x: Where = 0.0) -> pd.DataFrame:
    """The Fourier spectrum in time of the field at one point, under a Hann window.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        x: the position of the probe. In 2D or 3D it may be a point such as [0, 1.5].

    Returns:
        The amplitude at each angular frequency, up to π over the time between samples.

    Example:
        frequency_spectrum(result, x=1)
    """
    return for_each_field(as_run(result), lambda run: spectrum_of_signal(run, signal_at(run, x)[0]))


def spectrum_of_signal(run: Run, at_probe: Signal) -> pd.DataFrame:
    t, phi, _, resolved = at_probe
    if not resolved or len(t) < 4 or np.isnan(phi).any() or is_constant(phi, peak(run.phi)):
        return pd.DataFrame({"omega": [np.nan], "amplitude": [np.nan]})
    signal, interval = _evenly_spaced(t, phi, trim=not run.is_published)
    window = np.hanning(len(signal))
    padded = 4 * len(signal)  # so that a peak's height and place can be read off
    waves = np.fft.rfft((signal - np.average(signal, weights=window)) * window, padded)
    omega = 2 * np.pi * np.fft.rfftfreq(padded, interval)
    return pd.DataFrame({"omega": omega, "amplitude": 2 * np.abs(waves) / window.sum()})
