"""A radial Laplacian with the centrifugal term of an angular momentum."""

from typing import Any

import numpy as np

from kgflow.grid.base import Operator
from kgflow.grid.laplacian.operator import compiled_laplacian
from kgflow.jit.native import as_array, call, pack, part
from kgflow.support.arrays import Array

_ADDRESS, _INNER, _BARRIER = range(3)  # the parts of the data


@compiled_laplacian
def _with_barrier(field: Any, result: Any, points: int, boundaries: Any, data: Any) -> None:
    call(int(part(data, _ADDRESS)[0]), (field, result, points, boundaries, part(data, _INNER)))
    phi, out, barrier = as_array(field, points), as_array(result, points), part(data, _BARRIER)
    for j in range(points):
        out[j] -= barrier[j] * phi[j]


def with_barrier(inner: Operator, barrier: Array) -> Operator:
    """The `inner` operator, less barrier·φ."""
    return Operator(_with_barrier.address, pack(np.array([inner.address], float), inner.data, barrier))
