"""∇² in 2D or 3D with boundaries whose values vary along them.

∇²φ is linear in a boundary's value, so the boundaries are held at 0 and the part that their values give is added
afterwards.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kgflow.grid.base import Grid, Operator
from kgflow.grid.bounded import BoundedAxis
from kgflow.grid.laplacian.operator import compiled_laplacian
from kgflow.jit.barrier import meet, present
from kgflow.jit.native import as_array, call, pack, part
from kgflow.jit.threads import ThreadPool
from kgflow.support.arrays import Array


@compiled_laplacian
def _with_profiles(phi: Any, out: Any, points: int, boundaries: Any, data: Any) -> None:
    """`data` has the thread's numbers, the inner operator's data, and then each boundary's sizes and shape."""
    numbers = part(data, 0)
    inner, rank, gate = int(numbers[0]), int(numbers[1]), int(numbers[2])
    workers = present(gate)
    call(inner, (phi, out, points, boundaries, part(data, 1)))
    result = as_array(out, points)
    for boundary in range(int(numbers[3])):
        sizes, shape = part(data, 2 + 2 * boundary), part(data, 3 + 2 * boundary)
        before, after, column = int(sizes[0]), int(sizes[1]), int(sizes[2])
        values = as_array(boundaries, column + before * after)[column:]
        rows = before * shape.size
        for row in range(rank * rows // workers, (rank + 1) * rows // workers):
            face, factor = row // shape.size * after, shape[row % shape.size]
            for j in range(after):
                result[row * after + j] += factor * values[face + j]
        meet(gate, workers)


def _unit_response(line: BoundedAxis, side: int) -> Array:
    """What a boundary's value of 1 adds to φ″."""
    stencils = line.stencils(side)
    assert stencils is not None
    return stencils[:, 0] @ line.mirror.terms(side).second / line.dx**2


def with_profiles(
    operators: Sequence[Operator], axes: Sequence[Grid], face_columns: Mapping[int, slice], pool: ThreadPool
) -> list[Operator]:
    shape, boundaries = [axis.points for axis in axes], []
    for boundary, columns in face_columns.items():
        axis, side = divmod(boundary, 2)
        line = axes[axis]
        assert isinstance(line, BoundedAxis)
        sizes = np.array([np.prod(shape[:axis]), np.prod(shape[axis + 1 :]), columns.start], dtype=float)
        boundaries += [sizes, _unit_response(line, side)]
    found = []
    for rank, inner in enumerate(operators):
        numbers = np.array([inner.address, rank, pool.gate, len(face_columns)], dtype=float)
        found.append(Operator(_with_profiles.address, pack(numbers, inner.data, *boundaries)))
    return found
