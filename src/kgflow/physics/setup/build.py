"""Building a problem: sample the initial condition, choose the boundary conditions, and refuse bad input."""

import numpy as np

from kgflow.config.grid import End
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.slabs import open_mesh, slabs_of
from kgflow.physics.boundaries.absorbing import absorber_width
from kgflow.physics.boundaries.choice import BoundaryChoice, NotPeriodic, axis_points
from kgflow.physics.boundaries.values import BoundaryValues
from kgflow.physics.initial.base import InitialData, state_of
from kgflow.physics.initial.builders import make_initial_data
from kgflow.physics.model.potential import Potential, potential_of
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.terms import Place, dampings_of, drives_of, scattered_times
from kgflow.physics.setup.expanding import with_expansion
from kgflow.physics.setup.solitons_in_layers import refuse_solitons_in_layers
from kgflow.support.arrays import Array


def _refuse_infinite(keys: str, what: str, size: Array, scenario: Scenario, place: Place, when: str = "") -> None:
    """`size` is (…, *space)."""
    if (finite := size < 1e100).all():
        return
    worst = [np.broadcast_to(values, size.shape).flat[finite.argmin()] for values in place.values()]
    where = ", ".join(f"{name} = {value:g}" for name, value in zip(scenario.grid.coordinates, worst, strict=True))
    raise ConfigError.at(keys, f"{what} is not finite at {where}{when}; check for a division by 0 or an overflow.")


def sample_initial_data(scenario: Scenario, potential: Potential, initial_data: InitialData, place: Place) -> Array:
    """The state on the grid, refused wherever it or a term of the equation is not finite."""
    state = state_of(initial_data, *place.values())
    _refuse_infinite("initial", "the initial condition", np.abs(state), scenario, place)
    for values in (potential.value(state[0], place), potential.gradient(state[0], place)):
        _refuse_infinite("potential", "V or V′ of the initial condition", np.abs(values), scenario, place)
    for keys, term in (("drive", drives_of(scenario)), ("damping", dampings_of(scenario))):
        if term.variables:
            _refuse_infinite(
                keys, "it", np.abs(term(state[0], place)), scenario, place, f", t = {scenario.time.first:g}"
            )
    if scenario.temperature:
        _refuse_negative_damping(scenario, place)
    return state


def _refuse_negative_damping(scenario: Scenario, place: Place) -> None:
    dampings = dampings_of(scenario)
    for t in scattered_times(scenario.time, 32 if dampings.uses_time else 2):
        if min(np.min(rates) for rates in dampings.each((), place, t)) < 0:
            raise ConfigError.at(
                "damping", f"it is negative at t = {t:.3g}, which no heat bath is; keep it at 0 or above."
            )


def _with_boundaries(
    scenario: Scenario, potential: Potential, initial_data: InitialData, hidden: frozenset[int]
) -> Problem:
    """The absorbing axes in `hidden` are not periodic, since no periodic condition fits them."""
    grid_spec = scenario.grid
    BoundaryValues.of_each(scenario)  # so that a fault in a formula is placed as it was typed
    points = [axis_points(grid_spec, axis, bool(own.ends) or axis in hidden) for axis, own in enumerate(grid_spec.axes)]
    state = np.empty((2, potential.count, *map(len, points)))
    for rows, place in slabs_of(open_mesh(points)):
        state[:, :, rows] = sample_initial_data(scenario, potential, initial_data, place)
    if potential.count == 1 and absorber_width(grid_spec):
        refuse_solitons_in_layers(scenario, initial_data, points, state)
    sides = BoundaryChoice(scenario, potential, initial_data, points, state, hidden)
    filled = sides.with_values_filled_in()
    try:
        grids = sides.grids(filled)
        return Problem(filled, grids, potential, state, initial_data, misfits=tuple(sides.misfits))
    except NotPeriodic as need:
        axis, cause = need.axis, need.cause
    if grid_spec.is_lattice:  # another boundary would move its sites
        raise cause
    del sides, state  # before the next attempt takes their memory
    try:
        if grid_spec.axes[axis].boundary != "auto":
            return _with_boundaries(scenario, potential, initial_data, hidden | {axis})
        free = End.plain("neumann")
        problem = _with_boundaries(
            scenario.model_copy(update={"grid": grid_spec.with_ends(axis, free, free)}), potential, initial_data, hidden
        )
    except ConfigError as error:
        raise (error if error.faults[0].path == ("grid", "points") else cause) from None
    if any(misfit.axis == axis for misfit in problem.misfits):  # with a boundary condition that nobody asked for
        raise cause
    return problem


def build_problem(
    scenario: Scenario, potential: Potential | None = None, initial_data: InitialData | None = None
) -> Problem:
    """The `accurate` study's problem. Its own scenario has every boundary's value filled in.

    To build the same physics in a wider domain, give the first domain's `potential`, whose vacua are taken at its edge.
    An initial condition from a file must be given as `initial_data`.
    """
    potential = potential or potential_of(scenario)
    initial_data = initial_data or make_initial_data(scenario, potential)
    return with_expansion(_with_boundaries(scenario, potential, initial_data, frozenset()))
