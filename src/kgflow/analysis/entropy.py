"""How spread out the field is: entropies, centroid and envelope."""

import numpy as np
import pandas as pd

from kgflow.analysis.context import energy_density_of
from kgflow.analysis.signals import RESOLUTION, denoise, describe
from kgflow.space.ring import Ring
from kgflow.space.stored import space_of
from kgflow.storage.run import Result, as_run
from kgflow.support.arrays import Array

MEASURES = ("shannon", "renyi_0.5", "renyi_2", "renyi_10", "tsallis_0.5", "tsallis_2", "composite")


def entropies(p: Array, weights: Array) -> dict[str, Array]:
    """Of densities p(t, x), where ∫f dx = f @ weights."""
    with np.errstate(all="ignore"):
        peak = p.max(axis=1)
        fifth = (p / peak[:, None]) ** 5  # scaled, so that the tenth power cannot overflow
        root, square = np.sqrt(p) @ weights, p**2 @ weights
        found = {
            "shannon": -(p * np.log(np.where(p > 0, p, 1))) @ weights,
            "renyi_0.5": 2 * np.log(root),
            "renyi_2": -np.log(square),
            "renyi_10": -(np.log(fifth**2 @ weights) + 10 * np.log(peak)) / 9,
            "tsallis_0.5": 2 * (root - 1),
            "tsallis_2": 1 - square,
        }
    return found | {"composite": 0.5 * found["shannon"] + 0.3 * found["renyi_2"] + 0.2 * found["tsallis_2"]}


def trapezoid(grid: Ring) -> tuple[Array, Array]:
    """Weights for ∫f dx and for ∫x f dx. On a periodic grid the first point stands for both edges."""
    if grid.closed:
        gaps = np.diff(grid.x)
        weights = (np.append(gaps, 0) + np.append(0, gaps)) / 2
        return weights, weights * grid.x
    return np.full(grid.points, grid.dx), grid.dx * np.append(grid.x[0] + grid.period / 2, grid.x[1:])


def normalise(weight: Array, grid: Ring) -> Array:
    """NaN where the weight vanishes."""
    total = weight @ trapezoid(grid)[0]
    return weight / np.where(total > RESOLUTION**2 * total.max(), total, np.nan)[:, None]


def spread(weight: Array, grid: Ring) -> dict[str, Array]:
    """The entropies and the centroid of a weight(t, x)."""
    p, (weights, moments) = normalise(weight, grid), trapezoid(grid)
    return entropies(p, weights) | {"centroid": p @ moments}


def entropy_series(result: Result) -> pd.DataFrame:
    """−∫p ln p dx and its relatives, and ∫xp dx, at each snapshot, for p ∝ φ² and p ∝ the energy density."""
    run = as_run(result)
    weights = {"phi_squared": run.phi**2, "energy": energy_density_of(run)}
    parts = [{"weight": name, "t": run.t, **spread(weight, space_of(run))} for name, weight in weights.items()]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def entropy_summary(series: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {"weight": weight, "measure": name, **describe(part[name].to_numpy(), max(1, part[name].abs().max()))}
        for weight, part in series.groupby("weight", sort=False)
        for name in MEASURES
    ]
    return pd.DataFrame(rows).drop(columns="rms")


def centroid_summary(series: pd.DataFrame, length: float = 1.0) -> pd.DataFrame:
    """Drift is last minus first, and velocity is drift over the time. `length` is the box's, to judge noise by."""
    rows = []
    for weight, part in series.groupby("weight", sort=False):
        first, last = (denoise(value, length) for value in part["centroid"].iloc[[0, -1]])
        drift, duration = denoise(last - first, length), np.ptp(part["t"].to_numpy()) or np.nan
        rows.append({"weight": weight, "initial": first, "final": last, "drift": drift, "velocity": drift / duration})
    return pd.DataFrame(rows)


def envelope(result: Result, break_ties: bool = False) -> pd.DataFrame:
    """max|φ|, where it is, and √(∫φ²dx/L), at the first, middle and last snapshots.

    The position is the leftmost of equal peaks, and undefined on a plateau, unless rounding may `break_ties`.
    """
    run = as_run(result)
    weights, rows = trapezoid(space_of(run))[0], []
    for name, index in {"initial": 0, "middle": len(run.t) // 2, "final": -1}.items():
        size = np.abs(run.phi[index])
        peaks = run.x[size >= size.max() * (1 if break_ties else 1 - RESOLUTION)]
        position = peaks[0] if break_ties or len(peaks) <= 4 else np.nan
        rms = np.sqrt(size**2 @ weights / weights.sum())
        rows.append({"snapshot": name, "t": run.t[index], "peak": size.max(), "peak_position": position, "rms": rms})
    return pd.DataFrame(rows)
