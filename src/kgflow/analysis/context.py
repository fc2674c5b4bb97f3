"""The physics behind a result, rebuilt from its attributes."""

import json
from functools import lru_cache
from typing import Any

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.config.several_fields import rate_name
from kgflow.physics.boundaries import absorber
from kgflow.physics.landscape import landscape_of
from kgflow.physics.problem import Problem
from kgflow.space.base import Space
from kgflow.space.stored import space_of
from kgflow.storage.run import Run, field_variables
from kgflow.support.arrays import Array

Span = tuple[float, float]


@lru_cache(maxsize=8)
def _scenario(text: str) -> Scenario:
    return Scenario.model_validate(json.loads(text))


def stored_scenario(run: Run) -> Scenario | None:
    """None for a file from another program."""
    return _scenario(run.attrs["scenario"]) if "scenario" in run.attrs else None


def scenario_of(run: Run) -> Scenario | None:
    """None also for a result without π or one of its fields, of which the physics can say little."""
    return None if len(run.variables) < len(field_variables(run.attrs)) else stored_scenario(run)


def problem_of(run: Run) -> Problem | None:
    """The result's equation on its own points, starting from its first snapshot. A missing π is taken as 0."""
    scenario = stored_scenario(run)
    if scenario is None or len(run.fields) < len(scenario.fields):
        return None
    held, names = run.variables, scenario.fields
    fields = [held[name][0] for name in names]
    rates = [held[rate_name(name)][0] if rate_name(name) in held else 0 * fields[0] for name in names]
    spaces = tuple(space_of(run, name) for name in names)
    return Problem(scenario, spaces, landscape_of(scenario), np.array([fields, rates]))


def has_rates(run: Run) -> bool:
    """Whether each field that it holds has its time derivative."""
    return len(run.variables) == 2 * len(run.fields)


def fields_at(run: Run, rows: Any, rates: bool = False) -> Array:
    """(rows, fields, *space) of the fields that it holds, or of their `rates`."""
    found = [run.variables[rate_name(name) if rates else name][rows] for name in run.fields]
    return found[0][:, None] if len(found) == 1 else np.stack(found, axis=1)


def state_at(run: Run, rows: Any) -> tuple[Array, Array]:
    return fields_at(run, rows), fields_at(run, rows, rates=True)


def joins_ends(space: Space) -> bool:
    """Whether a cell lies between the last point and the first."""
    return space.wraps and space.x[-1] < space.ends[1] - space.dx / 2


def absorbing_scenario(run: Run) -> Scenario | None:
    """The result's scenario, if it ran with absorbing layers. The paper's recipe never does."""
    scenario = stored_scenario(run)
    if scenario is None or run.is_published:
        return None
    return scenario if absorber(scenario.grid, run.x).any() else None


def layer_spans(run: Run) -> list[Span]:
    """The stretches of the result's x that lie in an absorbing layer."""
    scenario = absorbing_scenario(run)
    if scenario is None:
        return []
    inside = np.concatenate([[False], absorber(scenario.grid, run.x) > 0, [False]])
    changes = np.flatnonzero(inside[1:] != inside[:-1]).reshape(-1, 2)
    return [(float(run.x[first]), float(run.x[after - 1])) for first, after in changes]
