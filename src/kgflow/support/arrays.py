"""Array types shared by all layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


def aligned(size: int) -> Array:
    """Zeros that start on a cache line, where vector loads are fastest."""
    spare = np.zeros(size + 8)
    offset = -spare.ctypes.data % 64 // 8
    return spare[offset : offset + size]


def finite_or_zero(values: Any) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


def bounded(values: Any, limit: float) -> Array:
    """The values within ±`limit`, and 0 for NaN. On a small array it is several times faster than `nan_to_num`."""
    return np.where(np.isnan(values), 0.0, np.minimum(np.maximum(values, -limit), limit))
