"""A lattice's ∇² in compiled code, for any stretch of its sites. A line or a plane is a 3D lattice with short axes.

The stencil is bound by memory traffic, so it goes straight into the kick that uses it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kgflow.grid.base import Grid
from kgflow.grid.lattice import Ghost, LatticeAxis
from kgflow.jit.compile import helper, inlined, reducing
from kgflow.support.arrays import Array, Indices

SIGNATURE = "Tuple((int64[::1], float64[::1], float64[:, :, :, ::1], int64))"
_SITE, _FACTOR, _SHIFT, _OF_VALUE = range(4)  # of a Ghost


class LatticeTables(NamedTuple):
    shape: Indices
    stiffness: Array  # 1/dx² of each axis
    ghosts: Array  # (fields, axes, sides, the numbers of a Ghost)
    missing: int  # the first axes, which the lattice does not have


NO_LATTICE = LatticeTables(np.zeros(0, np.intp), np.zeros(0), np.zeros((0, 3, 2, 4)), 0)


def lattice_tables(grids: Sequence[Grid]) -> LatticeTables:
    """For the grid of each field."""
    axes, missing = grids[0].axes, 3 - len(grids[0].axes)
    ghosts = [
        [(Ghost(0, 1.0),) * 2] * missing + [axis.ghosts() for axis in grid.axes if isinstance(axis, LatticeAxis)]
        for grid in grids
    ]
    shape, stiffness = [1] * missing + list(grids[0].shape), [0.0] * missing + [axis.dx**-2 for axis in axes]
    return LatticeTables(np.array(shape), np.array(stiffness), np.array(ghosts, float), missing)


@inlined
def _neighbour(lattice: Any, field: int, values: Array, axis: int, index: int, side: int) -> Any:
    """How many sites away along an axis the neighbour on one side is read, with a factor and a term to add."""
    shape, _, ghosts, missing = lattice
    if index != side * (shape[axis] - 1):
        return 2 * side - 1, 1.0, 0.0
    ghost = ghosts[field, axis, side]
    given = values[2 * (axis - missing) + side] if axis >= missing else 0.0
    return int(ghost[_SITE]) - index, ghost[_FACTOR], ghost[_SHIFT] + ghost[_OF_VALUE] * given


@inlined
def _kicked(pi: float, bend: float, slope: float, weights: Any) -> float:
    of_bend, of_slope, first, second = weights
    force = of_bend * bend - of_slope * slope
    return (pi + first * force) + second * force


@inlined
def _bend(here: float, around: Any, stiffness: Any, source: float) -> float:
    twice = here + here
    total = source + stiffness[0] * (around[0] + around[1] - twice)
    total += stiffness[1] * (around[2] + around[3] - twice)
    return total + stiffness[2] * (around[4] + around[5] - twice)


@reducing
def _stretch(phi: Array, slope: Array, pi: Array, first: int, stencil: Any, weights: Any) -> float:
    """For the sites from `first` on, which all have their six neighbours the same `steps` away."""
    steps, factors, terms, stiffness = stencil
    here, left, right = phi[first:], phi[first + steps[0] :], phi[first + steps[1] :]
    front, back = phi[first + steps[2] :], phi[first + steps[3] :]
    below, above = phi[first + steps[4] :], phi[first + steps[5] :]
    total, source = 0.0, stiffness[0] * terms[0] + stiffness[1] * terms[1]
    is_plain = factors == (1.0, 1.0, 1.0, 1.0)  # then the compiler leaves their products out of the loop
    for j in range(pi.size):
        around = (left[j], right[j], front[j], back[j])
        if not is_plain:
            around = (factors[0] * left[j], factors[1] * right[j], factors[2] * front[j], factors[3] * back[j])
        bend = _bend(here[j], (*around, below[j], above[j]), stiffness, source)
        total += here[j] * bend
        pi[j] = _kicked(pi[j], bend, slope[j], weights)
    return total


@helper
def _close_rows(lattice: Any, field: int, phi: Array, values: Array, slope: Array, share: float, low: int) -> float:
    """At each end of a row along the last axis, the ghost stands in place of the next row's site.

    This `share` of the difference is taken from the `slope`. Returns what it adds to Σφ∇²φ.
    """
    points, stiffness, last_axis, total = lattice[0][2], lattice[1][2], np.int64(2), 0.0
    for side in range(2):
        index = side * (points - 1)
        step, factor, term = _neighbour(lattice, field, values, last_axis, index, side)
        for site in range(low + (index - low) % points, low + slope.size, points):
            beside = np.uint64(min(max(site + 2 * side - 1, 0), phi.size - 1))
            difference = stiffness * (factor * phi[np.uint64(site + step)] + term - phi[beside])
            slope[np.uint64(site - low)] -= share * difference
            total += phi[np.uint64(site)] * difference
    return total


@helper
def kick_sites(
    lattice: Any, field: int, phi: Array, values: Array, slope: Array, pi: Array, weights: Any, low: int
) -> float:
    """Kicks `pi` twice by the force A·∇²φ − B·slope, and returns Σφ∇²φ. `weights` are A, B and the kicks' lengths.

    `pi` and `slope`, which is spoilt, begin at the site `low`. `values` are those of the boundaries.
    """
    shape, stiffness, high = lattice[0], (lattice[1][0], lattice[1][1], lattice[1][2]), low + pi.size
    total = _close_rows(lattice, field, phi, values, slope[: pi.size], weights[0] / weights[1], low)
    row, plane, first = shape[2], shape[1] * shape[2], low
    zero, one = np.int64(0), np.int64(1)  # not literals, for each of which Numba would compile anew
    while first < high:
        x, y = first // plane, first % plane // row
        rows = shape[1] - 1 if 0 < y < shape[1] - 1 else y + 1  # the inner rows of a plane are all alike
        stop = min(high, x * plane + rows * row, first + 1 if first in (0, phi.size - 1) else phi.size - 1)
        left, right = (
            _neighbour(lattice, field, values, zero, x, zero),
            _neighbour(lattice, field, values, zero, x, one),
        )
        front, back = _neighbour(lattice, field, values, one, y, zero), _neighbour(lattice, field, values, one, y, one)
        below, above = -min(first, 1), min(phi.size - stop, 1)
        steps = (left[0] * plane, right[0] * plane, front[0] * row, back[0] * row, below, above)
        factors, terms = (left[1], right[1], front[1], back[1]), (left[2] + right[2], front[2] + back[2])
        stencil = (steps, factors, terms, stiffness)
        total += _stretch(phi, slope[first - low :], pi[first - low : stop - low], first, stencil, weights)
        first = stop
    return total
