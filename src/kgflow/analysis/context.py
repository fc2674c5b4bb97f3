"""The physics behind a result, rebuilt from its attributes."""

import json
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.formulas.names import COORDINATES, ENERGY_TERMS, EXPANSION_NAMES, rate_name
from kgflow.grid.stored import grid_of
from kgflow.physics.boundaries.absorbing import absorber, layer_along
from kgflow.physics.model.conserved import energy_density
from kgflow.physics.model.expansion import Expansion, FriedmannExpansion, PrescribedExpansion
from kgflow.physics.model.potential import potential_of
from kgflow.physics.model.problem import Problem
from kgflow.storage.run import Run, coordinates_of, field_variables
from kgflow.support.arrays import Array

Span = tuple[float, float]


@lru_cache(maxsize=8)
def _scenario(text: str) -> Scenario:
    return Scenario.model_validate(json.loads(text))


def stored_scenario(run: Run) -> Scenario | None:
    """The scenario that made a result. None for a file from another program."""
    return _scenario(run.attrs["scenario"]) if "scenario" in run.attrs else None


def scenario_of(run: Run) -> Scenario | None:
    """The scenario, if the result has all its fields and rates. Otherwise None."""
    return None if len(run.variables) < len(field_variables(run.attrs)) else stored_scenario(run)


def end_of(run: Run, scenario: Scenario) -> float:
    """The time at which the run of this scenario ended. An event or a blow-up makes it earlier than `time.end`."""
    return float(run.attrs.get("end_time", scenario.time.end))


def expansion_of(run: Run, scenario: Scenario) -> Expansion | None:
    """If the result has lost the scale factor that Friedmann's equation gave, that is NaN."""
    if not scenario.expansion:
        return None
    if scenario.expansion.planck_mass is None:
        return PrescribedExpansion(scenario)
    history = np.array([run.t, *(run.series.get(name, np.nan * run.t) for name in EXPANSION_NAMES)])
    return FriedmannExpansion(scenario, history)


def constraint_errors(run: Run, t: Array, series: Mapping[str, Array]) -> Array | None:
    """How far Friedmann's constraint is from holding, in a result's series at the times `t`. None if it has none."""
    scenario = stored_scenario(run)
    if not (scenario and scenario.expansion and scenario.expansion.planck_mass):
        return None
    if not series.keys() >= {*EXPANSION_NAMES, *ENERGY_TERMS}:
        return None
    expansion = FriedmannExpansion(scenario, np.array([t, *(series[name] for name in EXPANSION_NAMES)]))
    volume = math.prod(axis.length for axis in scenario.grid.axes)
    return expansion.constraint_error(t, np.array([series[name] for name in ENERGY_TERMS]), volume)


def problem_of(run: Run, row: int = 0) -> Problem | None:
    """The result's equation on its own points, with one snapshot as its state. A missing π is taken as 0."""
    scenario = stored_scenario(run)
    if scenario is None or len(run.fields) < len(scenario.fields):
        return None
    held, state = run.variables, np.zeros((2, len(scenario.fields), *run.phi.shape[1:]))
    for index, name in enumerate(scenario.fields):
        state[0, index] = held[name][row]
        if rate_name(name) in held:
            state[1, index] = held[rate_name(name)][row]
    grids = tuple(grid_of(run, name) for name in scenario.fields)
    return Problem(scenario, grids, potential_of(scenario), state, expansion=expansion_of(run, scenario))


def has_rates(run: Run) -> bool:
    """Whether each field that it holds has its time derivative."""
    return len(run.variables) == 2 * len(run.fields)


def fields_at(run: Run, rows: Any, rates: bool = False) -> Array:
    """The stored fields, or their `rates`, with the shape (rows, fields, *space)."""
    found = [run.variables[rate_name(name) if rates else name][rows] for name in run.fields]
    return found[0][:, None] if len(found) == 1 else np.stack(found, axis=1)


def state_at(run: Run, rows: Any) -> tuple[Array, Array]:
    return fields_at(run, rows), fields_at(run, rows, rates=True)


def absorbing_scenario(run: Run) -> Scenario | None:
    """The result's scenario, if it ran with absorbing layers. The paper's recipe never does."""
    scenario = stored_scenario(run)
    if scenario is None or run.is_published:
        return None
    return scenario if any(layer_along(scenario.grid, axis, x).any() for axis, x in enumerate(run.axes)) else None


def layer_spans(run: Run) -> list[Span]:
    """The intervals of x that lie in an absorbing layer."""
    scenario = absorbing_scenario(run)
    if scenario is None:
        return []
    inside = np.concatenate([[False], absorber(scenario.grid, run.x) > 0, [False]])
    changes = np.flatnonzero(inside[1:] != inside[:-1]).reshape(-1, 2)
    return [(float(run.x[first]), float(run.x[after - 1])) for first, after in changes]


def axis_names(run: Run) -> tuple[str, ...]:
    """The coordinates' names in tables. A single coordinate is `x`, even if it is a radius."""
    return coordinates_of(run.attrs) if run.across else ("x",)


def column_names(name: str, run: Run) -> list[str]:
    """The column name of each component of a vector. The x component has no suffix."""
    return [name if axis == "x" else f"{name}_{axis}" for axis in axis_names(run)]


def energy_density_at(run: Run, row: int) -> Array | None:
    """The energy density of one snapshot. None if the result lacks its scenario, a field or a rate."""
    if scenario_of(run) is None or (problem := problem_of(run, row)) is None:
        return None
    return energy_density(problem, run.t[row], problem.state[:1], problem.state[1:])[0]


def automatic_axes(attrs: Mapping[str, Any], count: int) -> list[int]:
    """The axes whose boundary conditions the user left to `auto`. A file that does not say has left them all."""
    words = str(attrs.get("automatic", "boundary")).split()
    return [axis for axis in range(count) if "boundary" in words or f"boundary_{COORDINATES[axis]}" in words]
