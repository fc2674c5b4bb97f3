"""The work that the boundaries of a 2D or 3D grid do."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from kgflow.grid.base import NO_WORK, BoundaryWork, Grid
from kgflow.grid.bounded import BoundedAxis


def work_of_boundaries(axes: Sequence[Grid], face_columns: Mapping[int, slice]) -> BoundaryWork:
    """The work on each grid line, times the area that it stands for. A smooth boundary does none, but on a lattice."""
    parts = [NO_WORK]
    for axis, grid in enumerate(axes):
        if not isinstance(grid, BoundedAxis):
            continue
        work = grid.boundary_work()
        working = np.array([grid.is_lattice or not boundary.smooth for boundary in grid.boundaries])[work.boundary]
        boundary, point, *factors = (column[working, None] for column in work)
        others = [*axes[:axis], *axes[axis + 1 :]]
        areas = reduce(np.multiply.outer, [other.weights for other in others]).ravel()
        index: list[Any] = list(np.unravel_index(np.arange(len(areas)), [other.points for other in others]))
        index.insert(axis, point)
        points = np.ravel_multi_index(tuple(index), [line.points for line in axes])
        of_side = np.repeat([[2 * axis], [2 * axis + 1]], len(areas), axis=1)
        for side in (0, 1):
            if face := face_columns.get(2 * axis + side):
                of_side[side] = np.arange(face.start, face.stop)
        columns = np.broadcast_arrays(of_side[boundary[:, 0]], points, *(own * areas for own in factors))
        parts.append(BoundaryWork(*(column.ravel() for column in columns)))
    return BoundaryWork(*map(np.concatenate, zip(*parts, strict=True)))
