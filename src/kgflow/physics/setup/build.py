"""From a scenario to its problem: the start sampled, the boundaries chosen, and what cannot be right refused."""

import numpy as np

from kgflow.config.grid import End
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.slabs import open_mesh, slabs_of
from kgflow.physics.boundaries.absorbing import absorber_width
from kgflow.physics.boundaries.choice import NeedsWalls, Sides, axis_points
from kgflow.physics.boundaries.values import WallValues
from kgflow.physics.initial.base import Start, state_of
from kgflow.physics.initial.builders import make_start
from kgflow.physics.model.potential import Landscape, landscape_of
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.terms import Place, dampings_of, drives_of, scattered_times
from kgflow.physics.setup.solitons_in_layers import refuse_solitons_in_layers
from kgflow.support.arrays import Array


def _refuse_infinite(keys: str, what: str, size: Array, scenario: Scenario, place: Place, when: str = "") -> None:
    """`size` is (…, *space)."""
    if (finite := size < 1e100).all():
        return
    worst = [np.broadcast_to(values, size.shape).flat[finite.argmin()] for values in place.values()]
    where = ", ".join(f"{name} = {value:g}" for name, value in zip(scenario.grid.coordinates, worst, strict=True))
    raise ConfigError.at(keys, f"{what} is not finite at {where}{when}; check for a division by 0 or an overflow.")


def sample_start(scenario: Scenario, landscape: Landscape, start: Start, place: Place) -> Array:
    """The state on the grid, refused wherever it or a term of the equation is not finite."""
    state = state_of(start, *place.values())
    _refuse_infinite("initial", "the start", np.abs(state), scenario, place)
    for values in (landscape.value(state[0], place), landscape.gradient(state[0], place)):
        _refuse_infinite("potential", "V or V′ of the start", np.abs(values), scenario, place)
    for keys, term in (("drive", drives_of(scenario)), ("damping", dampings_of(scenario))):
        if term.variables:
            _refuse_infinite(keys, "it", np.abs(term(state[0], place)), scenario, place, ", t = 0")
    if scenario.temperature:
        _refuse_negative_damping(scenario, place)
    return state


def _refuse_negative_damping(scenario: Scenario, place: Place) -> None:
    dampings = dampings_of(scenario)
    for t in scattered_times(scenario.time.end, 32 if dampings.uses_time else 2):
        if min(np.min(rates) for rates in dampings.each((), place, t)) < 0:
            raise ConfigError.at(
                "damping", f"it is negative at t = {t:.3g}, which no heat bath is; keep it at 0 or above."
            )


def _with_boundaries(scenario: Scenario, landscape: Landscape, start: Start, hidden: frozenset[int]) -> Problem:
    """The absorbing axes in `hidden` are not periodic, since no periodic condition fits them."""
    box = scenario.grid
    WallValues.of_each(scenario)  # so that a fault in a formula is placed as it was typed
    points = [axis_points(box, axis, bool(own.ends) or axis in hidden) for axis, own in enumerate(box.axes)]
    state = np.empty((2, landscape.count, *map(len, points)))
    for rows, place in slabs_of(open_mesh(points)):
        state[:, :, rows] = sample_start(scenario, landscape, start, place)
    if landscape.count == 1 and absorber_width(box):
        refuse_solitons_in_layers(scenario, start, points, state)
    sides = Sides(scenario, landscape, start, points, state, hidden)
    filled = sides.with_values_filled_in()
    try:
        return Problem(filled, sides.spaces(filled), landscape, state, start)
    except NeedsWalls as need:
        axis, cause = need.axis, need.cause
    del sides, state  # before the next attempt takes their memory
    try:
        if box.axes[axis].boundary != "auto":
            return _with_boundaries(scenario, landscape, start, hidden | {axis})
        free = End(type="neumann", value=None)
        return _with_boundaries(
            scenario.model_copy(update={"grid": box.with_ends(axis, free, free)}), landscape, start, hidden
        )
    except ConfigError as error:
        raise (error if error.faults[0].path == ("grid", "points") else cause) from None


def pose(scenario: Scenario, landscape: Landscape | None = None, start: Start | None = None) -> Problem:
    """The `accurate` study's problem. Its own scenario has every wall's value filled in.

    To pose the same physics in a wider box, give the first box's `landscape`, whose vacua are taken at its edge.
    A start from a file must be given as `start`.
    """
    landscape = landscape or landscape_of(scenario)
    start = start or make_start(scenario, landscape)
    return _with_boundaries(scenario, landscape, start, frozenset())
