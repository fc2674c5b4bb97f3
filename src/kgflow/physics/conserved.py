"""Energy, momentum and topological charge. Fields are (snapshots, points)."""

import numpy as np

from kgflow.physics.background import vacuum_level
from kgflow.physics.potentials import Potential
from kgflow.space.base import Space
from kgflow.support.arrays import Array


def energy_and_momentum(grid: Space, potential: Potential, phi: Array, pi: Array) -> tuple[Array, Array]:
    """E = ∫(½π² + ½φ_x² + V)dx and P = −∫πφ_x dx."""
    with np.errstate(all="ignore"):
        strain, flow = grid.strain_and_flow(phi, pi)
        return strain / 2 + grid.total(pi * pi / 2 + potential.value(phi, grid.x)), flow


def energy_noise(grid: Space, phi: Array, energy: Array) -> float:
    """How far rounding can move the energy. A formula such as 1 − cos φ rounds as 1 does, however small it is."""
    return 1e-14 * float(np.abs(energy).max() + grid.weights.sum() * max(np.abs(phi).max() ** 2, 1))


def _above_vacuum(grid: Space, potential: Potential, phi: Array, pi: Array) -> tuple[Array, Array, Array]:
    """½π² + ½φ_x², the potential energy above the vacuum's, and the size of their rounding errors."""
    potential = potential.biased
    motion = (pi**2 + grid.gradient(phi) ** 2) / 2
    value = potential.depth(phi, grid.x)
    level = vacuum_level(grid, potential, phi, motion + value)
    noise = 1e-14 * np.abs(level) + (1e-11 * np.abs(phi).max(axis=-1, keepdims=True)) ** 2
    return motion, value - level, noise


def energy_density(grid: Space, potential: Potential, phi: Array, pi: Array) -> Array:
    """Above that of the vacuum which the field is in, and never negative, so that it can serve as a weight."""
    motion, height, noise = _above_vacuum(grid, potential, phi, pi)
    density = motion + height
    return np.where(density > noise, density, 0.0)


def excess_energy(grid: Space, potential: Potential, phi: Array, pi: Array) -> Array:
    """The scale of each snapshot's energy above its vacuum: where V lies below the vacuum's, that adds to it too.

    It is 0 for a field at rest in its vacuum.
    """
    motion, height, noise = _above_vacuum(grid, potential, phi, pi)
    size = motion + np.abs(height)
    return grid.integral(np.where(size > noise, size, 0.0))


def charge(grid: Space, potential: Potential, phi: Array) -> Array:
    """The number of wells crossed from the left edge to the right: +1 for a kink."""
    ends = np.array(grid.at_ends(phi))
    reach = float(np.abs(ends).max(initial=0))

    def crossed(minima: Array) -> Array:
        left, right = np.searchsorted((minima[1:] + minima[:-1]) / 2, ends)
        return (right - left).astype(float)

    # A shallow well between two deeper ones counts only where the field goes no further.
    every = crossed(potential.minima(reach))
    several = np.abs(every) > 1
    return np.where(several, crossed(potential.main_minima(reach)), every) if several.any() else every
