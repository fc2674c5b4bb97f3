"""The motion at one point: its phase-space path and its frequencies."""

import numpy as np
import pandas as pd

from kgflow.analysis.signals import correlation, describe, is_constant, probe
from kgflow.storage.run import Result, as_run


def phase_series(result: Result, x: float = 0.0) -> pd.DataFrame:
    """φ and π at `x`. A file without π gets differences over its snapshots."""
    run = as_run(result)
    phi = probe(run.x, run.phi, x)
    velocity = np.gradient(phi, run.t) if run.pi is None else probe(run.x, run.pi, x)
    return pd.DataFrame({"t": run.t, "x": x, "phi": phi, "velocity": velocity})


def phase_summary(series: pd.DataFrame, scale: float = 1.0) -> pd.DataFrame:
    """`scale` is the size of the whole field, against which a signal is judged constant."""
    phi, velocity = series["phi"].to_numpy(), series["velocity"].to_numpy()
    row = {"x": series["x"].iloc[0]}
    for name, values in {"phi": phi, "velocity": velocity}.items():
        found = describe(values, scale)
        row |= {f"{name}_{statistic}": found[statistic] for statistic in ("mean", "std", "min", "max", "rms")}
    return pd.DataFrame([row | {"correlation": correlation(phi, velocity, scale)}])


def frequency_spectrum(result: Result, x: float = 0.0) -> pd.DataFrame:
    """Amplitude of φ(x, t) against angular frequency, Hann-windowed, up to π over the snapshot interval."""
    run = as_run(result)
    n = len(run.t)
    t, interval = np.linspace(run.t[0], run.t[-1], n, retstep=True)
    signal = np.asarray(np.interp(t, run.t, probe(run.x, run.phi, x)))
    if n < 4 or np.isnan(signal).any() or is_constant(signal, np.abs(run.phi).max()):
        return pd.DataFrame({"omega": [np.nan], "amplitude": [np.nan]})
    window = np.hanning(n)
    padded = 4 * n  # so that a peak's height and place can be read off
    waves = np.fft.rfft((signal - np.average(signal, weights=window)) * window, padded)
    omega = 2 * np.pi * np.fft.rfftfreq(padded, interval)
    return pd.DataFrame({"omega": omega, "amplitude": 2 * np.abs(waves) / window.sum()})
