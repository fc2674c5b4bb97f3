"""A periodic domain's φ_xx by FFT, in compiled code.

For even N the real field is transformed as N/2 complex numbers, and one 2×2 map between the two transforms
does all the unpacking, multiplying and packing.
"""

from typing import Any

import numpy as np
from rocket_fft import c2c

from kgflow.grid.base import Operator
from kgflow.grid.laplacian.operator import AXES, compiled_laplacian
from kgflow.jit.compile import helper
from kgflow.jit.native import as_array, as_complex, as_integers, pack, part
from kgflow.jit.simd import HALF, WIDTH, backwards, each, load, store
from kgflow.support.arrays import Array

PACKED, FOLDED, FULL = range(3)
_METHOD, _TABLES, _RAMP, _SPECTRUM, _AXES = 0, 1, 4, 5, 6  # the parts of the data; there are three tables


def _packed_tables(points: int, symbol: Array) -> list[Array]:
    """With z = φ_even + iφ_odd, float j of the spectrum and float N + 1 − j hold modes k and N/2 − k between them.

    Each pair is multiplied by the low mode's symbol, and the part along the high mode's direction (c, s) is
    corrected. Written so, the large high symbol cannot leak its rounding into the low mode.
    """
    k = np.arange(points // 2 + 1) // 2
    angle = np.pi / 4 - np.pi * k / points
    root = np.sqrt(symbol[k] - symbol[points // 2 - k])
    return [symbol[k], root * np.cos(angle), -root * np.sin(angle)]


def make_operator(n: int, period: float, sign: int, k: Array, twist: Any, ramp: Array) -> Operator:
    """The operator for `n` points.

    The other arguments are those of a periodic axis. `ramp` is empty without a shift.
    """
    half = n // 2
    unit = 2 * np.pi / period
    if n % 2:
        orders = np.fft.fftfreq(n, 1 / n) + (sign < 0) / 2
        twist = twist if sign < 0 else np.ones(n, complex)
        method, tables = FULL, [np.repeat(-((unit * orders) ** 2) / n, 2), twist.real, twist.imag]
    elif sign < 0:
        orders = (2 * np.arange(half) + 0.5 + half) % n - half
        twist = twist[:half]
        method, tables = FOLDED, [np.repeat(-((unit * orders) ** 2) / half, 2), twist.real, twist.imag]
    else:
        method, tables = PACKED, _packed_tables(n, -(k**2) / half)
    spectrum = np.zeros(2 * n if n % 2 else n)
    return Operator(periodic_laplacian.address, pack([float(method)], *tables, ramp, spectrum, AXES))


@helper
def _multiply_packed(z: Array, low: Array, c: Array, s: Array) -> None:
    high = c[0] ** 2 * (z[1] - z[0])  # the mean and the Nyquist mode share the first pair
    z[0], z[1] = high, -high
    middle = z.size // 2 + 1
    rest = middle - (middle - 2) % WIDTH
    for j in range(2, rest, WIDTH):  # the next loop's sums, which the compiler does not vectorise by itself
        back = z.size + 2 - WIDTH - j
        lows, cs, ss = load(low, j, HALF), load(c, j, HALF), load(s, j, HALF)
        fronts, backs = load(z, j, HALF), backwards(load(z, back, HALF))
        highs = each(cs, fronts) + each(ss, backs)
        store(z, j, HALF, each(lows, fronts) - each(cs, highs))
        store(z, back, HALF, backwards(each(lows, backs) - each(ss, highs)))
    for j in range(rest, middle):
        a, b = z[j], z[z.size + 1 - j]
        high = c[j] * a + s[j] * b
        z[j], z[z.size + 1 - j] = low[j] * a - c[j] * high, low[j] * b - s[j] * high


@helper
def _filter(z: Array, symbol: Array, axes: Any) -> None:
    """Transform, multiply by the symbol, and transform back, in place. The symbol has each value twice."""
    spectrum = as_complex(z)
    c2c(spectrum, spectrum, axes, True, 1.0, 1)
    for j in range(z.size):
        z[j] *= symbol[j]
    c2c(spectrum, spectrum, axes, False, 1.0, 1)


@helper
def _laplacian(data: Any, phi: Array, out: Array) -> None:
    method, ramp, axes = part(data, _METHOD)[0], part(data, _RAMP), as_integers(part(data, _AXES))
    symbol, c, s, z = part(data, _TABLES), part(data, _TABLES + 1), part(data, _TABLES + 2), part(data, _SPECTRUM)
    if ramp.size:
        for j in range(phi.size):
            out[j] = phi[j] - ramp[j]
        phi = out
    if method == PACKED:
        packed = as_complex(out)
        c2c(as_complex(phi), packed, axes, True, 1.0, 1)
        _multiply_packed(out, symbol, c, s)
        c2c(packed, packed, axes, False, 1.0, 1)
        return
    if method == FOLDED:
        # (φ_j − iφ_{j+N/2})·exp(−iπj/N) has just the antiperiodic modes 2m + ½, which determine the rest.
        upper, upper_out = phi[c.size :], out[c.size :]
        for j in range(c.size):
            a, b = phi[j], upper[j]
            z[2 * j], z[2 * j + 1] = a * c[j] + b * s[j], a * s[j] - b * c[j]
        _filter(z, symbol, axes)
        for j in range(c.size):
            a, b = z[2 * j], z[2 * j + 1]
            out[j], upper_out[j] = a * c[j] + b * s[j], a * s[j] - b * c[j]
    else:
        for j in range(c.size):
            z[2 * j], z[2 * j + 1] = phi[j] * c[j], phi[j] * s[j]
        _filter(z, symbol, axes)
        for j in range(c.size):
            out[j] = z[2 * j] * c[j] + z[2 * j + 1] * s[j]


@compiled_laplacian
def periodic_laplacian(phi: Any, out: Any, points: int, boundaries: Any, data: Any) -> None:
    _laplacian(data, as_array(phi, points), as_array(out, points))
