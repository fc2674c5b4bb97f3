"""Integrals over a box, taken slab by slab. `fields` and `rates` are (snapshots, fields, *space)."""

from typing import Any

import numpy as np

from kgflow.physics.problem import Problem
from kgflow.physics.terms import Place
from kgflow.space.box import Box, slabs
from kgflow.support.arrays import Array


def _box(problem: Problem) -> Box:
    assert isinstance(problem.grid, Box)
    return problem.grid


def _strain_and_flow(problem: Problem, fields: Array, rates: Array) -> tuple[Array, Array]:
    each = [space.strain_and_flow(fields[:, index], rates[:, index]) for index, space in enumerate(problem.spaces)]
    strain, flow = (np.sum(part, axis=0) for part in zip(*each, strict=True))
    return strain, flow


def totals(problem: Problem, t: Any, fields: Array, rates: Array) -> tuple[Array, Array]:
    """The energy, and the momentum with a last axis for its components."""
    box = _box(problem)
    times = np.reshape(t, (-1, *[1] * len(box.shape)))

    def density(slab: Any, place: Place) -> Array:
        return (rates[slab] ** 2).sum(axis=1) / 2 + problem.landscape.value(fields[slab].swapaxes(0, 1), place, times)

    with np.errstate(all="ignore"):
        strain, flow = _strain_and_flow(problem, fields, rates)
        return strain / 2 + box.integral_of(density), flow


def rotation_charge(problem: Problem, a: int, b: int, fields: Array, rates: Array) -> Array:
    return _box(problem).integral_of(
        lambda slab, _: fields[:, a][slab] * rates[:, b][slab] - fields[:, b][slab] * rates[:, a][slab]
    )


def vacuum_of(problem: Problem, t: float, phi: Array) -> Array:
    """Downhill of the point of one snapshot at which V is lowest."""
    landscape, lowest = problem.landscape, []
    for rows in slabs(phi.shape[1:]):
        values = phi[:, rows].reshape(len(phi), -1)
        lowest.append(values[:, np.nan_to_num(landscape.value(values, None, t), nan=np.inf).argmin()])
    best = np.nan_to_num(landscape.value(np.array(lowest).T, None, t), nan=np.inf).argmin()
    return landscape.vacuum_near(lowest[best], None, t)


def excess(problem: Problem, t: Any, fields: Array, rates: Array) -> Array:
    """The scale of each snapshot's energy above its vacuum. It is 0 for a field at rest in its vacuum."""
    box, landscape, found = _box(problem), problem.landscape, []
    strains, _ = _strain_and_flow(problem, fields, rates)
    for time, phi, pi, strain in zip(np.broadcast_to(t, len(fields)).tolist(), fields, rates, strains, strict=True):
        vacuum = vacuum_of(problem, time, phi)

        def density(slab: Any, place: Place, at: Any = (time, phi, pi, vacuum)) -> Array:
            time, phi, pi, vacuum = at
            (level,) = landscape.height.each(vacuum, place, time)
            height = np.abs(landscape.value(phi[slab], place, time) - level)
            return (pi[slab] ** 2).sum(axis=0) / 2 + np.where(height > 1e-14 * np.abs(level), height, 0.0)

        total = strain / 2 + float(box.integral_of(density))
        found.append(total if total > box.volume * (1e-11 * max(-phi.min(), phi.max())) ** 2 else 0.0)
    return np.array(found)
