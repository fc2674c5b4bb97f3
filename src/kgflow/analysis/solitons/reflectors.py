"""The boundaries and the centre of a run, as a soliton or a probe meets them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.grid.volumes import has_centre
from kgflow.physics.boundaries.values import BoundaryValues
from kgflow.support.arrays import Array


class Reflector(NamedTuple):
    position: float
    free: bool  # φ is not fixed there, so a kink can pass into it and come back as an antikink
    mirrors: bool  # φ_x = 0 there, so the field goes on as its own mirror image
    centre: bool


def reflectors_of(scenario: Scenario) -> list[Reflector]:
    """The run's reflecting ends. A periodic axis has none, and nor has a side with an absorbing layer."""
    grid_spec, boundaries = scenario.grid, []
    for side, end in enumerate(grid_spec.ends or ()):
        if end.type != "absorbing":
            free = end.type != "dirichlet"
            boundaries.append(
                Reflector(
                    grid_spec.span[side],
                    free,
                    free and not (end.value or end.coefficient),
                    side == 0 and has_centre(grid_spec),
                )
            )
    return boundaries


def fixed_motion(scenario: Scenario, point: Sequence[float], t: Array, field: int) -> tuple[Array, Array] | None:
    """φ and π at a point on a Dirichlet boundary. No grid point lies there, so the grid could only extrapolate."""
    for axis, (spec, x) in enumerate(zip(scenario.grid.axes, point, strict=True)):
        for side, end in enumerate(spec.ends or ()):
            has_value = scenario.value_for(scenario.fields[field], end.value, None) is not None
            if end.type == "dirichlet" and has_value and abs(x - spec.span[side]) <= 1e-12 * spec.length:
                # A difference forward in time, since the value need not be defined before the first time.
                step, values = 1e-6, BoundaryValues.of_each(scenario)[field]
                course = values.on_face(
                    2 * axis + side, list(np.array(point)[:, None]), t + step * np.arange(3)[:, None]
                )
                now, soon, later = course.reshape(3, -1)
                return now, (4 * (soon - now) - (later - now)) / (2 * step)
    return None


def distance_to(boundaries: Sequence[Reflector], positions: Array) -> Array:
    """The distance to the nearest reflector, which is infinite without any."""
    places = np.array([boundary.position for boundary in boundaries])
    return np.abs(positions[..., None] - places).min(axis=-1, initial=np.inf)
