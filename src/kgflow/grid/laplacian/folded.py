"""A Fourier multiplier on one real line, such as ∇², by the FFT of a tile. It is about twice as fast as a library's.

A line of 8R points already lies in memory as a tile of R rows, with the point 8j + l in lane l. The tile's transform
does all but the last three of the FFT's halvings. Those mix the eight lanes of one mode. They are done for four modes
at once, together with the multiplier and the first three halvings of the way back.
"""

from typing import Any

import numpy as np

from kgflow.grid.base import Operator
from kgflow.grid.laplacian import tile_fft
from kgflow.grid.laplacian.multiplier import Multiplier, radices_of
from kgflow.grid.laplacian.operator import compiled_laplacian
from kgflow.grid.laplacian.tile_fft import of_eight
from kgflow.jit.compile import helper, inlined
from kgflow.jit.native import as_array, as_complex, as_integers, pack, part
from kgflow.jit.simd import HALF, WIDTH, SimdVector, conjugate, each, exchanged, get, put, times_i, transposed
from kgflow.support.arrays import Array

_RADICES, _FORWARD, _BACKWARD, _ROWS, _TWIDDLES, _DIRECT, _CROSSED, _PHASE, _RAMP = range(9)  # the parts of the data
_NOTHING = np.zeros(0)


def _as_rows(real: Array, imaginary: Array) -> Array:
    """From (groups, HALF, count) to `count` rows of a tile for each group."""
    return np.concatenate([real, imaginary], axis=1).swapaxes(1, 2)


def make_operator(multiplier: Multiplier, ramp: Array = _NOTHING) -> Operator:
    """It acts on the line less its `ramp`, and may do so in place."""
    points, offset = len(multiplier.direct), multiplier.is_antiperiodic / 2
    count, radices = points // WIDTH, radices_of(points // WIDTH)
    # A mode of the tile and its negative hold the spectra of the eight real lanes between them.
    lower = np.arange(int(count / 2 - offset) + 1)
    modes = np.pad(lower, (0, -len(lower) % HALF), "edge").reshape(-1, HALF)
    row_of = np.argsort(tile_fft.mode_order(radices))
    rows = np.hstack([row_of[modes], row_of[(-modes - multiplier.is_antiperiodic) % count]])
    turns = np.exp(-2j * np.pi * (modes[..., None] + offset) * np.arange(WIDTH) / points)
    of_line = modes[..., None] + count * np.arange(WIDTH)
    a = multiplier.direct[of_line] / (2 * points)
    b = 0 * a if multiplier.mirrored is None else multiplier.mirrored[of_line] / (2 * points)
    direct, crossed = _as_rows((a + b).real, (a - b).real), _as_rows((b - a).imag, (a + b).imag)
    phase = np.exp(-1j * np.pi * np.arange(count) / count) if multiplier.is_antiperiodic else _NOTHING
    twiddles = tile_fft.twiddles(radices)
    tables = rows, _as_rows(turns.real, turns.imag), direct, crossed if crossed.any() else _NOTHING
    return Operator(folded_multiplier.address, pack(np.array(radices), twiddles, twiddles.conj(), *tables, phase, ramp))


@inlined
def _four_rows(z: Array, rows: Any, first: int) -> tuple[SimdVector, ...]:
    """One vector for each lane, with the four rows side by side in it."""
    return transposed(get(z, rows[first]), get(z, rows[first + 1]), get(z, rows[first + 2]), get(z, rows[first + 3]))


@inlined
def _put_four_rows(z: Array, rows: Any, first: int, lanes: tuple[SimdVector, ...]) -> None:
    a, b, c, d = transposed(lanes[0], lanes[1], lanes[2], lanes[3])
    put(z, rows[first], a)
    put(z, rows[first + 1], b)
    put(z, rows[first + 2], c)
    put(z, rows[first + 3], d)


@inlined
def _unpacked(own: SimdVector, negative: SimdVector, twiddles: Array, row: int) -> tuple[SimdVector, SimdVector]:
    """Twice the spectra of the real lanes l and l + 4, each times its twiddle factor."""
    other = conjugate(negative)
    return (own + other) * get(twiddles, row), times_i(other - own) * get(twiddles, row + HALF)


@inlined
def _packed(low: SimdVector, high: SimdVector, twiddles: Array, row: int) -> tuple[SimdVector, SimdVector]:
    low, high = low * conjugate(get(twiddles, row)), times_i(high * conjugate(get(twiddles, row + HALF)))
    return low + high, conjugate(low - high)


@inlined
def _multiplied(mode: SimdVector, tables: tuple[Array, Array], row: int) -> SimdVector:
    direct, crossed = tables
    product = each(mode, get(direct, row))
    return product + each(exchanged(mode), get(crossed, row)) if crossed.size else product


@helper
def _across_lanes(z: Array, rows: Any, twiddles: Array, tables: tuple[Array, Array]) -> None:
    for row in range(0, rows.size, WIDTH):
        own, negative = _four_rows(z, rows, row), _four_rows(z, rows, row + HALF)
        a, b = _unpacked(own[0], negative[0], twiddles, row), _unpacked(own[1], negative[1], twiddles, row + 1)
        c, d = _unpacked(own[2], negative[2], twiddles, row + 2), _unpacked(own[3], negative[3], twiddles, row + 3)
        v = of_eight((a[0], b[0], c[0], d[0], a[1], b[1], c[1], d[1]))
        # The same transform is the inverse one, if it is given the modes backwards.
        y = of_eight(
            (
                _multiplied(v[0], tables, row),
                _multiplied(v[7], tables, row + 7),
                _multiplied(v[6], tables, row + 6),
                _multiplied(v[5], tables, row + 5),
                _multiplied(v[4], tables, row + 4),
                _multiplied(v[3], tables, row + 3),
                _multiplied(v[2], tables, row + 2),
                _multiplied(v[1], tables, row + 1),
            )
        )
        a, b = _packed(y[0], y[4], twiddles, row), _packed(y[1], y[5], twiddles, row + 1)
        c, d = _packed(y[2], y[6], twiddles, row + 2), _packed(y[3], y[7], twiddles, row + 3)
        _put_four_rows(z, rows, row, (a[0], b[0], c[0], d[0]))
        _put_four_rows(z, rows, row + HALF, (a[1], b[1], c[1], d[1]))


@compiled_laplacian
def folded_multiplier(field: Any, result: Any, points: int, boundaries: Any, data: Any) -> None:
    line, z, count = as_array(field, points), as_array(result, points), points // WIDTH
    ramp, phase, radices = part(data, _RAMP), as_complex(part(data, _PHASE)), as_integers(part(data, _RADICES))
    for row in range(count):
        if ramp.size:
            put(z, row, get(line, row) - get(ramp, row))
        else:
            put(z, row, get(line, row) * phase[row] if phase.size else get(line, row))
    tile_fft.transform(z, count, radices, as_complex(part(data, _FORWARD)), np.bool_(False))
    _across_lanes(z, as_integers(part(data, _ROWS)), part(data, _TWIDDLES), (part(data, _DIRECT), part(data, _CROSSED)))
    tile_fft.transform(z, count, radices, as_complex(part(data, _BACKWARD)), np.bool_(True))
    for row in range(phase.size):
        put(z, row, get(z, row) * phase[row].conjugate())
