"""Summaries of a signal that never report rounding noise as a finding."""

import numpy as np

from kgflow.space.base import Probe, Space
from kgflow.storage.snapshots import Snapshots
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


def probe_at(space: Space, where: float, noisy: bool = False) -> Probe | None:
    """A `noisy` field means nothing between its points, and is read at the nearest."""
    found, nearest = space.probe(where), int(np.abs(space.x - where).argmin())
    return Probe(slice(nearest, nearest + 1), np.ones(1)) if found and noisy else found


def probe(space: Space, field: Snapshots, where: float, noisy: bool = False) -> Array:
    """The field at one x against time; NaN if that x is outside the box."""
    found = probe_at(space, where, noisy)
    return field[:, found.points] @ found.weights if found else np.full(len(field), np.nan)
