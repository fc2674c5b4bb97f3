"""The observers for the measures of one run."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from kgflow.analysis.context import Span
from kgflow.analysis.measures.methods import quantity_of, reader_for
from kgflow.analysis.measures.places import Region
from kgflow.analysis.measures.reach import check_reach, ends_of, open_spans
from kgflow.analysis.measures.readers import Reader
from kgflow.analysis.measures.signal import ON_A_SAMPLE
from kgflow.analysis.observers.accumulator import MeasureAccumulator, StoppingAccumulator
from kgflow.analysis.observers.reading import Reading, key_of, no_reading
from kgflow.config.measure import DEFECTS, FITS, Measure
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.model.problem import Problem
from kgflow.solver.integrators import INTEGRATORS
from kgflow.solver.timestep import auto_step, safe_step
from kgflow.support.arrays import Array
from kgflow.support.fingerprint import digest

_DEFECT_SAMPLES = 48  # in a window: enough for a fit of the defects, which are costly to find


def sample_interval(problem: Problem) -> float:
    """A sampling interval that resolves the grid's shortest waves, and so suits whatever the field goes on to do."""
    of_grid = safe_step(problem, INTEGRATORS["verlet"]) / 2.5  # 0.7 radians of the fastest wave
    of_forcing = auto_step(problem, INTEGRATORS["rkn6"], 1e-9) / 2
    return min(of_grid, of_forcing, problem.scenario.time.duration / 256)


def curve_times(scenario: Scenario) -> Array:
    time = scenario.time
    return np.linspace(time.first, time.end, time.curve_intervals(len(scenario.grid.axes)) + 1)


def _stride(measure: Measure, scenario: Scenario, dt: float, interval: float, finer: int) -> int:
    """The steps between samples that are about `interval` apart.

    Where it can, a sample falls on each time of the curve.
    """
    usual = most = max(int(interval / finer / dt), 1)
    if measure.over in DEFECTS and (measure.take in FITS or (measure.take == "last" and measure.before is None)):
        start, stop = measure.window(*scenario.time.span)
        enough = min((stop - start) / _DEFECT_SAMPLES, start / 8 if measure.take == "exponent" else math.inf)
        most = max(int(enough / finer / dt), usual)
    steps = scenario.time.duration / scenario.time.curve_intervals(len(scenario.grid.axes)) / dt
    if abs(steps - round(steps)) > ON_A_SAMPLE:
        return usual
    return next((n for n in range(most, math.ceil(0.9 * usual) - 1, -1) if round(steps) % n == 0), usual)


class MeasureSet:
    """The observers of all measures, and of the scenario's `time.stop`, for steps of `dt`.

    Samples are `finer` times closer than usual, if the step allows. `spans` are the part of each axis that is
    measured, by default all that lies outside the absorbing layers. Curves reach up to the time `curves_until`.
    An `end` takes the place of `time.stop`: it is the time after which no sample is read.
    """

    def __init__(
        self,
        problem: Problem,
        dt: float,
        measures: Iterable[Measure],
        finer: int = 1,
        spans: Sequence[Span] | None = None,
        curves_until: float = math.inf,
        end: float | None = None,
    ) -> None:
        scenario, interval = problem.scenario, sample_interval(problem)
        times = scenario.time.first, scenario.time.end if end is None else end
        spans = spans or open_spans(problem.grid, scenario.grid)
        region = Region(problem.grids, spans, problem.varying_axes, bool(scenario.temperature), problem.expansion)
        stops = [scenario.measures[scenario.time.stop]] if scenario.time.stop and end is None else []
        wanted = curve_times(scenario)
        readers: dict[str, Reader] = {}  # measures of one signal share their reader
        self.observers: list[MeasureAccumulator] = []
        self.refused: dict[str, Reading] = {}  # a sweep may move the domain or the end past a measure
        for key, measure in {key_of(measure): measure.until(None) for measure in (*measures, *stops)}.items():
            kind = StoppingAccumulator if measure in stops else MeasureAccumulator
            spacing = _stride(measure, scenario, dt, interval, finer) * dt
            try:
                check_reach(measure, ends_of(problem.grid), times)
                quantity = quantity_of(measure, scenario)
                signal = digest(measure.model_dump(exclude={"take", "level", "after", "before"}))
                readers[signal] = readers.get(signal) or reader_for(measure, quantity, region)
                self.observers.append(
                    kind(measure, readers[signal], region, times, spacing, wanted[wanted <= curves_until])
                )
            except ConfigError as error:
                self.refused[key] = no_reading(str(error))

    def readings(self, blow_up_time: float = math.nan) -> dict[str, Reading]:
        """The readings by `key_of`, once the run has ended or has blown up."""
        for observer in self.observers:
            observer.close(blow_up_time)
        return self.refused | {key_of(own.measure): own.reading() for own in self.observers}
