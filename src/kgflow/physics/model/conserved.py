"""Energy, momentum and charges, on any grid and for any number of fields.

`fields` and `rates` have the shape (snapshots, fields, *space), and `t` has one time for each snapshot, or one for all.
Densities are computed slab by slab, so that a large grid is copied at most once.

In an expanding universe densities are physical, and totals are those of the physical volume, a³ times the grid's.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from kgflow.grid.base import Grid
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.vacuum_energy import potential_and_vacuum
from kgflow.support.arrays import Array


class _Redshift(NamedTuple):
    """What the expansion multiplies by: a volume, π², |∇φ|², and a conserved momentum or charge."""

    volume: Any = 1.0
    kinetic: Any = 1.0
    gradient: Any = 1.0
    conserved: Any = 1.0


def _redshift(problem: Problem, t: Any) -> _Redshift:
    if not problem.expansion:
        return _Redshift()
    a, lapse = problem.expansion.at(t)[0], problem.expansion.lapse
    return _Redshift(a**3, a ** (-2 * lapse), a**-2, a ** (3 - lapse))


def _in_moved_springs(problem: Problem, t: Any, fields: Array) -> Any:
    """What a lattice's Dirichlet boundaries add to ∫|∇φ|² by having moved from their first values."""
    total = 0.0
    for field, (grid, values) in enumerate(zip(problem.grids, problem.boundary_values, strict=False)):
        for number, end in enumerate(problem.scenario.grid.ends or ()):
            if end.type == "dirichlet" and values.varies(number):
                axis, side = divmod(number, 2)
                face, dx = fields[:, field].take([-side], 1 + axis), grid.axes[axis].dx
                now = grid.along_snapshots(values(np.ravel(t))[number])
                change = (face - now) ** 2 - (face - values.initial[number]) ** 2
                total = total + 2 / dx**2 * grid.volume / grid.points * change.reshape(len(fields), -1).sum(axis=1)
    return total


def totals_by_term(problem: Problem, t: Any, fields: Array, rates: Array) -> tuple[Array, Array]:
    """∫½π², ∫½|∇φ|² and ∫V as rows, and P = −∫π∇φ with a last axis for its components."""
    grid, times, redshift = problem.grid, problem.grid.along_snapshots(t), _redshift(problem, t)
    with np.errstate(all="ignore"):
        each = [own.gradient_integrals(fields[:, index], rates[:, index]) for index, own in enumerate(problem.grids)]
        squared_gradient, momentum = (reduce(np.add, parts) for parts in zip(*each, strict=True))
        if grid.is_lattice:
            squared_gradient = squared_gradient + _in_moved_springs(problem, t, fields)
        kinetic, potential = np.zeros((2, len(fields)))
        for slab in grid.slabs:
            potential += grid.total(
                problem.potential.value(slab.of(fields).swapaxes(0, 1), slab.place, times), slab.rows
            )
            kinetic += grid.total(slab.of(rates) ** 2, slab.rows).sum(axis=1) / 2
        terms = np.array([redshift.kinetic * kinetic, redshift.gradient * squared_gradient / 2, potential])
        return redshift.volume * terms, np.reshape(redshift.conserved, (-1, 1)) * momentum


def energy_of(terms: Array) -> Array:
    kinetic, gradient, potential = terms
    with np.errstate(all="ignore"):
        return kinetic + gradient + potential


def totals(problem: Problem, t: Any, fields: Array, rates: Array) -> tuple[Array, Array]:
    """E = ∫(½π² + ½|∇φ|² + V), and P = −∫π∇φ with a last axis for its components."""
    terms, momentum = totals_by_term(problem, t, fields, rates)
    return energy_of(terms), momentum


def energy_noise(grid: Grid, phi: Array, energy: Array) -> float:
    """How far rounding can move the energy. A formula such as 1 − cos φ rounds as 1 does, however small it is."""
    return 1e-14 * float(np.abs(energy).max() + grid.volume * max(phi.min() ** 2, phi.max() ** 2, 1))


def _above_vacuum(
    problem: Problem, t: Any, fields: Array, rates: Array, combine: Callable[[Array, Array], Array]
) -> Array:
    """`combine` of ½π² + ½|∇φ|² and of V above the vacuum's. It is 0 wherever rounding could account for it."""
    grid = problem.grid
    density = grid.squared_gradient(fields[:, 0])
    for index in range(1, len(problem.grids)):
        density += problem.grids[index].squared_gradient(fields[:, index])
    _, of_rates, of_gradient, _ = map(grid.along_snapshots, _redshift(problem, t))
    for slab in grid.slabs:
        slab.of(density)[...] = (of_gradient * slab.of(density) + of_rates * (slab.of(rates) ** 2).sum(axis=1)) / 2
    flat = fields.reshape(len(fields), -1)
    rounding = grid.along_snapshots((1e-11 * np.maximum(flat.max(axis=1), -flat.min(axis=1))) ** 2)
    for slab, value, level in potential_and_vacuum(problem, t, fields, density):
        combined = combine(slab.of(density), value - level)
        slab.of(density)[...] = np.where(combined > 1e-14 * np.abs(level) + rounding, combined, 0.0)
    return density


def energy_density(problem: Problem, t: Any, fields: Array, rates: Array) -> Array:
    """The energy density above the vacuum's. It is never negative, so that it can serve as a weight."""
    return _above_vacuum(problem, t, fields, rates, np.add)


def excess_energy(problem: Problem, t: Any, fields: Array, rates: Array) -> Array:
    """The scale of each snapshot's energy above its vacuum: where V lies below the vacuum's, that adds to it too.

    It is 0 for a field at rest in its vacuum.
    """
    density = _above_vacuum(problem, t, fields, rates, lambda motion, v: motion + np.abs(v))
    return _redshift(problem, t).volume * problem.grid.integral(density)


def topological_charge(grid: Grid, potential: OneFieldPotential, phi: Array) -> Array:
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


def momentum_names(problem: Problem) -> list[str]:
    names = problem.scenario.grid.coordinates
    return [f"momentum_{name}" for name in names] if len(names) > 1 else ["momentum"]


def charge_names(problem: Problem) -> list[str]:
    """One field of one coordinate has the topological `charge`. Any others are those of `Problem.charged_pairs`."""
    return ["charge"] if len(problem.grids) == len(problem.grid.shape) == 1 else list(problem.charged_pairs)


def _rotation_charge(grid: Grid, a: int, b: int, fields: Array, rates: Array) -> Array:
    """∫(a b_t − b a_t), of the fields numbered a and b."""
    total = np.zeros(len(fields))
    for slab in grid.slabs:
        phi, pi = slab.of(fields), slab.of(rates)
        total += grid.integral(phi[:, a] * pi[:, b] - phi[:, b] * pi[:, a], slab.rows)
    return total


def charges(problem: Problem, t: Array, fields: Array, rates: Array) -> dict[str, Array]:
    """The charges, by the names of `charge_names`."""
    grid, names = problem.grid, charge_names(problem)
    if "charge" not in names:
        factor, pairs = _redshift(problem, t).conserved, problem.charged_pairs.items()
        return {name: factor * _rotation_charge(grid, a, b, fields, rates) for name, (a, b) in pairs}
    if problem.potential.steady or np.array_equal(*grid.at_ends(fields[:, 0])):
        return {"charge": topological_charge(grid, problem.one_field_potential, fields[:, 0])}
    rows = zip(t.tolist(), fields, strict=True)
    return {
        "charge": np.concatenate(
            [topological_charge(grid, problem.one_field_potential.at(time), phi) for time, phi in rows]
        )
    }
