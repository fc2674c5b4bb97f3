"""From a scenario to its problem: the start sampled, the boundaries chosen, and what cannot be right refused."""

from contextlib import suppress

import numpy as np

from kgflow.config.box import BoxSpec
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.boundaries import BrokenWrap, Wrap, choose_wrap
from kgflow.physics.box_posing import NeedsWalls, Sides, axis_points
from kgflow.physics.joint_wraps import choose_wraps
from kgflow.physics.landscape import Landscape, landscape_of
from kgflow.physics.layers import refuse_solitons_in_layers
from kgflow.physics.problem import Problem, is_plain
from kgflow.physics.starts import Start, make_start, state_of
from kgflow.physics.terms import Place, dampings_of, drives_of, scattered_times
from kgflow.physics.transects import refuse_solitons_in_box_layers
from kgflow.physics.walls import WallValues, describe_walls, refuse_misfits, with_values_filled_in
from kgflow.space.box import open_mesh, slabs_of
from kgflow.space.geometries import WALLED
from kgflow.space.ring import Ring
from kgflow.space.walls import FEWEST_POINTS, cell_centres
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


def _sampled(scenario: Scenario, landscape: Landscape, start: Start, x: Array) -> Array:
    state = sample_start(scenario, landscape, start, {"x": x})
    if landscape.count == 1:
        refuse_solitons_in_layers(scenario, landscape.potential, x, state[0, 0], state[1, 0])
    return state


def _on_a_ring(scenario: Scenario, landscape: Landscape, start: Start) -> Problem:
    box = scenario.grid
    x = box.x_min + np.arange(box.count) * box.length / box.count
    state = _sampled(scenario, landscape, start, x)
    if is_plain(scenario, landscape) and not isinstance(box.boundary, dict):
        wraps: tuple[Wrap, ...] = (choose_wrap(scenario, landscape.potential, start, x, (state[0, 0], state[1, 0])),)
    else:
        wraps = choose_wraps(scenario, landscape, start, x, state)
    rings = tuple(Ring(x, box.length / box.count, *wrap) for wrap in wraps)
    return Problem(scenario, rings, landscape, state, start)


def _between_walls(scenario: Scenario, landscape: Landscape, start: Start) -> Problem:
    if scenario.grid.count < FEWEST_POINTS:
        raise ConfigError.at("grid.points", f"walls need at least {FEWEST_POINTS} points; use more.")
    WallValues.of_each(scenario)  # so that a fault in a formula is placed as it was typed
    scenario = with_values_filled_in(scenario, start)
    box = scenario.grid
    state = _sampled(scenario, landscape, start, cell_centres(*box.span, box.count))
    refuse_misfits(scenario, start, box.length / box.count, state)
    each, is_noisy = describe_walls(scenario, landscape, state[0]), bool(scenario.temperature)
    spaces = tuple(WALLED[box.geometry].of_box(box, walls, is_noisy) for walls in each)
    return Problem(scenario, spaces, landscape, state, start)


def _sampled_box(scenario: Scenario, landscape: Landscape, start: Start, points: list[Array]) -> Array:
    state = np.empty((2, landscape.count, *map(len, points)))
    for rows, place in slabs_of(open_mesh(points)):
        state[:, :, rows] = sample_start(scenario, landscape, start, place)
    return state


def _in_a_box(scenario: Scenario, landscape: Landscape, start: Start, hidden: frozenset[str] = frozenset()) -> Problem:
    """The absorbing axes in `hidden` end in walls, since no wrap fits them."""
    box = scenario.grid
    assert isinstance(box, BoxSpec)
    WallValues.of_each(scenario)  # so that a fault in a formula is placed as it was typed
    points = [axis_points(axis, walled=bool(axis.ends) or axis.name in hidden) for axis in box.axes]
    sides = Sides(scenario, landscape, start, points, _sampled_box(scenario, landscape, start, points), hidden)
    filled = sides.with_values_filled_in()
    try:
        return Problem(filled, sides.spaces(filled), landscape, sides.state, start)
    except NeedsWalls as need:
        name, cause = need.name, need.cause
    del sides  # and with it the state
    try:
        if box.boundary_of(name) != "auto":
            return _in_a_box(scenario, landscape, start, hidden | {name})
        walled = scenario.model_copy(update={"grid": box.with_boundaries(**{name: "neumann"})})
        return _in_a_box(walled, landscape, start, hidden)
    except ConfigError as error:
        raise (error if error.faults[0].path == ("grid", "points") else cause) from None


def pose(scenario: Scenario, landscape: Landscape | None = None, start: Start | None = None) -> Problem:
    """The `accurate` study's problem. Its own scenario has every wall's value filled in.

    To pose the same physics in a wider box, give the first box's `landscape`, whose vacua are taken at its edge.
    A start from a file must be given as `start`.
    """
    landscape = landscape or landscape_of(scenario)
    start = start or make_start(scenario, landscape)
    if isinstance(scenario.grid, BoxSpec):
        refuse_solitons_in_box_layers(problem := _in_a_box(scenario, landscape, start))
        return problem
    if scenario.grid.ends:
        return _between_walls(scenario, landscape, start)
    try:
        return _on_a_ring(scenario, landscape, start)
    except BrokenWrap:
        # Free ends suit any V and drive, and keep the start's topology.
        if scenario.grid.boundary == "auto" and landscape.count == 1:
            with suppress(ConfigError):
                return _between_walls(scenario.with_grid(boundary="neumann"), landscape, start)
        raise
