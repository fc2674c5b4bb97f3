"""How the time loops call a grid's compiled Laplacian."""

from typing import Any

import numpy as np
from numba import types

from kgflow.jit.compile import helper
from kgflow.jit.native import POINTER, call, native
from kgflow.support.arrays import Array

# f(phi, out, points, values at the two boundaries, the grid's own data)
compiled_laplacian = native(types.void(POINTER, POINTER, types.int64, POINTER, POINTER))
AXES = np.zeros(1, np.int64)  # for rocket-fft


@helper
def laplacian(operator: Any, phi: Array, boundaries: Array, out: Array) -> None:
    """out = ∇²φ, where `operator` is a grid's, and `boundaries` starts with the value at each boundary."""
    call(operator[0], (phi, out, phi.size, boundaries, operator[1]))
