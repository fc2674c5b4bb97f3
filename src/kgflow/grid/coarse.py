"""A coarse stand-in for a large box, from which to estimate its step."""

import math
from collections.abc import Sequence

from kgflow.grid.base import Space
from kgflow.grid.box import Box


class Sketch(Box):
    """It has the points of `coarse`, and the `k_max` of a grid of this `shape`."""

    def __init__(self, coarse: Space, shape: Sequence[int]) -> None:
        super().__init__(coarse.axes)
        self._k_max = math.hypot(*(math.pi * n / axis.length for n, axis in zip(shape, self.axes, strict=True)))

    @property
    def k_max(self) -> float:
        return self._k_max
