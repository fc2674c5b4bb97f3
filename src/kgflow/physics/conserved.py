"""Energy, momentum and topological charge. Fields are (snapshots, points)."""

import numpy as np

from kgflow.physics.potentials import Potential
from kgflow.space.ring import Ring
from kgflow.support.arrays import Array


def energy_and_momentum(grid: Ring, potential: Potential, phi: Array, pi: Array) -> tuple[Array, Array]:
    """E = ∫(½π² + ½φ_x² + V)dx and P = −∫πφ_x dx.

    The gradient terms are summed over modes, which gives exactly the energy that the scheme conserves.
    """
    modes, rates = grid.field_modes(phi), grid.modes(pi)
    weights, tilt = grid.multiplicity * grid.k, grid.shift / grid.period
    with np.errstate(all="ignore"):
        strain = np.einsum("tk,k->t", modes.real**2 + modes.imag**2, weights * grid.k) + tilt**2
        local = np.einsum("tx,tx->t", pi, pi) / 2 + potential.value(phi, grid.x).sum(axis=1)
        flow = np.einsum("tk,k->t", (modes * rates.conj()).imag, weights) - tilt * rates[:, 0].real
        return grid.period * strain / 2 + grid.dx * local, grid.period * flow


def energy_density(grid: Ring, potential: Potential, phi: Array, pi: Array) -> Array:
    """Above the vacuum's, and never negative, so that it can serve as a weight."""
    density = (pi**2 + grid.gradient(phi) ** 2) / 2 + potential.value(phi, grid.x) - potential.floor
    noise = 1e-14 * abs(potential.floor) + (1e-11 * np.abs(phi).max()) ** 2
    return np.where(density > noise, density, 0.0)


def charge(grid: Ring, potential: Potential, phi: Array) -> Array:
    """The number of vacua crossed from the left edge to the right: +1 for a kink."""
    ends = np.stack([phi[:, 0], grid.right_edge(phi)])
    vacua = potential.vacua(float(np.abs(ends).max(initial=0)))
    left, right = np.searchsorted((vacua[1:] + vacua[:-1]) / 2, ends)
    return (right - left).astype(float)
