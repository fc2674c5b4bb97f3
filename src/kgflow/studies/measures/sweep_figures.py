"""The figure that suits a sweep's measures."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from kgflow.plots.measures import measures_figure, seeds_figure
from kgflow.studies.measures.sweep_tables import SEED, seed_means


def figure_of_measures(outcomes: pd.DataFrame, keys: Sequence[str], names: Sequence[str]) -> Figure:
    """`keys` are the varied ones, the main one first."""
    drawn = [key for key in keys if key != SEED and outcomes[key].nunique() > 1]
    if SEED not in keys:
        return measures_figure(outcomes, drawn or keys[:1], names)
    means = seed_means(outcomes, keys, names)
    return measures_figure(means, drawn, names) if drawn else seeds_figure(outcomes, means, names)
