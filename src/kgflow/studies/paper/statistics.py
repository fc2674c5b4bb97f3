"""The paper's statistical conventions, where they differ from those of `kgflow.analysis`."""

import zlib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from kgflow.analysis.intensity import intensities, kruskal_wallis, pairwise_deltas
from kgflow.storage.run import Run
from kgflow.support.arrays import Array

DENSITY_SAMPLE = 10_000  # for the density curve and Kruskal–Wallis
DELTA_SAMPLE = 5_000


def entropy_series(run: Run) -> pd.DataFrame:
    """Sums over p_j > 1e-15 without dx, though p is a density: so they change with the number of points."""
    from kgflow.analysis.entropy import entropies, normalise
    from kgflow.space.stored import space_of

    grid = space_of(run)
    p = normalise(run.phi[:] ** 2, grid)
    sums = entropies(np.where(p <= 1e-15, 0, p), np.ones(grid.points))
    return pd.DataFrame({"weight": "phi_squared", "t": run.t, **sums, "centroid": p @ grid.moments})


def phase_series(run: Run) -> pd.DataFrame:
    """φ at index N//2, and its differences all divided by the first interval, though the intervals differ."""
    middle = len(run.x) // 2
    phi = run.phi[:, middle]
    return pd.DataFrame({"t": run.t, "x": run.x[middle], "phi": phi, "velocity": np.gradient(phi, run.t[1] - run.t[0])})


def sample(phi: Array, size: int, seed: int, name: str) -> Array:
    """Intensities drawn without replacement. A scenario's draw does not depend on the other scenarios."""
    values = intensities(phi)
    random = np.random.default_rng([seed, size, zlib.crc32(name.encode())])
    return random.choice(values, min(size, len(values)), replace=False)


def compare_intensities(fields: Mapping[str, Array], seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    small, large = (
        {n: sample(phi, size, seed, n) for n, phi in fields.items()} for size in (DELTA_SAMPLE, DENSITY_SAMPLE)
    )
    return pairwise_deltas(small), kruskal_wallis(large)
