"""The initial condition with which a stored result can be run again."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from kgflow.analysis.context import Span, automatic_axes
from kgflow.config.initial.static import StaticInitial
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.slabs import open_mesh
from kgflow.grid.stored import grid_of
from kgflow.physics.initial.base import InitialData, state_of
from kgflow.physics.initial.builders import make_initial_data
from kgflow.storage.readers.initial import initial_data_from_file
from kgflow.storage.readers.initial_box import initial_data_on
from kgflow.storage.run import Run, field_names

_COMPARED_POINTS = 64  # along each axis, at which a file is compared with the first snapshot


def level_beyond(initial_data: InitialData, spans: Sequence[Span]) -> InitialData:
    """The initial condition, continued beyond the domain with its values on the boundary."""
    return lambda *coordinates: initial_data(*(np.clip(x, *span) for x, span in zip(coordinates, spans, strict=True)))


def _starts_the_run(run: Run, initial_data: InitialData) -> bool:
    some = [slice(None, None, len(x) // _COMPARED_POINTS ** (3 // len(run.axes)) + 1) for x in run.axes]
    place = open_mesh([x[own] for x, own in zip(run.axes, some, strict=True)])
    sampled = dict(zip(field_names(run.attrs), state_of(initial_data, *place.values())[0], strict=True))
    return all(np.allclose(sampled[name], run.variables[name][0][*some], rtol=1e-7, atol=1e-9) for name in run.fields)


def _static_solution_of(run: Run, scenario: Scenario) -> InitialData | None:
    """The very solution that the run found, so that another domain cannot lead Newton's method elsewhere.

    None on a periodic domain, whose solution does not hold in a wider one.
    """
    grid_spec = scenario.grid
    if not (grid_spec.ends or any(grid_spec.absorbs)):
        return None
    for axis in automatic_axes(run.attrs, len(grid_spec.axes)):
        grid_spec = grid_spec.opened(axis, 0.0) if grid_spec.axes[axis].ends else grid_spec
    return make_initial_data(scenario.model_copy(update={"grid": grid_spec}))


def initial_condition_of(run: Run, scenario: Scenario) -> InitialData | None:
    """A result's initial condition, or None if it follows from the scenario alone.

    If its file has gone or changed, the first snapshot is used instead.
    """
    if not scenario.initial.paths:
        is_static = any(isinstance(part, StaticInitial) for part in scenario.initial.parts)
        return _static_solution_of(run, scenario) if is_static else None
    with suppress(ConfigError):
        initial_data = initial_data_from_file(scenario)
        assert initial_data
        if run.t[0] > scenario.time.first or _starts_the_run(run, initial_data):
            return level_beyond(initial_data, scenario.grid.spans)
    state = run.state(0) if run.t[0] == scenario.time.first and run.phi.shape[1:] == scenario.grid.shape else None
    if state is None:
        raise ConfigError.at(
            "initial.path", "neither the initial-condition file nor the whole first snapshot is at hand."
        )
    return level_beyond(initial_data_on([grid_of(run, name) for name in run.fields], state), scenario.grid.spans)
