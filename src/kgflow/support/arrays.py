"""Array types shared by all layers."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


def aligned(size: int) -> Array:
    """Zeros that start on a cache line, where vector loads are fastest."""
    spare = np.zeros(size + 8)
    offset = -spare.ctypes.data % 64 // 8
    return spare[offset : offset + size]
