"""A mirrored field's Laplacian in compiled code, at about the cost of a periodic domain's.

The points are gathered in pairs into complex numbers and transformed. Each mode is then mixed with one partner, and
the result is transformed back and scattered. Every sine or cosine series fits that pattern, with its own tables.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from rocket_fft import c2c

from kgflow.grid.base import Operator
from kgflow.grid.laplacian.operator import AXES, compiled_laplacian
from kgflow.grid.mirror import JUMPS, NEAR, Mirror
from kgflow.jit.compile import helper
from kgflow.jit.native import as_array, as_complex, as_integers, pack, part
from kgflow.jit.simd import HALF, WIDTH, backwards, each, get, load, store, swapped
from kgflow.support.arrays import Array, Indices

_ORDER, _GATHER, _MIX, _BLOCKS, _SCATTER, _SPECTRUM, _AXES, _BOUNDARIES = range(8)


class Route(NamedTuple):
    """Value m of the transformed list is `before[m]`·φ[`order[m]`], and returns to that point times `after[m]`."""

    order: Indices
    before: Array
    after: Array
    twist: Any  # a phase for each pair
    act: Callable[[Array], Array]  # what is to be done to the list


class Correction(NamedTuple):
    """out += Σ (stencil · (g, nearest values)) × shape, for one boundary."""

    stencils: Array  # (JUMPS, 1 + NEAR)
    shapes: Array  # (JUMPS, points)
    of_a_constant: float  # the g of the field φ = 1


def doubled_route(mirror: Mirror, drift: Array | None = None) -> Route:
    """The whole mirrored field, for φ″ + drift·φ′. Its even and odd parts keep the two derivatives apart."""
    points, periodic = mirror.points, mirror.periodic
    order, signs = np.abs(mirror.doubled(np.arange(points))), mirror.doubled(np.ones(points))
    if periodic.sign < 0:
        order, signs = np.tile(order, 2), np.concatenate([signs, -signs])
    k = 2 * np.pi * np.fft.rfftfreq(len(order))
    symbol, after = -(k**2) + 0j, signs * points / len(order)
    if drift is not None:
        symbol += 1j * k
        after *= 1 + drift[order] * np.where(np.arange(len(order)) // points % 2, -1, 1)
    return Route(order, signs, after, 1.0, lambda values: np.fft.irfft(symbol * np.fft.rfft(values)))


def second_derivative_route(mirror: Mirror) -> Route:
    """For an even number of points, the orderings that turn a cosine transform into an FFT of half the length."""
    points, index = mirror.points, np.arange(mirror.points)
    if points % 2:
        return doubled_route(mirror)
    if mirror.left_odd == mirror.right_odd:  # J. Makhoul's ordering; alternating signs turn sines into cosines
        order, twist = np.concatenate([index[::2], index[:0:-2]]), np.ones(1)
        signs = np.where(mirror.left_odd & (order % 2 == 1), -1.0, 1.0)
    else:
        order = np.column_stack([index[::2], index[:0:-2]]).ravel()
        order = order if mirror.right_odd else points - 1 - order
        signs, twist = np.ones(points), np.exp(-1j * np.pi * (4 * index[: points // 2] + 1) / (4 * points))

    def act(values: Array) -> Array:
        field = np.empty(points)
        field[order] = signs * values
        return signs * mirror.second(field)[order]

    return Route(order, signs, signs, twist, act)


def _mixing(route: Route, twist: Any) -> Array:
    """(pairs, 4, 4): what the route does to the real and imaginary parts of mode k and its partner −k."""
    modes = len(route.order) // 2
    own = np.arange(modes // 2 + 1)
    partner = -own % modes
    columns = []
    for chosen in (own, partner[partner != own]):
        for unit in (1, 1j):
            spectrum = np.zeros(modes, complex)
            spectrum[chosen] = unit
            acted = route.act((np.fft.ifft(spectrum) / twist).view(float))
            spectrum = np.fft.fft(acted.view(complex) * twist)
            columns.append(np.column_stack([spectrum[own], spectrum[partner]]).view(float))
    return np.stack(columns, axis=2) / modes


def _in_blocks(mixing: Array, modes: int) -> Array:
    """The mixing of pairs 1, 2, …, four at a time, laid out as `_mix_blocks` reads it."""
    blocks = (modes - 1) // 2 // HALF
    fours = mixing[1 : 1 + HALF * blocks].reshape(blocks, HALF, 4, 4)
    factors = [fours[:, :, rows, columns] for rows in ([0, 1], [3, 2]) for columns in ([0, 1], [1, 0], [3, 2], [2, 3])]
    return np.stack(factors, axis=1)


def make_operator(route: Route, corrections: Sequence[Correction | None]) -> Operator:
    """`corrections` are the left boundary's and the right's."""
    twist = route.twist * np.ones(len(route.order) // 2, complex)
    turn = np.array([[twist.real, -twist.imag], [twist.imag, twist.real]]).transpose(2, 0, 1)
    gather = turn * route.before.reshape(-1, 1, 2)
    scatter = route.after.reshape(-1, 2, 1) * turn.transpose(0, 2, 1)
    boundaries: list[Array] = []
    for boundary in corrections:
        boundaries += (
            [np.append(boundary.stencils, boundary.of_a_constant), boundary.shapes]
            if boundary
            else [np.zeros(0), np.zeros(0)]
        )
    mixing = _mixing(route, twist)
    tables = route.order.astype(np.int64), gather, mixing, _in_blocks(mixing, len(twist)), scatter
    return Operator(mirrored_laplacian.address, pack(*tables, np.zeros(len(route.order)), AXES, *boundaries))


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


@helper
def _mix_blocks(z: Array, factors: Array) -> int:
    """Gives the first pair that is left."""
    blocks = factors.size // (8 * WIDTH)
    for block in range(blocks):
        front, back, row = 2 + WIDTH * block, z.size - WIDTH * (block + 1), 8 * block
        a, c = load(z, front, HALF), backwards(load(z, back, HALF))
        b, d = swapped(a), swapped(c)
        own = each(a, get(factors, row)) + each(b, get(factors, row + 1))
        own = own + each(c, get(factors, row + 2)) + each(d, get(factors, row + 3))
        partner = each(a, get(factors, row + 4)) + each(b, get(factors, row + 5))
        partner = partner + each(c, get(factors, row + 6)) + each(d, get(factors, row + 7))
        store(z, front, HALF, own)
        store(z, back, HALF, backwards(partner))
    return 1 + HALF * blocks


@helper
def _mix(z: Array, mix: Array, first: int, stop: int) -> None:
    for pair in range(first, stop):
        own, partner = np.uint64(2 * pair), np.uint64(z.size - 2 * pair if pair else 0)
        one, m = np.uint64(1), mix[16 * pair :]
        a, b, c, d = z[own], z[own + one], z[partner], z[partner + one]
        z[own] = m[0] * a + m[1] * b + m[2] * c + m[3] * d
        z[own + one] = m[4] * a + m[5] * b + m[6] * c + m[7] * d
        z[partner] = m[8] * a + m[9] * b + m[10] * c + m[11] * d
        z[partner + one] = m[12] * a + m[13] * b + m[14] * c + m[15] * d


@helper
def _transform(phi: Array, level: float, data: Any, out: Array) -> None:
    order, z = part(data, _ORDER).view(np.uint64), part(data, _SPECTRUM)
    gather, scatter, axes = part(data, _GATHER), part(data, _SCATTER), as_integers(part(data, _AXES))
    for m in range(z.size // 2):
        a, b = phi[order[2 * m]] - level, phi[order[2 * m + 1]] - level
        z[2 * m] = gather[4 * m] * a + gather[4 * m + 1] * b
        z[2 * m + 1] = gather[4 * m + 2] * a + gather[4 * m + 3] * b
    spectrum = as_complex(z)
    c2c(spectrum, spectrum, axes, True, 1.0, 1)
    mix, rest = part(data, _MIX), _mix_blocks(z, part(data, _BLOCKS))
    _mix(z, mix, np.int64(0), np.int64(1))
    _mix(z, mix, rest, mix.size // 16)
    c2c(spectrum, spectrum, axes, False, 1.0, 1)
    for m in range(z.size // 2):
        a, b = z[2 * m], z[2 * m + 1]
        out[order[2 * m]] += scatter[4 * m] * a + scatter[4 * m + 1] * b
        out[order[2 * m + 1]] += scatter[4 * m + 2] * a + scatter[4 * m + 3] * b


@compiled_laplacian
def mirrored_laplacian(field: Any, result: Any, points: int, boundaries: Any, data: Any) -> None:
    phi, out = as_array(field, points), as_array(result, points)
    level = phi[points - 1]  # a constant has no Laplacian, and taking it out spares the rest its rounding
    for j in range(points):
        out[j] = 0.0
    _transform(phi, level, data, out)
    if part(data, _BOUNDARIES).size:
        _correct(part(data, _BOUNDARIES), part(data, _BOUNDARIES + 1), phi[:NEAR], boundaries[0], level, out)
    if part(data, _BOUNDARIES + 2).size:
        _correct(part(data, _BOUNDARIES + 2), part(data, _BOUNDARIES + 3), phi[::-1], boundaries[1], level, out)
