"""A scenario worked out on its grid, ready for a solver."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.formula import Tree
from kgflow.physics.boundaries import BrokenWrap, choose_wrap
from kgflow.physics.drive import Drive
from kgflow.physics.layers import absorber, refuse_solitons_in_layers
from kgflow.physics.potentials import Potential, potential_of
from kgflow.physics.solitons import State
from kgflow.physics.starts import Start, make_start
from kgflow.physics.walls import WallValues, describe_walls, refuse_misfits, with_values_filled_in
from kgflow.space.base import Space
from kgflow.space.geometries import WALLED
from kgflow.space.ring import Ring
from kgflow.space.walls import FEWEST_POINTS, cell_centres
from kgflow.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Problem:
    """φ_tt − ∇²φ + V′(φ) = −damping·φ_t + drive, from `phi` and `pi`."""

    scenario: Scenario
    grid: Space
    potential: Potential
    phi: Array
    pi: Array
    damping: Array
    drive: Tree | None = None
    start: Start | None = None  # gives `phi` and `pi` at any x in the box
    walls: WallValues | None = None

    @property
    def boundary(self) -> str:
        """In words: one for a ring or a radius, and one for each end of a line with walls."""
        if isinstance(self.grid, Ring):
            return "absorbing" if any(self.scenario.grid.absorbs) and self.damping.any() else self.grid.wrap
        ends = self.scenario.grid.ends or ()
        return "/".join(dict.fromkeys(end.type for end in ends[self.grid.coordinate == "r" :]))

    def drive_at(self, x: Array, t: Array) -> Array:
        return Drive(self.drive, self.scenario.numbers())(x, t)


def sample_start(start: Start, potential: Potential, x: Array) -> tuple[Array, Array]:
    """The start on the grid, refused wherever it or V is not finite."""
    phi, pi = start(x)
    checks = {
        "initial": ("the start", np.abs(phi) + np.abs(pi)),
        "potential": ("V or V′ of the start", np.abs(potential.value(phi, x)) + np.abs(potential.slope(phi, x))),
    }
    for keys, (what, size) in checks.items():
        if not (finite := size < 1e100).all():
            raise ConfigError.at(
                keys, f"{what} is not finite at x = {x[finite.argmin()]:g}; check for a division by 0 or an overflow."
            )
    return phi, pi


def _sampled(scenario: Scenario, potential: Potential, start: Start, x: Array) -> tuple[Array, Array]:
    phi, pi = sample_start(start, potential, x)
    drive = Drive.of(scenario)
    if drive.tree and not (finite := np.isfinite(drive(x, np.zeros(1)))).all():
        place = f"{scenario.grid.coordinate} = {x[finite.argmin()]:g}"
        raise ConfigError.at("drive", f"it is not finite at {place}, t = 0; check its divisions.")
    refuse_solitons_in_layers(scenario, potential, x, phi, pi)
    return phi, pi


def _problem(scenario: Scenario, space: Space, potential: Potential, start: Start, state: State) -> Problem:
    return Problem(
        scenario=scenario,
        grid=space,
        potential=potential,
        phi=state[0],
        pi=state[1],
        damping=scenario.damping + absorber(scenario.grid, space.x),
        drive=Drive.of(scenario).tree,
        start=start,
        walls=WallValues.of(scenario),
    )


def _on_a_ring(scenario: Scenario, potential: Potential, start: Start) -> Problem:
    box = scenario.grid
    x = box.x_min + np.arange(box.count) * box.length / box.count
    state = _sampled(scenario, potential, start, x)
    ring = Ring(x, box.length / box.count, *choose_wrap(scenario, potential, start, x, state))
    return _problem(scenario, ring, potential, start, state)


def _between_walls(scenario: Scenario, potential: Potential, start: Start) -> Problem:
    if scenario.grid.count < FEWEST_POINTS:
        raise ConfigError.at("grid.points", f"walls need at least {FEWEST_POINTS} points; use more.")
    WallValues.of(scenario)  # so that a fault in a formula is placed as it was typed
    scenario = with_values_filled_in(scenario, start)
    box, values = scenario.grid, WallValues.of(scenario)
    assert values
    state = _sampled(scenario, potential, start, cell_centres(*box.span, box.count))
    refuse_misfits(scenario, values, start, box.length / box.count, state)
    space = WALLED[box.geometry].of_box(box, describe_walls(scenario, potential, values, state[0]))
    return _problem(scenario, space, potential, start, state)


def pose(scenario: Scenario, potential: Potential | None = None, start: Start | None = None) -> Problem:
    """The `accurate` study's problem. Its own scenario has every wall's value filled in.

    To pose the same physics in a wider box, give the first box's `potential`, whose vacua are taken at its edge.
    A start from a file must be given as `start`.
    """
    potential = potential or potential_of(scenario)
    start = start or make_start(scenario, potential)
    if scenario.grid.ends:
        return _between_walls(scenario, potential, start)
    try:
        return _on_a_ring(scenario, potential, start)
    except BrokenWrap:
        # Free ends suit any V and drive, and keep the start's topology.
        if scenario.grid.boundary == "auto":
            with suppress(ConfigError):
                return _between_walls(scenario.with_grid(boundary="neumann"), potential, start)
        raise
