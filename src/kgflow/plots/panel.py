"""What the figures show of one scenario."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kgflow.storage.run import Result, Run, as_run, evenly
from kgflow.support.arrays import Array

TABLES = ("entropy", "tracks", "kde", "intensity", "phase_space", "phase_space_summary")
_PIXELS = 2048


@dataclass(frozen=True, eq=False)
class Panel:
    """A run cut down to what can be seen, with its tables by the names in TABLES."""

    label: str
    x: Array
    t: Array
    image: Array  # φ at equal steps in t and x
    profiles: list[tuple[float, Array]]  # the first, middle and last snapshots
    low: float
    high: float
    series: Mapping[str, Array]
    tables: Mapping[str, pd.DataFrame]

    @property
    def size(self) -> float:
        return max(-self.low, self.high)


def _analyse(run: Run) -> dict[str, pd.DataFrame]:
    from kgflow import analysis

    phase = analysis.phase_series(run)
    tables = analysis.entropy_series(run), analysis.soliton_tracks(run), analysis.intensity_density(run.phi)
    rest = analysis.intensity_summary(run.phi), phase, analysis.phase_summary(phase, np.abs(run.phi).max())
    return dict(zip(TABLES, tables + rest, strict=True))


def make_panel(result: Result, label: str = "", tables: Mapping[str, pd.DataFrame] | None = None) -> Panel:
    """Without `tables`, they are computed as in the accurate study."""
    run = as_run(result)
    image = run.phi[np.ix_(evenly(run.t, _PIXELS), evenly(run.x, _PIXELS))]
    profiles = [(float(run.t[i]), run.phi[i].copy()) for i in (0, len(run.t) // 2, -1)]
    low, high = float(run.phi.min()), float(run.phi.max())
    return Panel(label, run.x, run.t, image, profiles, low, high, run.series, tables or _analyse(run))
