"""The top of a peak that lies between samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kgflow.support.arrays import Array

_SHARES = np.linspace(0, 1, 9)


class Peaks(NamedTuple):
    place: Array
    height: Array
    error_bound: Array  # how much higher it may be


def zoom(function: Callable[[Array], Array], low: Array, high: Array, rounds: int) -> Peaks:
    """The highest point in each bracket. `function` takes (brackets, places).

    Each round narrows the brackets fourfold, which finds a corner as surely as a smooth peak.
    """
    rows = np.arange(len(low))
    for _ in range(rounds):
        places = low[:, None] + (high - low)[:, None] * _SHARES
        heights = function(places)
        best = heights.argmax(axis=1)
        low, high = places[rows, np.maximum(best - 1, 0)], places[rows, np.minimum(best + 1, len(_SHARES) - 1)]
    with np.errstate(invalid="ignore"):
        rises = np.sort(np.abs(np.diff(heights, axis=1)), axis=1)
    return Peaks(places[rows, best], heights[rows, best], rises[:, -2])  # the largest rise may be a jump
