"""The work of a box's walls."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from kgflow.grid.base import NO_WORK, Space, WallWork
from kgflow.grid.bounded import Walled


def work_of_walls(axes: Sequence[Space]) -> WallWork:
    """Each line's, times the area that it stands for. A smooth wall does none."""
    parts = [NO_WORK]
    for axis, space in enumerate(axes):
        if not isinstance(space, Walled):
            continue
        work = space.wall_work()
        working = np.array([not wall.smooth for wall in space.walls])[work.wall]
        wall, point, of_field, of_rate = (column[working, None] for column in work)
        others = [*axes[:axis], *axes[axis + 1 :]]
        areas = reduce(np.multiply.outer, [other.weights for other in others]).ravel()
        index: list[Any] = list(np.unravel_index(np.arange(len(areas)), [other.points for other in others]))
        index.insert(axis, point)
        points = np.ravel_multi_index(tuple(index), [line.points for line in axes])
        columns = np.broadcast_arrays(wall + 2 * axis, points, of_field * areas, of_rate * areas)
        parts.append(WallWork(*(column.ravel() for column in columns)))
    return WallWork(*map(np.concatenate, zip(*parts, strict=True)))
