"""A finished sweep, as `kgflow.sweep` returns it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from kgflow.config.sweep import Sweep


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """The tables of a sweep. Each is a DataFrame with the columns of the workflow's CSV file of that name.

    Attributes:
        outcomes: a row for each run, with its measures, its outcome and its health.
        windows: the resonance windows, the critical speed and any threshold, with their uncertainties.
        refined: the runs that `refine` added.
        means: the mean of each measure over the seeds. It is empty unless `seed` is varied.
        survival: the share of the seeds that have not yet had a first crossing. Likewise.
        curves: each measure against time, for each run or averaged over the seeds.
        fits: the linear, exponential and power laws of each measure against the main key.
        summary: the outcomes and the critical speed, in one line.
        scenario: the scenario that was varied.
        sweep: the sweep's keys.
    """

    outcomes: pd.DataFrame
    windows: pd.DataFrame
    refined: pd.DataFrame
    means: pd.DataFrame
    survival: pd.DataFrame
    curves: pd.DataFrame
    fits: pd.DataFrame
    summary: str
    scenario: dict[str, Any]
    sweep: Sweep

    def __repr__(self) -> str:
        tables = [name for name, value in vars(self).items() if isinstance(value, pd.DataFrame) and len(value)]
        return f"<Sweep of {', '.join(self.sweep.vary)}: {self.summary}. Tables: {', '.join(tables)}>"
