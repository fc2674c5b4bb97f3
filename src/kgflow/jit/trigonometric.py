"""Sine and cosine without branches or calls, so that loops over them vectorise. Within 2 ulp.

x = nπ/2 + r with |r| ≤ π/4; the quadrant n picks the polynomial in r and its sign.
"""

import math

from kgflow.jit.bits import ROUNDER, bits_of, fma
from kgflow.jit.compile import inlined

LIMIT = 1e9  # beyond this the three parts of π/2 are too few, and callers must use libm
_HALF_PI = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)
# (sin r − r)/r³ and (cos r − 1)/r² in powers of r², fitted at Chebyshev points of [0, (π/4)²].
_SINE = (
    -0.16666666666666666,
    0.008333333333330946,
    -0.0001984126983675497,
    2.755731610068303e-06,
    -2.5051131455427946e-08,
    1.591810123027412e-10,
)
_COSINE = (
    -0.5,
    0.04166666666666664,
    -0.0013888888888880767,
    2.480158729368715e-05,
    -2.755731556415141e-07,
    2.0875886390883725e-09,
    -1.1367978191553177e-11,
)


@inlined
def _quarter_turns(x: float, extra: int) -> float:
    """sin(x + extra·π/2)."""
    rounded = fma(x, 2 / math.pi, ROUNDER)
    n, quadrant = rounded - ROUNDER, bits_of(rounded) + extra
    r = fma(n, -_HALF_PI[2], fma(n, -_HALF_PI[1], fma(n, -_HALF_PI[0], x)))
    z = r * r
    s, c, w = _SINE, _COSINE, z * z
    sine = r + r * z * (s[0] + z * s[1] + w * (s[2] + z * s[3] + w * (s[4] + z * s[5])))
    cosine = 1 + z * (c[0] + z * (c[1] + z * c[2] + w * (c[3] + z * c[4] + w * (c[5] + z * c[6]))))
    value = cosine if quadrant & 1 else sine
    return -value if quadrant & 2 else value


@inlined
def sin(x: float) -> float:
    return _quarter_turns(x, 0)


@inlined
def cos(x: float) -> float:
    return _quarter_turns(x, 1)
