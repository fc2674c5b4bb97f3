"""An FFT of the four complex lines of a tile at once, in place, for lengths with no prime factor above 5.

The forward passes leave the modes out of order, and the backward passes take them so. Nothing is ever sorted.
"""

import math
from typing import Any

import numpy as np

from kgflow.jit.compile import helper, inlined
from kgflow.jit.simd import SimdVector, get, put, times_i
from kgflow.support.arrays import Array, Indices

_SIN_THIRD = math.sin(2 * math.pi / 3)
_SIN_FIFTH, _SIN_TWO_FIFTHS = math.sin(2 * math.pi / 5), math.sin(4 * math.pi / 5)
_ROOT_FIVE, _ROOT_HALF = math.sqrt(5), math.sqrt(0.5)


def mode_order(radices: list[int]) -> Indices:
    """The mode that each row holds after the forward passes."""
    return np.arange(math.prod(radices)).reshape(radices[::-1]).T.ravel()


def twiddles(radices: list[int]) -> Any:
    """The twiddle factors of the forward passes, one after another. The backward passes take their conjugates."""
    tables, length = [np.zeros(0, complex)], math.prod(radices)
    for radix in radices:
        turns = np.outer(np.arange(length // radix), np.arange(1, radix)) / length
        tables.append(np.exp(-2j * np.pi * turns).ravel())
        length //= radix
    return np.concatenate(tables)


@inlined
def _of_three(a: SimdVector, b: SimdVector, c: SimdVector) -> tuple[SimdVector, ...]:
    even, odd = a - (b + c) * 0.5, times_i(b - c) * _SIN_THIRD
    return a + (b + c), even - odd, even + odd


@inlined
def of_four(a: SimdVector, b: SimdVector, c: SimdVector, d: SimdVector) -> tuple[SimdVector, ...]:
    odd = times_i(b - d)
    return (a + c) + (b + d), (a - c) - odd, (a + c) - (b + d), (a - c) + odd


@inlined
def _of_five(a: SimdVector, b: SimdVector, c: SimdVector, d: SimdVector, e: SimdVector) -> tuple[SimdVector, ...]:
    outer, inner = b + e, c + d
    middle, split = a - (outer + inner) * 0.25, (outer - inner) * (_ROOT_FIVE / 4)
    first = times_i((b - e) * _SIN_FIFTH + (c - d) * _SIN_TWO_FIFTHS)
    second = times_i((b - e) * _SIN_TWO_FIFTHS - (c - d) * _SIN_FIFTH)
    near, far = middle + split, middle - split
    return a + (outer + inner), near - first, far - second, far + second, near + first


@inlined
def of_eight(x: tuple[SimdVector, ...]) -> tuple[SimdVector, ...]:
    even, (a, b, c, d) = of_four(x[0], x[2], x[4], x[6]), of_four(x[1], x[3], x[5], x[7])
    b, c, d = (b - times_i(b)) * _ROOT_HALF, times_i(c), (d + times_i(d)) * _ROOT_HALF
    return even[0] + a, even[1] + b, even[2] - c, even[3] - d, even[0] - a, even[1] - b, even[2] + c, even[3] + d


# A pass joins rows that are `gap` apart. Backward, it twiddles first, and reverses the rows to invert their transform.


@helper
def _last_twos(z: Array, rows: int) -> None:
    """A pass of radix 2 comes last, and so has no twiddles. It is its own way back."""
    for pair in range(rows // 2):
        a, b = get(z, 2 * pair), get(z, 2 * pair + 1)
        put(z, 2 * pair, a + b)
        put(z, 2 * pair + 1, a - b)


@helper
def _last_fours(z: Array, rows: int, back: bool) -> None:
    second, fourth = (3, 1) if back else (1, 3)
    for group in range(rows // 4):
        row = 4 * group
        a, b, c, d = of_four(get(z, row), get(z, row + second), get(z, row + 2), get(z, row + fourth))
        put(z, row, a)
        put(z, row + 1, b)
        put(z, row + 2, c)
        put(z, row + 3, d)


@helper
def _threes(z: Array, rows: int, gap: int, w: Any, back: bool) -> None:
    for j in range(gap):
        w1, w2 = w[2 * j], w[2 * j + 1]
        for row in range(j, rows, 3 * gap):
            a, b, c = get(z, row), get(z, row + gap), get(z, row + 2 * gap)
            if back:
                a, b, c = _of_three(a, c * w2, b * w1)
            else:
                a, b, c = _of_three(a, b, c)
                b, c = b * w1, c * w2
            put(z, row, a)
            put(z, row + gap, b)
            put(z, row + 2 * gap, c)


@helper
def _fours(z: Array, rows: int, gap: int, w: Any, back: bool) -> None:
    for start in range(0, rows, 4 * gap):
        for j in range(gap):
            row, w1, w2, w3 = start + j, w[3 * j], w[3 * j + 1], w[3 * j + 2]
            a, b, c, d = get(z, row), get(z, row + gap), get(z, row + 2 * gap), get(z, row + 3 * gap)
            if back:
                a, b, c, d = of_four(a, d * w3, c * w2, b * w1)
            else:
                a, b, c, d = of_four(a, b, c, d)
                b, c, d = b * w1, c * w2, d * w3
            put(z, row, a)
            put(z, row + gap, b)
            put(z, row + 2 * gap, c)
            put(z, row + 3 * gap, d)


@helper
def _fives(z: Array, rows: int, gap: int, w: Any, back: bool) -> None:
    for start in range(0, rows, 5 * gap):
        for j in range(gap):
            row, w1, w2, w3, w4 = start + j, w[4 * j], w[4 * j + 1], w[4 * j + 2], w[4 * j + 3]
            a, b, c = get(z, row), get(z, row + gap), get(z, row + 2 * gap)
            d, e = get(z, row + 3 * gap), get(z, row + 4 * gap)
            if back:
                a, b, c, d, e = _of_five(a, e * w4, d * w3, c * w2, b * w1)
            else:
                a, b, c, d, e = _of_five(a, b, c, d, e)
                b, c, d, e = b * w1, c * w2, d * w3, e * w4
            put(z, row, a)
            put(z, row + gap, b)
            put(z, row + 2 * gap, c)
            put(z, row + 3 * gap, d)
            put(z, row + 4 * gap, e)


@helper
def _eights(z: Array, rows: int, gap: int, w: Any, back: bool) -> None:
    for start in range(0, rows, 8 * gap):
        for j in range(gap):
            row, own = start + j, w[7 * j :]
            a, b, c, d = get(z, row), get(z, row + gap), get(z, row + 2 * gap), get(z, row + 3 * gap)
            e, f, g, h = get(z, row + 4 * gap), get(z, row + 5 * gap), get(z, row + 6 * gap), get(z, row + 7 * gap)
            if back:
                x = of_eight((a, h * own[6], g * own[5], f * own[4], e * own[3], d * own[2], c * own[1], b * own[0]))
            else:
                a, b, c, d, e, f, g, h = of_eight((a, b, c, d, e, f, g, h))
                x = a, b * own[0], c * own[1], d * own[2], e * own[3], f * own[4], g * own[5], h * own[6]
            for index in range(8):
                put(z, row + index * gap, x[index])


@helper
def transform(z: Array, rows: int, radices: Indices, w: Any, back: bool) -> None:
    """Applies the passes of `radices`, which may be only the first few. The backward transform is not scaled."""
    before = 1  # the product of the radices before a pass, which is the number of its separate transforms
    for radix in radices[: radices.size * back]:
        before *= radix
    gap = np.int64(np.uint64(rows) // np.uint64(before))
    for turn in range(radices.size):
        radix = radices[radices.size - 1 - turn if back else turn]
        gap = gap if back else np.int64(np.uint64(gap) // np.uint64(radix))
        own = w[rows - radix * gap :]  # a pass has (radix − 1)·gap twiddles
        if radix == 4 and gap == 1:
            _last_fours(z, rows, back)
        elif radix == 4:
            _fours(z, rows, gap, own, back)
        elif radix == 8:
            _eights(z, rows, gap, own, back)
        elif radix == 2:
            _last_twos(z, rows)
        elif radix == 3:
            _threes(z, rows, gap, own, back)
        else:
            _fives(z, rows, gap, own, back)
        gap *= radix if back else 1


@helper
def multiply_in_fours(z: Array, symbol: Array) -> None:
    """A last forward pass of radix 4, the product with `symbol`, and the first backward pass, all in one."""
    for group in range(symbol.size // 4):
        row = 4 * group
        a, b, c, d = of_four(get(z, row), get(z, row + 1), get(z, row + 2), get(z, row + 3))
        a, b, c, d = of_four(a * symbol[row], d * symbol[row + 3], c * symbol[row + 2], b * symbol[row + 1])
        put(z, row, a)
        put(z, row + 1, b)
        put(z, row + 2, c)
        put(z, row + 3, d)
