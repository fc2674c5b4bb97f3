"""A study: the conventions by which its results are analysed and drawn.

Its stepper comes from `simulation.make_stepper`, apart from these, so that an edit to a statistic reruns no simulation.
A statistic that needs the config's models is imported where it is used, since most stages do without them.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from kgflow.analysis.statistics import comparison
from kgflow.analysis.statistics.intensity import Intensities, intensities
from kgflow.storage.run import Run
from kgflow.studies.paper import statistics as published

if TYPE_CHECKING:
    from kgflow.analysis.statistics.point_signal import Signal

Comparisons = tuple[pd.DataFrame, pd.DataFrame]  # Cliff's δ, and Kruskal–Wallis


class AccurateStudy:
    """The accurate study: every value counts, weighted by its volume."""

    shares_scales = False  # between the panels of a figure

    def entropy_series(self, run: Run) -> pd.DataFrame:
        from kgflow.analysis.statistics.entropy import entropy_series

        return entropy_series(run)

    def envelope(self, run: Run) -> pd.DataFrame:
        from kgflow.analysis.statistics.entropy import envelope

        return envelope(run)

    def phase_series(self, run: Run, signal: "Signal", point: dict[str, float]) -> pd.DataFrame:
        from kgflow.analysis.statistics.phase import path_of_signal

        return path_of_signal(signal, point)

    def for_density(self, field: Intensities, name: str) -> Intensities:
        """Those of a scenario's intensities that its density curve is made from."""
        return field

    def compare(self, runs: Mapping[str, Run]) -> Comparisons:
        groups = (group for name, run in runs.items() for group in comparison.groups_of(name, run))
        return comparison.compare_groups(groups)


class PaperStudy:
    """The study as published, with samples drawn by `seed`."""

    shares_scales = True

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def entropy_series(self, run: Run) -> pd.DataFrame:
        return published.entropy_series(run)

    def envelope(self, run: Run) -> pd.DataFrame:
        from kgflow.analysis.statistics.entropy import envelope

        return envelope(run, break_ties=True)

    def phase_series(self, run: Run, signal: "Signal", point: dict[str, float]) -> pd.DataFrame:
        return published.phase_series(run)

    def for_density(self, field: Intensities, name: str) -> Intensities:
        return intensities(published.sample(field.phi, published.DENSITY_SAMPLE, self.seed, name))

    def compare(self, runs: Mapping[str, Run]) -> Comparisons:
        return published.compare_intensities({name: run.phi for name, run in runs.items()}, self.seed)


def study_named(name: str, seed: int = 0) -> AccurateStudy | PaperStudy:
    return PaperStudy(seed) if name == "paper" else AccurateStudy()
