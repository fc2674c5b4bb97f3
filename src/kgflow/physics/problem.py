"""A scenario worked out on its grid, ready for a solver."""

from dataclasses import dataclass

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.formula import Tree
from kgflow.physics.boundaries import choose_wrap
from kgflow.physics.drive import Drive
from kgflow.physics.layers import absorber, refuse_solitons_in_layers
from kgflow.physics.potentials import Potential, potential_of
from kgflow.physics.starts import Start, make_start
from kgflow.space.ring import Ring
from kgflow.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Problem:
    """φ_tt − φ_xx + V′(φ) = −damping·φ_t + drive, from `phi` and `pi`."""

    scenario: Scenario
    grid: Ring
    potential: Potential
    phi: Array
    pi: Array
    damping: Array
    drive: Tree | None = None
    start: Start | None = None  # gives `phi` and `pi` at any x in the box

    @property
    def boundary(self) -> str:
        absorbing = self.scenario.grid.boundary == "absorbing" and self.damping.any()
        return "absorbing" if absorbing else self.grid.wrap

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


def pose(scenario: Scenario, potential: Potential | None = None, start: Start | None = None) -> Problem:
    """The `accurate` study's problem, on x_j = x_min + jL/N.

    To pose the same physics in a wider box, give the first box's `potential`, whose vacua are taken at its edge.
    A start from a file must be given as `start`.
    """
    spec = scenario.grid
    length = spec.x_max - spec.x_min
    x = spec.x_min + np.arange(spec.count) * length / spec.count
    potential = potential or potential_of(scenario)
    drive = Drive.of(scenario)
    start = start or make_start(scenario, potential)
    phi, pi = sample_start(start, potential, x)
    if drive.tree and not (finite := np.isfinite(drive(x, np.zeros(1)))).all():
        raise ConfigError.at("drive", f"it is not finite at x = {x[finite.argmin()]:g}, t = 0; check its divisions.")
    refuse_solitons_in_layers(scenario, potential, x, phi, pi)
    grid = Ring(x, length / spec.count, *choose_wrap(scenario, potential, start, x, (phi, pi)))
    return Problem(scenario, grid, potential, phi, pi, scenario.damping + absorber(spec, x), drive.tree, start)
