"""A stepper's watcher that reads measures, and passes on to another watcher the looks which that one wants."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kgflow.analysis.measures.gauge import Gauge, Reading
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.readers import Looks, Region
from kgflow.config.box import GridSpec
from kgflow.config.measure import Measure
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.names import COORDINATES
from kgflow.physics.layers import free_span
from kgflow.physics.problem import Problem
from kgflow.solver.integrators import INTEGRATORS
from kgflow.solver.schedule import Schedule, auto_step, safe_step
from kgflow.space.base import Space
from kgflow.support.arrays import Array
from kgflow.support.fingerprint import digest

if TYPE_CHECKING:
    from kgflow.solver.stepper import Watcher

Span = tuple[float, float]
_PREFIX = "measure_"


def key_of(measure: Measure) -> str:
    """Its name is no part of it."""
    return digest(measure.model_dump(exclude_none=True))


def is_noisy(scenario: Scenario) -> bool:
    return bool(scenario.temperature)


def ends_of(space: Space) -> list[Span]:
    return [line.ends for line in space.axes]


def open_spans(space: Space, box: GridSpec | None) -> list[Span]:
    """Each axis without the absorbing layers of `box`."""
    free = [free_span(box, axis) if box else (-math.inf, math.inf) for axis in range(len(space.axes))]
    return [(max(own[0], ends[0]), min(own[1], ends[1])) for own, ends in zip(free, ends_of(space), strict=True)]


def check_reach(measure: Measure, ends: Sequence[Span], times: Span) -> None:
    """`ends` are those of each axis."""
    place = measure.place(len(ends))
    if measure.at is not None and len(place) != len(ends):
        wanted = f"[{', '.join(COORDINATES[: len(ends)])}]" if len(ends) > 1 else "one number"
        raise ConfigError.at("at", f"it needs a number for each axis of the grid; write {wanted}.")
    for own, (low, high) in zip(place, ends, strict=False):
        if abs(own - (low + high) / 2) > (0.5 + 1e-9) * (high - low):
            raise ConfigError.at("at", f"{own:g} is outside the box; use a point from {low:g} to {high:g}.")
    if measure.after is not None and measure.after >= times[1]:
        raise ConfigError.at("after", f"the run ends at t = {times[1]:g}; use an earlier time, or a longer run.")
    if measure.before is not None and measure.before <= times[0]:
        raise ConfigError.at("before", f"the run starts at t = {times[0]:g}; use a later time.")


def look_interval(problem: Problem) -> float:
    """Short against the grid's own waves, so that it suits whatever the field goes on to do."""
    of_grid = safe_step(problem, INTEGRATORS["verlet"]) / 2.5  # 0.7 radians of the fastest wave
    of_forcing = auto_step(problem, INTEGRATORS["rkn6"], 1e-9) / 2
    return min(of_grid, of_forcing, problem.scenario.time.end / 256)


class MeasureWatcher:
    """Its looks are `finer` times closer than usual, if the step allows. `box` gives the layers to leave out."""

    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        measures: Iterable[Measure],
        other: "Watcher | None" = None,
        finer: int = 1,
        box: GridSpec | None = None,
    ) -> None:
        self.schedule, self.other = schedule, other
        self.shape = problem.state.shape[1:]  # (fields, *space)
        self.stride = max(int(look_interval(problem) / finer / schedule.dt), 1)
        self.other_stride = max(int(other.interval / schedule.dt), 1) if other else self.stride
        self.interval = (math.gcd(self.stride, self.other_stride) + 0.5) * schedule.dt
        scenario, times = problem.scenario, (0.0, schedule.end)
        region = Region(problem.spaces, open_spans(problem.grid, box or scenario.grid), is_noisy(scenario))
        self.gauges: dict[str, Gauge] = {}
        self.refused: dict[str, Reading] = {}  # a sweep may move the box or the end past a measure
        for measure in measures:
            try:
                check_reach(measure, ends_of(problem.grid), times)
                quantity = Quantity(measure.formula, scenario)
                self.gauges[key_of(measure)] = Gauge(measure, quantity, region, times, self.stride * schedule.dt)
            except ConfigError as error:
                self.refused[key_of(measure)] = Reading(math.nan, math.nan, str(error))

    @property
    def finished(self) -> bool:
        return all(gauge.finished for gauge in self.gauges.values())

    def _due(self, t: Array, stride: int) -> Any:
        steps = np.rint(t / self.schedule.dt)
        return (steps % stride == 0) | (steps == self.schedule.steps)

    def observe(self, t: Array, phi: Array, pi: Array) -> None:
        if self.other and (due := self._due(t, self.other_stride)).any():
            rows = slice(None) if due.all() else due  # a large field is not copied
            self.other.observe(t[rows], phi[rows], pi[rows])
        if not self.finished and (due := self._due(t, self.stride)).any():
            looks = Looks(t, phi.reshape(-1, *self.shape), pi.reshape(-1, *self.shape))
            for gauge in self.gauges.values():
                gauge.observe(looks if due.all() else looks.rows(due))

    def save(self) -> dict[str, Array]:
        saved = dict(self.other.save()) if self.other else {}
        for key, gauge in self.gauges.items():
            saved |= {f"{_PREFIX}{key}_{name}": values for name, values in gauge.save().items()}
        return saved

    def restore(self, saved: Mapping[str, Array]) -> None:
        """A measure that is newer than the checkpoint is dropped, so that the run itself can go on."""
        if self.other:
            self.other.restore({name: saved[name] for name in saved if not name.startswith(_PREFIX)})
        for key in list(self.gauges):
            prefix = f"{_PREFIX}{key}_"
            if own := {name.removeprefix(prefix): saved[name] for name in saved if name.startswith(prefix)}:
                self.gauges[key].restore(own)
            else:
                del self.gauges[key]

    def samples(self) -> dict[str, Array]:
        return self.other.samples() if self.other else {}

    def readings(self) -> dict[str, Reading]:
        """Of the measures that are finished, by `key_of`."""
        return self.refused | {key: gauge.reading() for key, gauge in self.gauges.items() if gauge.finished}
