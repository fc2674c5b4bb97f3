"""How many times and points two runs are compared at, so that the memory follows neither."""

import math
from collections.abc import Sequence

import numpy as np

from kgflow.grid.periodic import fast_size
from kgflow.support.arrays import Indices

FEWEST_TIMES = 32
_USUAL_VALUES, _MOST_VALUES = 2**19, 2**23
_MOST_BOX_POINTS = 2**18


def most_times(values: int) -> int:
    """The most times to compare, for snapshots of this many values.

    Only very large ones get fewer than FEWEST_TIMES.
    """
    return max(_USUAL_VALUES // values, min(FEWEST_TIMES, _MOST_VALUES // values), 4)


def thinned(indices: Sequence[Indices]) -> list[Indices]:
    """The points of each axis at which runs are compared. That is all of them, except on a large 2D or 3D grid."""
    kept = list(indices)
    while len(kept) > 1 and math.prod(map(len, kept)) > _MOST_BOX_POINTS:
        longest = int(np.argmax([len(own) for own in kept]))
        kept[longest] = kept[longest][::2]
    return kept


def finer_shape(shape: Sequence[int], factor: float) -> list[int]:
    """The shape with `factor` times the points along each axis, but at most twice as many in all on a large grid."""
    if len(shape) > 1:
        factor = min(factor, max(2, _MOST_BOX_POINTS / math.prod(shape)) ** (1 / len(shape)))
    return [fast_size(round(factor * points)) for points in shape]
