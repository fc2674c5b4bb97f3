"""The paper's statistical conventions, where they differ from those of `kgflow.analysis`."""

import zlib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from kgflow.analysis.statistics.comparison import Comparison, group_of
from kgflow.analysis.statistics.spread import from_integrals, integrands, where_present
from kgflow.grid.base import Grid
from kgflow.grid.stored import grid_of
from kgflow.storage.run import Run
from kgflow.storage.snapshots import Snapshots, blocks_of
from kgflow.support.arrays import Array

DENSITY_SAMPLE = 10_000  # for the density curve and Kruskal–Wallis
DELTA_SAMPLE = 5_000


def entropy_sums(grid: Grid, phi: Array) -> dict[str, Array]:
    """For each snapshot, sums over p_j > 1e-15 without dx, though p is a density: so they change with the grid."""
    square = phi**2
    total = square @ grid.weights
    p = square / np.where(total > 0, total, np.nan)[:, None]
    kept = np.where(p <= 1e-15, 0, p)
    with np.errstate(all="ignore"):
        peak = kept.max(axis=1)
        shannon, root, second, tenth = (values @ np.ones(grid.points) for values in integrands(kept, peak[:, None]))
        return from_integrals(shannon, root, second, tenth, peak) | {"centroid": p @ grid.moments, "total": total}


def entropy_series(run: Run) -> pd.DataFrame:
    grid = grid_of(run)
    parts = [entropy_sums(grid, phi) for phi in blocks_of(run.phi)]
    sums = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    total = sums.pop("total")
    columns = {name: where_present(total, values) for name, values in sums.items()}
    return pd.DataFrame({"weight": "phi_squared", "t": run.t, **columns})


def phase_series(run: Run) -> pd.DataFrame:
    """φ at index N//2, and its differences all divided by the first interval, though the intervals differ."""
    middle = len(run.x) // 2
    phi = run.phi[:, middle]
    return pd.DataFrame({"t": run.t, "x": run.x[middle], "phi": phi, "velocity": np.gradient(phi, run.t[1] - run.t[0])})


def sample(phi: Snapshots, size: int, seed: int, name: str) -> Array:
    """Intensities drawn without replacement. A scenario's draw does not depend on the other scenarios."""
    random = np.random.default_rng([seed, size, zlib.crc32(name.encode())])
    places = random.choice(phi.size, min(size, phi.size), replace=False)
    drawn, first = np.empty(len(places)), 0
    for block in blocks_of(phi):
        inside = (places >= first) & (places < first + block.size)
        drawn[inside] = block.ravel()[places[inside] - first]
        first += block.size
    return np.abs(drawn)


def compare_intensities(fields: Mapping[str, Snapshots], seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    small, large = (
        Comparison({name: group_of(sample(phi, size, seed, name)) for name, phi in fields.items()})
        for size in (DELTA_SAMPLE, DENSITY_SAMPLE)
    )
    return small.pairwise_deltas(), large.kruskal_wallis()
