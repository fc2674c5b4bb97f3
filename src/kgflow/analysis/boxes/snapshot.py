"""A stored box: its space, and the energy density of one snapshot."""

import numpy as np

from kgflow.analysis.context import scenario_of, stored_scenario
from kgflow.config.several_fields import rate_name
from kgflow.physics.box_totals import vacuum_of
from kgflow.physics.landscape import landscape_of
from kgflow.physics.problem import Problem
from kgflow.space.box import Box, slabs_of
from kgflow.space.stored import space_of
from kgflow.storage.run import Run, coordinates_of
from kgflow.support.arrays import Array


def box_of(run: Run, field: str | None = None) -> Box:
    box = space_of(run, field)
    assert isinstance(box, Box)
    return box


def is_uncut(run: Run) -> bool:
    """Whether it has every point of the box that was simulated."""
    scenario = stored_scenario(run)
    return scenario is not None and run.phi.shape[1:] == scenario.grid.shape


def column_names(name: str, run: Run) -> list[str]:
    """One for each component. That along x has the name that a line's has."""
    return [name if axis == "x" else f"{name}_{axis}" for axis in coordinates_of(run.attrs)]


def problem_at(run: Run, row: int) -> Problem | None:
    """The equation, with this snapshot as its state. None if the result lacks its scenario, a field or a rate."""
    if (scenario := scenario_of(run)) is None:
        return None
    held, state = run.variables, np.empty((2, len(scenario.fields), *run.phi.shape[1:]))
    for index, name in enumerate(scenario.fields):
        state[0, index] = held[name][row]
        state[1, index] = held[rate_name(name)][row]
    return Problem(scenario, tuple(box_of(run, name) for name in scenario.fields), landscape_of(scenario), state)


def energy_density_at(run: Run, row: int) -> Array | None:
    """As `conserved.density_of_all`, but slab by slab."""
    if (problem := problem_at(run, row)) is None:
        return None
    (fields, rates), landscape, t = problem.state, problem.landscape, float(run.t[row])
    density = problem.grid.squared_gradient(fields[0])
    for space, phi in zip(problem.spaces[1:], fields[1:], strict=True):
        density += space.squared_gradient(phi)
    vacuum, rounding = vacuum_of(problem, t, fields), (1e-11 * max(-fields.min(), fields.max())) ** 2
    for rows, place in slabs_of(problem.grid.place):
        (level,) = landscape.height.each(vacuum, place, t)
        motion = (density[rows] + (rates[:, rows] ** 2).sum(axis=0)) / 2
        whole = motion + (landscape.value(fields[:, rows], place, t) - level)
        density[rows] = np.where(whole > 1e-14 * np.abs(level) + rounding, whole, 0.0)
    return density
