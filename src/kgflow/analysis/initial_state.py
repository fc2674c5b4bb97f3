"""The initial condition with which a stored result can be run again."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from kgflow.analysis.context import Span
from kgflow.config.initial.types import FileStart
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.slabs import open_mesh
from kgflow.grid.stored import space_of
from kgflow.physics.initial.base import Start, state_of
from kgflow.storage.readers.initial import start_from_file
from kgflow.storage.readers.initial_box import start_on
from kgflow.storage.run import Run, field_names

_COMPARED_POINTS = 64  # along each axis, at which a file is compared with the first snapshot


def level_beyond(start: Start, spans: Sequence[Span]) -> Start:
    """Continued beyond the domain with its values on the boundary."""
    return lambda *coordinates: start(*(np.clip(x, *span) for x, span in zip(coordinates, spans, strict=True)))


def _starts_the_run(run: Run, start: Start) -> bool:
    some = [slice(None, None, len(x) // _COMPARED_POINTS ** (3 // len(run.axes)) + 1) for x in run.axes]
    place = open_mesh([x[own] for x, own in zip(run.axes, some, strict=True)])
    sampled = dict(zip(field_names(run.attrs), state_of(start, *place.values())[0], strict=True))
    return all(np.allclose(sampled[name], run.variables[name][0][*some], rtol=1e-7, atol=1e-9) for name in run.fields)


def initial_condition_of(run: Run, scenario: Scenario) -> Start | None:
    """None if it follows from the scenario alone. A file that has gone or changed gives way to the first snapshot."""
    if not isinstance(scenario.initial, FileStart):
        return None
    with suppress(ConfigError):
        start = start_from_file(scenario)
        assert start
        if run.t[0] > 0 or _starts_the_run(run, start):
            return level_beyond(start, scenario.grid.spans)
    state = run.state(0) if run.t[0] == 0 and run.phi.shape[1:] == scenario.grid.shape else None
    if state is None:
        raise ConfigError.at("initial.path", "neither the start file nor the whole first snapshot is at hand.")
    return level_beyond(start_on([space_of(run, name) for name in run.fields], state), scenario.grid.spans)
