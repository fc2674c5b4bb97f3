"""Energy, momentum and charges, on any grid and for any number of fields.

`fields` and `rates` have the shape (snapshots, fields, *space), and `t` has one time for each snapshot, or one for all.
Densities are computed slab by slab, so that a large grid is copied at most once.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from kgflow.grid.base import Grid
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.vacuum_energy import potential_and_vacuum
from kgflow.support.arrays import Array


def totals(problem: Problem, t: Any, fields: Array, rates: Array) -> tuple[Array, Array]:
    """E = ∫(½π² + ½|∇φ|² + V), and P = −∫π∇φ with a last axis for its components."""
    grid, times = problem.grid, problem.grid.along_snapshots(t)
    with np.errstate(all="ignore"):
        each = [own.gradient_integrals(fields[:, index], rates[:, index]) for index, own in enumerate(problem.grids)]
        squared_gradient, momentum = (reduce(np.add, parts) for parts in zip(*each, strict=True))
        energy = squared_gradient / 2
        for slab in grid.slabs:
            potential = problem.potential.value(slab.of(fields).swapaxes(0, 1), slab.place, times)
            energy = energy + grid.total(potential, slab.rows)
            del potential  # so that the next large array can take its memory
            energy = energy + grid.total(slab.of(rates) ** 2, slab.rows).sum(axis=1) / 2
    return energy, momentum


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
    for slab in grid.slabs:
        slab.of(density)[...] = (slab.of(density) + (slab.of(rates) ** 2).sum(axis=1)) / 2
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
    return problem.grid.integral(_above_vacuum(problem, t, fields, rates, lambda motion, v: motion + np.abs(v)))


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
    """One field of one coordinate has the topological `charge`, and each pair that can rotate has `charge_A_B`."""
    names = problem.scenario.fields
    has_charge = len(names) == len(problem.grid.shape) == 1
    return ["charge"] * has_charge + [f"charge_{names[a]}_{names[b]}" for a, b in problem.rotating_pairs]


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
    found = [_rotation_charge(grid, a, b, fields, rates) for a, b in problem.rotating_pairs]
    if "charge" not in names:
        return dict(zip(names, found, strict=True))
    if problem.potential.steady or np.array_equal(*grid.at_ends(fields[:, 0])):
        return {"charge": topological_charge(grid, problem.one_field_potential, fields[:, 0])}
    rows = zip(t.tolist(), fields, strict=True)
    return {
        "charge": np.concatenate(
            [topological_charge(grid, problem.one_field_potential.at(time), phi) for time, phi in rows]
        )
    }
