"""A coarse version of a large 2D or 3D grid, from which to estimate its time step."""

import math
from collections.abc import Sequence

from kgflow.grid.base import Grid
from kgflow.grid.box import Box


class CoarseGrid(Box):
    """A grid with the points of `coarse`, and the `k_max` of a grid of this `shape`."""

    def __init__(self, coarse: Grid, shape: Sequence[int]) -> None:
        super().__init__(coarse.axes)
        self._k_max = math.hypot(*(math.pi * n / axis.length for n, axis in zip(shape, self.axes, strict=True)))

    @property
    def k_max(self) -> float:
        return self._k_max

    @property
    def highest_frequency(self) -> float:
        return self._k_max * self.axes[0].highest_frequency / self.axes[0].k_max
