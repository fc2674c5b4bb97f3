"""How well a box's start meets its sides."""

import numpy as np

from kgflow.config.several_fields import value_for
from kgflow.physics.problem import Problem
from kgflow.space.base import Space
from kgflow.space.ring import Ring
from kgflow.support.arrays import Array, Indices

_NEAR = 16


def strip(line: Space, parts: int, fewest: int = 1) -> Indices:
    """The points in the first and in the last of so many parts."""
    count = max(line.points // parts, fewest)
    return np.r_[:count, line.points - count : line.points]


def _near(field: Array, axis: int, side: int) -> Array:
    """The points nearest a side, on a last axis."""
    return np.moveaxis(field.take(np.arange(_NEAR) - side * _NEAR, axis), axis, -1)


def edge_jump(ring: Ring, phi: Array, axis: int) -> float:
    """A step of height J adds 10·J to a sixth difference across it. Smooth waves add as much beside it."""
    first, last = _near(phi, axis, 0), _near(phi, axis, 1)
    seam = np.concatenate([last[..., -6:], ring.sign * first[..., :6] + ring.shift], axis=-1)
    across, *beside = (np.abs(np.diff(part, 6)).max() for part in (seam, first, last))
    return max(across - 2 * max(beside), 0) / 10


def wall_jump(problem: Problem, state: Array, field: int, axis: int) -> float:
    """How far the start misses two walls, in φ or, for a slope or a rate, in the φ that one cell would make of it."""
    line, spec, h = problem.spaces[field].axes[axis], problem.scenario.grid.axes[axis], 1e-6
    misses = [0.0]
    for side, end in enumerate(spec.ends or ()):
        given, soon = problem.wall_values[field](np.array([0.0, h]))[2 * axis + side]
        # These read from the inside alone, where the space's own reading would take the wall's word for it.
        inside = line.part(slice(-_NEAR, None) if side else slice(_NEAR))
        phi, pi = (_near(kind[field], axis, side) for kind in state)
        value, slope, rate = inside.interpolate(np.array([phi, inside.gradient(phi), pi]), np.array([line.ends[side]]))
        roughness = 10 * np.abs(np.diff(phi[..., -11:] if side else phi[..., :11], 10))
        if end.type == "neumann":
            misses.append((line.dx * np.abs(slope - given) - roughness).max())
        elif end.type == "dirichlet":
            holds_the_start = value_for(problem.scenario.fields[field], end.value, None) is None
            miss = np.maximum(
                np.abs(value - given) * (not holds_the_start), line.dx * np.abs(rate - (soon - given) / h)
            )
            misses.append((miss - roughness).max())
    return float(max(misses))
