"""Summaries of a signal that never report rounding noise as a finding."""

import numpy as np

from kgflow.support.arrays import Array

# Differences below this share of a quantity's scale are beneath the solver's own accuracy.
RESOLUTION = 1e-9


def is_constant(values: Array, scale: float) -> bool:
    return bool(np.ptp(values) <= RESOLUTION * scale)


def denoise(value: float, scale: float) -> float:
    return 0.0 if abs(value) <= RESOLUTION * scale else float(value)


def describe(values: Array, scale: float) -> dict[str, float]:
    """First, last, mean, std (dividing by n), extremes and rms, of the values that are defined."""
    ends = {"initial": values[0], "final": values[-1]}
    known = values[np.isfinite(values)]
    if not len(known):
        return dict.fromkeys([*ends, "mean", "std", "min", "max", "rms"], np.nan)
    found = {"mean": known.mean(), "std": known.std(), "min": known.min(), "max": known.max()}
    return {name: denoise(v, scale) for name, v in (ends | found | {"rms": np.sqrt(np.mean(known**2))}).items()}


def correlation(a: Array, b: Array, scale: float) -> float:
    if not np.isfinite(a + b).all() or is_constant(a, scale) or is_constant(b, scale):
        return np.nan
    return float(np.corrcoef(a, b)[0, 1])
