"""Energy, momentum and topological charge.

One field is (snapshots, *space), and several are (snapshots, fields, *space).
"""

from typing import Any

import numpy as np

from kgflow.physics import box_totals
from kgflow.physics.background import vacuum_level
from kgflow.physics.potentials import Potential
from kgflow.physics.problem import Problem
from kgflow.space.base import Space
from kgflow.space.box import Box
from kgflow.support.arrays import Array


def energy_and_momentum(grid: Space, potential: Potential, phi: Array, pi: Array) -> tuple[Array, Array]:
    """E = ∫(½π² + ½φ_x² + V)dx and P = −∫πφ_x dx."""
    with np.errstate(all="ignore"):
        strain, flow = grid.strain_and_flow(phi, pi)
        return strain / 2 + grid.total(pi * pi / 2 + potential.value(phi, grid.x)), flow


def energy_noise(grid: Space, phi: Array, energy: Array) -> float:
    """How far rounding can move the energy. A formula such as 1 − cos φ rounds as 1 does, however small it is."""
    return 1e-14 * float(np.abs(energy).max() + grid.volume * max(phi.min() ** 2, phi.max() ** 2, 1))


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


# Of all the fields of a problem, at the times `t`


def _along_snapshots(problem: Problem, t: Any) -> Any:
    return np.reshape(t, (-1, *[1] * len(problem.grid.shape)))


def totals(problem: Problem, t: Any, fields: Array, rates: Array) -> tuple[Array, Array]:
    """The energy and the momentum, which in a box has a last axis for its components."""
    if isinstance(problem.grid, Box):
        return box_totals.totals(problem, t, fields, rates)
    with np.errstate(all="ignore"):
        density = problem.landscape.value(fields.swapaxes(0, 1), problem.grid.place, _along_snapshots(problem, t))
        energy, flow = problem.grid.total(density), np.zeros(len(fields))
        del density  # so that the next large array can take its memory
        for index, space in enumerate(problem.spaces):
            phi, pi = fields[:, index], rates[:, index]
            strain, own_flow = space.strain_and_flow(phi, pi)
            energy, flow = energy + (strain + problem.grid.total(pi * pi)) / 2, flow + own_flow
        return energy, flow


def _all_above_vacuum(problem: Problem, t: Any, fields: Array, rates: Array) -> tuple[Array, Array, Array]:
    """As `_above_vacuum`. Several fields are measured from the vacuum downhill of each snapshot's lowest point."""
    landscape, grid = problem.landscape, problem.grid
    if landscape.count == 1 and landscape.steady and not isinstance(grid, Box):
        return _above_vacuum(grid, problem.potential, fields[:, 0], rates[:, 0])
    times, own = np.broadcast_to(t, len(fields)), fields.swapaxes(0, 1)
    when = _along_snapshots(problem, times)
    spaces = enumerate(problem.spaces)
    motion = np.sum([rates[:, index] ** 2 + space.squared_gradient(own[index]) for index, space in spaces], axis=0) / 2
    flat = own.reshape(landscape.count, len(fields), grid.points)
    lowest = np.nan_to_num(landscape.value(flat, None, times[:, None]), nan=np.inf).argmin(axis=1)
    vacua = landscape.vacua_near(flat[:, np.arange(len(fields)), lowest], None, times)
    level = landscape.value(vacua.reshape(landscape.count, *when.shape), grid.place, when)
    size = _along_snapshots(problem, np.abs(flat).max(axis=(0, 2)))
    return motion, landscape.value(own, grid.place, when) - level, 1e-14 * np.abs(level) + (1e-11 * size) ** 2


def density_of_all(problem: Problem, t: Any, fields: Array, rates: Array) -> Array:
    """As `energy_density`."""
    motion, height, noise = _all_above_vacuum(problem, t, fields, rates)
    density = motion + height
    return np.where(density > noise, density, 0.0)


def excess_of_all(problem: Problem, t: Any, fields: Array, rates: Array) -> Array:
    """As `excess_energy`."""
    if isinstance(problem.grid, Box):
        return box_totals.excess(problem, t, fields, rates)
    motion, height, noise = _all_above_vacuum(problem, t, fields, rates)
    size = motion + np.abs(height)
    return problem.grid.integral(np.where(size > noise, size, 0.0))


def momentum_names(problem: Problem) -> list[str]:
    names = problem.scenario.grid.coordinates
    return [f"momentum_{name}" for name in names] if len(names) > 1 else ["momentum"]


def charge_names(problem: Problem) -> list[str]:
    """One field of one coordinate has the topological `charge`, and each pair that can rotate has `charge_A_B`."""
    names = problem.scenario.fields
    has_charge = len(names) == len(problem.grid.shape) == 1
    return ["charge"] * has_charge + [f"charge_{names[a]}_{names[b]}" for a, b in problem.rotating_pairs]


def charges(problem: Problem, t: Array, fields: Array, rates: Array) -> dict[str, Array]:
    grid, landscape = problem.grid, problem.landscape
    if isinstance(grid, Box):
        found = [box_totals.rotation_charge(problem, a, b, fields, rates) for a, b in problem.rotating_pairs]
        return dict(zip(charge_names(problem), found, strict=True))
    found = [grid.integral(fields[:, a] * rates[:, b] - fields[:, b] * rates[:, a]) for a, b in problem.rotating_pairs]
    if landscape.count == 1 and (landscape.steady or np.array_equal(*grid.at_ends(fields[:, 0]))):
        found.insert(0, charge(grid, problem.potential, fields[:, 0]))
    elif landscape.count == 1:
        rows = zip(t.tolist(), fields, strict=True)
        found.insert(0, np.concatenate([charge(grid, problem.potential.at(time), phi) for time, phi in rows]))
    return dict(zip(charge_names(problem), found, strict=True))
