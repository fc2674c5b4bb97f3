"""The exponential, the logarithm and their relatives without branches or calls, so that loops over them vectorise.

Each is within 4 ulp, and treats infinities and NaN as libm does.
"""

import math

import numpy as np

from kgflow.support.bits import ROUNDER, bits_of, fma, from_bits
from kgflow.support.jit import inlined

FUNCTIONS = ("exp", "log", "tanh", "sech", "cosh", "sinh")
SMALL = math.log(2) / 2

_LN2 = (0.6931471805599453, 2.3190468138462996e-17)
_EXP = tuple(1 / math.factorial(n) for n in range(2, 14))  # (eʳ − 1 − r)/r²
_ATANH = tuple(2 / (2 * n + 1) for n in range(1, 11))  # (2 atanh s − 2s)/s³, in powers of s²
_ROOT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
_ROUNDER_BITS = int(np.float64(ROUNDER).view(np.int64))


@inlined
def _series(r: float) -> float:
    """(eʳ − 1 − r)/r², for |r| up to SMALL."""
    c, r2 = _EXP, r * r
    r4 = r2 * r2
    low = c[0] + r * c[1] + r2 * (c[2] + r * c[3])
    middle = c[4] + r * c[5] + r2 * (c[6] + r * c[7])
    high = c[8] + r * c[9] + r2 * (c[10] + r * c[11])
    return low + r4 * (middle + r4 * high)


@inlined
def mean_growth(x: float) -> float:
    """(eˣ − 1)/x, for |x| up to SMALL."""
    return 1 + x * _series(x)


@inlined
def _reduced(x: float) -> tuple[float, float]:
    """(n + ROUNDER, m), such that eˣ = 2ⁿ(1 + m)."""
    rounded = fma(x, 1 / _LN2[0], ROUNDER)
    n = rounded - ROUNDER
    r = fma(n, -_LN2[1], fma(n, -_LN2[0], x))
    return rounded, r + r * r * _series(r)


@inlined
def _power_of_two(rounded: float) -> float:
    return from_bits((bits_of(rounded) + 1023) << 52)


@inlined
def _between(x: float, low: float, high: float) -> float:
    """NaN stays NaN."""
    x = high if x > high else x
    return low if x < low else x


@inlined
def _exp_and_less_one(x: float) -> tuple[float, float]:
    """eˣ, and up to x = 709 also eˣ − 1. Functions that ask for the same x in one formula share the work."""
    rounded, m = _reduced(_between(x, -750.0, 710.0))
    # In two factors, so that it overflows and underflows where it should.
    half = fma(rounded - ROUNDER, 0.5, ROUNDER)
    first, second = _power_of_two(half), _power_of_two(rounded - (half - ROUNDER))
    return (1 + m) * first * second, fma(first * second, m, first * second - 1)


@inlined
def exp(x: float) -> float:
    return _exp_and_less_one(x)[0]


@inlined
def expm1(x: float) -> float:
    """eˣ − 1, for x up to 709."""
    rounded, m = _reduced(_between(x, -40.0, 709.0))
    scale = _power_of_two(rounded)
    return fma(scale, m, scale - 1)


@inlined
def tanh(x: float) -> float:
    small, m = _exp_and_less_one(-abs(x))
    return math.copysign(fma(small, m, m) / (1 + small * small), x)


@inlined
def sech(x: float) -> float:
    small = exp(-abs(x))
    return 2 * small / (1 + small * small)


@inlined
def cosh(x: float) -> float:
    large = exp(abs(x))
    return 0.5 * (large + 1 / large)


@inlined
def sinh(x: float) -> float:
    m = _exp_and_less_one(abs(x))[1]
    return math.copysign(np.inf if abs(x) > 709 else 0.5 * (m + m / (m + 1)), x)


@inlined
def log(x: float) -> float:
    tiny = x < 1e-300  # scaled up first, in case it is subnormal
    bits = bits_of(x * 2.0**64 if tiny else x)
    # x = 2ⁿ(1 + f), with 1 + f between √½ and √2.
    biased = np.int64(np.uint64(bits - _ROOT_HALF_BITS + (1023 << 52)) >> np.uint64(52))
    f = from_bits(bits - ((biased - 1023) << 52)) - 1
    n = from_bits(biased + _ROUNDER_BITS) - (ROUNDER + 1087 if tiny else ROUNDER + 1023)
    s = f / (2 + f)
    c, z = _ATANH, s * s
    z2 = z * z
    z4 = z2 * z2
    low, middle = c[0] + z * c[1] + z2 * (c[2] + z * c[3]), c[4] + z * c[5] + z2 * (c[6] + z * c[7])
    series = z * (low + z4 * (middle + z4 * (c[8] + z * c[9])))
    value = fma(n, _LN2[0], f + fma(s, series - f, n * _LN2[1]))
    value = value if x < np.inf else x
    return value if x > 0 else -np.inf if x == 0 else np.nan
