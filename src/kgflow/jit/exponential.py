"""The exponential, the logarithm and their relatives without branches or calls, so that loops over them vectorise.

Each is within 4 ulp, and treats infinities and NaN as libm does. `sech` is 0 where it would be below 4e-308.
"""

import math

import numpy as np

from kgflow.jit.bits import ROUNDER, bits_of, fma, from_bits
from kgflow.jit.compile import inlined

FUNCTIONS = ("exp", "log", "tanh", "sech", "cosh", "sinh")
SMALL = math.log(2) / 2

_LN2 = (0.6931471805599453, 2.3190468138462996e-17)
# By mpmath's `chebyfit`, which needs fewer terms than Taylor's series. (eʳ − 1 − r)/r², for |r| up to SMALL:
_EXP = (
    *(0.5000000000000001, 0.16666666666666669, 0.041666666666624164, 0.008333333333330065),
    *(0.0013888888917196719, 0.00019841269863040545, 2.4801521322368692e-05, 2.7557268480310024e-06),
    *(2.7620075879983367e-07, 2.5100375832561234e-08),
)
# (2 atanh s − 2s)/s³ in powers of s², for |s| up to 3 − 2√2:
_ATANH = (
    *(0.666666666666667, 0.39999999999899505, 0.28571428625975487, 0.2222221113479508),
    *(0.18182889125261723, 0.15331721600556042, 0.14616449685043406),
)
_LEAST = -1023 * _LN2[0]  # where the bits of the power of two are all 0
_ROOT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
_ROUNDER_BITS = int(np.float64(ROUNDER).view(np.int64))


@inlined
def _series(r: float) -> float:
    """(eʳ − 1 − r)/r², for |r| up to SMALL."""
    c, r2 = _EXP, r * r
    r4 = r2 * r2
    low = c[0] + r * c[1] + r2 * (c[2] + r * c[3])
    middle = c[4] + r * c[5] + r2 * (c[6] + r * c[7])
    high = c[8] + r * c[9]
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
def _falling(x: float) -> tuple[float, float]:
    """exp(−|x|), and that less one. It is 0 where it would be subnormal, which spares the second factor."""
    rounded, m = _reduced(_LEAST if -abs(x) < _LEAST else -abs(x))
    scale = _power_of_two(rounded)
    return fma(scale, m, scale), fma(scale, m, scale - 1)


@inlined
def tanh(x: float) -> float:
    small, m = _falling(x)
    return math.copysign(fma(small, m, m) / (1 + small * small), x)


@inlined
def sech(x: float) -> float:
    small = _falling(x)[0]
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
    series = z * (c[0] + z * c[1] + z2 * (c[2] + z * c[3] + z2 * (c[4] + z * c[5] + z2 * c[6])))
    value = fma(n, _LN2[0], f + fma(s, series - f, n * _LN2[1]))
    value = value if x < np.inf else x
    return value if x > 0 else -np.inf if x == 0 else np.nan
