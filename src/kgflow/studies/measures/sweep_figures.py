"""The figures that suit a sweep's measures."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from kgflow.config.sweep import SEED, Sweep
from kgflow.plots.measures import measures_figure, survival_figure


def drawn_table(sweep: Sweep, outcomes: pd.DataFrame, means: pd.DataFrame | None) -> tuple[pd.DataFrame, list[str]]:
    """The table to draw, and its keys: the means over the seeds, unless the seed is all that varies."""
    if keys := sweep.measured_along:
        return outcomes if means is None else means, keys
    return outcomes, [SEED if SEED in sweep.vary else sweep.main_key]


def figures_of_measures(sweep: Sweep, names: Sequence[str], tables: Mapping[str, pd.DataFrame]) -> dict[str, Figure]:
    """`tables` are the sweep's, by the names of their files."""
    table, keys = drawn_table(sweep, tables["outcomes"], tables.get("means"))
    names = [*names, *(rate for name in names if (rate := f"{name}_rate") in table and rate not in names)]
    figures = {
        "measures": measures_figure(
            table, keys, names, (sweep.threshold, tables["windows"]) if sweep.threshold else None
        )
    }
    if len(tables.get("survival", ())):
        figures["survival"] = survival_figure(tables["survival"], tables["means"], sweep.measured_along)
    return figures
