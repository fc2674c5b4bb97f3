"""A mirrored field's Laplacian in compiled code, at about the cost of a periodic domain's.

The points are gathered into a list, on which the Laplacian is a Fourier multiplier, and are then scattered back.
Every sine or cosine series fits that pattern, with its own tables.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kgflow.grid.base import Operator
from kgflow.grid.laplacian.multiplier import Multiplier, can_fold
from kgflow.grid.laplacian.operator import compiled_laplacian
from kgflow.grid.mirror import JUMPS, NEAR, Mirror
from kgflow.jit.compile import helper
from kgflow.jit.native import as_array, as_integers, call, pack, part
from kgflow.support.arrays import Array, Indices

_ORDER, _BEFORE, _AFTER, _LIST, _ADDRESS, _MULTIPLIER, _BOUNDARIES = range(7)  # the parts of the data


class Route(NamedTuple):
    """Value m of the transformed list is `before[m]`·φ[`order[m]`], and returns to that point times `after[m]`."""

    order: Indices
    before: Array
    after: Array
    multiplier: Multiplier


class Correction(NamedTuple):
    """out += Σ (stencil · (g, nearest values)) × shape, for one boundary."""

    stencils: Array  # (JUMPS, 1 + NEAR)
    shapes: Array  # (JUMPS, points)
    of_a_constant: float  # the g of the field φ = 1


def _wavenumbers(points: int, is_antiperiodic: bool) -> Any:
    return 2 * np.pi * (np.fft.fftfreq(points) + is_antiperiodic / (2 * points))


def doubled_route(mirror: Mirror, drift: Array | None = None) -> Route:
    """The whole mirrored field, for φ″ + drift·φ′. Its even and odd parts keep the two derivatives apart."""
    points, is_antiperiodic = mirror.points, mirror.periodic.sign < 0
    order, signs = np.abs(mirror.doubled(np.arange(points))), mirror.doubled(np.ones(points))
    k = _wavenumbers(2 * points, is_antiperiodic)
    symbol, after = -(k**2) + 0j, signs / 2
    if drift is not None:
        symbol += 1j * np.where(np.abs(k) < np.pi * (1 - 1e-12), k, 0)
        after *= 1 + drift[order] * np.repeat([1, -1], points)
    return Route(order, signs, after, Multiplier(symbol, is_antiperiodic=is_antiperiodic))


def second_derivative_route(mirror: Mirror) -> Route:
    """Every other point of the mirrored field, which is J. Makhoul's ordering. Each mode then holds two waves."""
    points, is_antiperiodic = mirror.points, mirror.periodic.sign < 0
    if can_fold(2 * points) and not can_fold(points):
        return doubled_route(mirror)
    order, signs = np.abs(mirror.doubled(np.arange(points)))[::2], mirror.doubled(np.ones(points))[::2]
    own, partner = mirror.halved_second(np.arange(points))
    return Route(order, signs, signs, Multiplier(own, partner, is_antiperiodic))


def make_operator(route: Route, corrections: Sequence[Correction | None]) -> Operator:
    """`corrections` are the left boundary's and the right's."""
    if can_fold(len(route.order)):
        from kgflow.grid.laplacian.folded import make_operator as make_multiplier
    else:
        from kgflow.grid.laplacian.any_length import make_operator as make_multiplier  # type: ignore[assignment]

    boundaries: list[Array] = []
    for boundary in corrections:
        boundaries += (
            [np.append(boundary.stencils, boundary.of_a_constant), boundary.shapes] if boundary else [np.zeros(0)] * 2
        )
    address, multiplier = make_multiplier(route.multiplier)
    tables = route.order.astype(np.int64), route.before, route.after, np.zeros(len(route.order))
    return Operator(mirrored_laplacian.address, pack(*tables, np.array([address]), multiplier, *boundaries))


@helper
def _correct(stencils: Array, shapes: Array, nearest: Any, value: float, level: float, out: Array) -> None:
    g = value - level * stencils[-1]
    a = stencils[0] * g
    b = stencils[1 + NEAR] * g
    c = stencils[2 + 2 * NEAR] * g
    for j in range(NEAR):
        height = nearest[j] - level
        a += stencils[1 + j] * height
        b += stencils[2 + NEAR + j] * height
        c += stencils[3 + 2 * NEAR + j] * height
    first, second, third = shapes[: out.size], shapes[out.size : 2 * out.size], shapes[2 * out.size :]
    for j in range(out.size):
        out[j] += a * first[j] + b * second[j] + c * third[j]


assert JUMPS == 3  # `_correct` spells them out, so that its last loop vectorises


@compiled_laplacian
def mirrored_laplacian(field: Any, result: Any, points: int, boundaries: Any, data: Any) -> None:
    phi, out = as_array(field, points), as_array(result, points)
    level = phi[points - 1]  # a constant has no Laplacian, and taking it out spares the rest its rounding
    order, before, after, z = (
        as_integers(part(data, _ORDER)),
        part(data, _BEFORE),
        part(data, _AFTER),
        part(data, _LIST),
    )
    for m in range(z.size):
        z[m] = before[m] * (phi[np.uint64(order[m])] - level)
    call(as_integers(part(data, _ADDRESS))[0], (z, z, z.size, boundaries, part(data, _MULTIPLIER)))
    # The first `points` values of a list are those of all the points.
    for m in range(points):
        out[np.uint64(order[m])] = after[m] * z[m]
    for m in range(points, z.size):
        out[np.uint64(order[m])] += after[m] * z[m]
    if part(data, _BOUNDARIES).size:
        _correct(part(data, _BOUNDARIES), part(data, _BOUNDARIES + 1), phi[:NEAR], boundaries[0], level, out)
    if part(data, _BOUNDARIES + 2).size:
        _correct(part(data, _BOUNDARIES + 2), part(data, _BOUNDARIES + 3), phi[::-1], boundaries[1], level, out)
