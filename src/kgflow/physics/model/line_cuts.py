"""One line through a 2D or 3D problem, as a 1D problem of its own. A 1D problem is its own line."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.formulas.names import COORDINATES
from kgflow.physics.boundaries.absorbing import absorber_width
from kgflow.physics.initial.base import InitialData, as_initial_data, state_of
from kgflow.physics.model.potential import potential_of
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.solitons import State
from kgflow.support.arrays import Array

Position = tuple[float, ...]


def scenario_along(scenario: Scenario, axis: int, through: Position, points: int) -> Scenario:
    """The scenario with its other coordinates held at those of `through`."""
    if len(through) == 1:
        return scenario
    held = {name: place for own, (name, place) in enumerate(zip(COORDINATES, through, strict=False)) if own != axis}
    changes = {"through": held, "points": points, "absorber_width": absorber_width(scenario.grid) or "auto"}
    return scenario.model_copy(update={"grid": scenario.grid.axes[axis].model_copy(update=changes)})


def initial_data_along(initial_data: InitialData, axis: int, through: Position) -> InitialData:
    def on_line(x: Array) -> State:
        others = [np.full((1,) * np.ndim(x), place) for place in through]
        return as_initial_data(state_of(initial_data, *others[:axis], x, *others[axis + 1 :]))

    return on_line


def distinct_lines(points: Iterable[Position], axis: int) -> list[Position]:
    """The first of the `points` on each line along `axis`."""
    lines: dict[Position, Position] = {}
    for point in points:
        lines.setdefault(tuple(round(place, 9) for own, place in enumerate(point) if own != axis), point)
    return list(lines.values())


def line_index(shape: Sequence[int], axis: int, across: Sequence[int] | None = None) -> tuple[Any, ...]:
    """Cuts one line along `axis` out of a field: that at the points `across` of the other axes, or the middle one."""
    others = [points // 2 for other, points in enumerate(shape) if other != axis] if across is None else list(across)
    return (*others[:axis], slice(None), *others[axis:])


def line_cut(problem: Problem, axis: int, across: Sequence[int] | None = None) -> Problem:
    """The 1D problem on the grid line that `line_index` selects."""
    if len(problem.grid.axes) == 1:
        return problem
    index = line_index(problem.grid.shape, axis, across)
    through = tuple(float(np.ravel(line.x[own])[0]) for line, own in zip(problem.grid.axes, index, strict=True))
    scenario = scenario_along(problem.scenario, axis, through, problem.grid.shape[axis])
    grids = tuple(grid.axes[axis] for grid in problem.grids)
    return Problem(scenario, grids, potential_of(scenario), problem.state[:, :, *index])


def line_cut_through(problem: Problem, axis: int, through: Position) -> Problem:
    """The 1D problem along `axis` through any point, with the initial condition sampled afresh."""
    assert problem.initial_data
    grids, initial_data = (
        tuple(grid.axes[axis] for grid in problem.grids),
        initial_data_along(problem.initial_data, axis, through),
    )
    scenario = scenario_along(problem.scenario, axis, through, grids[0].points)
    return Problem(scenario, grids, potential_of(scenario), state_of(initial_data, grids[0].x), initial_data)
