"""The same physics, run again in other ways. Every finer run is made by `refined`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby, product
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from kgflow.config.box import GridSpec
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.periodic import fast_size
from kgflow.physics.boundaries.absorbing import absorber_width
from kgflow.physics.initial.base import InitialData
from kgflow.physics.initial.builders import make_initial_data
from kgflow.physics.model.potential import potential_of
from kgflow.physics.model.problem import Problem
from kgflow.physics.setup.build import build_problem
from kgflow.physics.setup.points import as_points
from kgflow.solver.integrators import INTEGRATORS, Integrator
from kgflow.solver.splitting import BlowUp, Leg, Splitting
from kgflow.solver.timestep import Schedule
from kgflow.support.arrays import Array

_BLOCK_VALUES = 2**18
_CALL_COST = 100  # a force evaluation costs as much as this many more points would


def work(points: int, method: Integrator, steps: float) -> float:
    """The cost of a run, in points × force evaluations."""
    return (points + _CALL_COST) * len(method.drifts) * steps


@dataclass(frozen=True, eq=False)
class Trial:
    """One way to run a problem, with steps of at most `dt`."""

    problem: Problem
    method: Integrator
    dt: float
    tolerance: float | None  # to which steps are cut to follow the drive

    def schedule(self, finer: int = 1) -> Schedule:
        """A schedule straight to the end, with steps `finer` times shorter."""
        time = self.problem.scenario.time
        intervals = (time.snapshots - 1) * time.each  # a step ends on each time of the curves
        if intervals != time.curve_intervals(len(self.problem.grid.axes)):
            intervals = 1  # the curves are interpolated between steps anyway
        steps = finer * intervals * math.ceil(time.duration / intervals / self.dt * (1 - 1e-12))
        return Schedule(self.method, time.end, 2, steps, self.tolerance, time.first)

    def _strides(self, times: Array) -> Array:
        return np.ceil(np.diff(times, prepend=self.problem.scenario.time.first) / self.dt * (1 - 1e-9))

    def cost(self, times: Array) -> Array:
        """The work of reaching each of `times`."""
        return work(self.problem.grid.points, self.method, 1) * np.cumsum(self._strides(times))

    def _blocks(self, times: Array) -> Iterator[Array]:
        splitting = Splitting(self.problem, self.method, self.tolerance)
        rows = max(_BLOCK_VALUES // self.problem.state[0].size, 1)
        before, strides = np.append(self.problem.scenario.time.first, times), self._strides(times).astype(int)
        intervals = np.round(np.diff(before) / max(np.abs(before).max(), 1e-300), 13)
        for _, group in groupby(range(len(times)), lambda index: (intervals[index], strides[index])):
            first, *others = group
            count, stride = len(others) + 1, strides[first]
            if not stride:
                yield self.problem.state[:1]
                continue
            steps, duration = count * stride, before[first + count] - before[first]
            leg = Leg(splitting, before[first], duration / steps, steps)
            for done in range(0, count, rows):
                marks = stride * np.arange(done + 1, min(done + rows, count) + 1)
                yield leg.advance(done * stride, marks[-1], marks).states(self.problem)[0]

    def fields(self, times: Array, meshes: Sequence[Sequence[Array]]) -> list[Array]:
        """For each mesh, an array (times, fields, points). A mesh lists places by axis. NaN after a blow-up."""
        grids, done = self.problem.grids, 0
        found = [np.full((len(times), len(grids), math.prod(map(len, mesh))), np.nan) for mesh in meshes]
        with suppress(BlowUp):
            for fields in self._blocks(times):
                for (values, mesh), (index, grid) in product(zip(found, meshes, strict=True), enumerate(grids)):
                    values[done : done + len(fields), index] = grid.read(fields[:, index], mesh).reshape(
                        len(fields), -1
                    )
                done += len(fields)
        return found

    def field(self, times: Array, mesh: Sequence[Array]) -> Array:
        return self.fields(times, [mesh])[0]

    def nudged(self, size: float) -> "Trial":
        """The same trial, with a smooth random perturbation of this size added to the initial condition."""
        grid = self.problem.grid
        push = grid.blur(np.random.default_rng(0).standard_normal(self.problem.state[0].shape), 4 * grid.dx)
        for line, x in zip(grid.axes, grid.place.values(), strict=True):
            push *= np.sin(math.pi * (x - line.ends[0]) / line.length) ** 4  # so that it fits any boundary
        fields, rates = self.problem.state
        return replace(self, problem=self.problem.with_state(fields + size * push / np.abs(push).max(), rates))


class Widening(NamedTuple):
    """Each absorbing end moves out by `margin`, and each layer becomes `factor` times as wide.

    `open_margins` has the room to add beyond the boundaries of each axis that stands for open space.
    """

    margin: float
    factor: float
    open_margins: Mapping[int, float] = MappingProxyType({})


def _with_same_sites(lattice: GridSpec, wider: GridSpec) -> GridSpec:
    """The `wider` grid, with its ends moved to a whole number of spacings from those of the `lattice`."""
    edges, shape = {}, []
    for before, now in zip(lattice.axes, wider.axes, strict=True):
        spacing = before.length / before.count
        added = [round(abs(new - old) / spacing) for old, new in zip(before.span, now.span, strict=True)]
        edges[f"{before.coordinate}_min"] = before.x_min - added[0] * spacing
        edges[f"{before.coordinate}_max"] = before.x_max + added[1] * spacing
        shape.append(before.count + sum(added))
    return wider.model_copy(update=edges | {"points": as_points(shape)})


def refined_grid(grid: GridSpec, points: Sequence[float], widening: Widening | None = None) -> GridSpec:
    """The grid with about so many `points` across the present domain, and the same spacing beyond it.

    A lattice keeps its sites.
    """
    wider, changes = grid, {}
    if widening and (width := absorber_width(grid)):
        wider, changes = grid.widened(widening.margin), {"absorber_width": widening.factor * width}
    for axis, margin in widening.open_margins.items() if widening else ():
        wider = wider.opened(axis, margin)
    if grid.is_lattice:
        return _with_same_sites(grid, wider).model_copy(update=changes)
    each = zip(points, grid.axes, wider.axes, strict=True)
    shape = [fast_size(round(count / before.length * now.length)) for count, before, now in each]
    return wider.model_copy(update=changes | {"points": as_points(shape)})


def refined(
    scenario: Scenario,
    initial_data: InitialData | None,
    *,
    points: Sequence[float],
    dt: float,
    widening: Widening | None = None,
    method: Integrator | None = None,
    tolerance: float | None = None,
) -> Trial:
    """A scenario on the `refined_grid`, with steps of at most `dt`, by its own integrator or by `method`.

    `initial_data` is its initial condition, if that does not follow from the scenario. The vacua stay those of the
    original domain. The domain is not widened if the scenario's formulas hold only inside it.
    """
    potential = potential_of(scenario)
    if initial_data is None and scenario.initial.is_random:  # a wider domain would draw other waves
        initial_data = make_initial_data(scenario, potential)
    grid = refined_grid(scenario.grid, points, widening)
    try:
        problem = build_problem(scenario.model_copy(update={"grid": grid}), potential, initial_data)
    except ConfigError:
        if grid.spans == scenario.grid.spans:
            raise
        return refined(scenario, initial_data, points=points, dt=dt, method=method, tolerance=tolerance)
    return Trial(problem, method or INTEGRATORS[scenario.solver.integrator], dt, tolerance)
