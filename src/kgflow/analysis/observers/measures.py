"""The observers for the measures of one run."""

import math
from collections.abc import Iterable, Sequence

from kgflow.analysis.context import Span
from kgflow.analysis.measures.places import Region
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.reach import check_reach, ends_of, open_spans
from kgflow.analysis.observers.accumulator import MeasureAccumulator, Reading, key_of
from kgflow.config.measure import Measure
from kgflow.errors import ConfigError
from kgflow.physics.model.problem import Problem
from kgflow.solver.integrators import INTEGRATORS
from kgflow.solver.timestep import auto_step, safe_step


def sample_interval(problem: Problem) -> float:
    """A sampling interval that resolves the grid's shortest waves, and so suits whatever the field goes on to do."""
    of_grid = safe_step(problem, INTEGRATORS["verlet"]) / 2.5  # 0.7 radians of the fastest wave
    of_forcing = auto_step(problem, INTEGRATORS["rkn6"], 1e-9) / 2
    return min(of_grid, of_forcing, problem.scenario.time.duration / 256)


class MeasureSet:
    """The observers of all measures, for steps of `dt`.

    Samples are `finer` times closer than usual, if the step allows. `spans` are the part of each axis that is
    measured, by default all that lies outside the absorbing layers.
    """

    def __init__(
        self,
        problem: Problem,
        dt: float,
        measures: Iterable[Measure],
        finer: int = 1,
        spans: Sequence[Span] | None = None,
    ) -> None:
        scenario, times = problem.scenario, problem.scenario.time.span
        spacing = max(int(sample_interval(problem) / finer / dt), 1) * dt
        spans = spans or open_spans(problem.grid, scenario.grid)
        region = Region(problem.grids, spans, problem.varying_axes, bool(scenario.temperature))
        self.observers: list[MeasureAccumulator] = []
        self.refused: dict[str, Reading] = {}  # a sweep may move the domain or the end past a measure
        for key, measure in {key_of(measure): measure for measure in measures}.items():
            try:
                check_reach(measure, ends_of(problem.grid), times)
                self.observers.append(
                    MeasureAccumulator(measure, Quantity(measure.formula, scenario), region, times, spacing)
                )
            except ConfigError as error:
                self.refused[key] = Reading(math.nan, math.nan, str(error))

    def readings(self) -> dict[str, Reading]:
        """The readings of the measures that are finished, by `key_of`."""
        return self.refused | {key_of(own.measure): own.reading() for own in self.observers if own.finished}
