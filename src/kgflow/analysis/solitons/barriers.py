"""The barriers of a V that may change, at each of many samples, in compiled code."""

import math
from typing import Any, NamedTuple

import numpy as np

from kgflow.jit.compile import compiled, helper
from kgflow.jit.native import NATIVE
from kgflow.solver.kernels import Kernel, apply
from kgflow.support.arrays import Array, Indices

TRIED = 1024  # values of the field, among which the wells are looked for
_FALSE_VACUUM = 0.02  # of the range of V: a well that lies higher than this between deeper ones holds no kink's side


class Barriers(NamedTuple):
    """Each has an entry for each barrier, in order of sample."""

    sample: Indices
    low: Array  # the minimum of V below it
    top: Array
    high: Array
    mass: Array  # the larger of its two wells'


@helper
def _true_minima(slope: Array, height: Array, minima: Indices) -> int:
    """Lists the cells that hold a minimum, without false vacua between deeper ones. Returns their number."""
    count = 0
    for cell in range(TRIED - 1):
        if slope[cell] < 0 and slope[cell + 1] >= 0:
            minima[count], count = cell, count + 1
    if count < 3:
        return count
    lowest, highest, deepest = math.inf, -math.inf, 0
    for value in height[minima[0] : minima[count - 1]]:
        lowest, highest = min(lowest, value), max(highest, value)
    for number in range(count):
        deepest = number if height[minima[number]] < height[minima[deepest]] else deepest
    for first, step in ((0, 1), (count - 1, -1)):  # from each end towards the deepest
        outer = math.inf
        for number in range(first, deepest, step):
            outer = min(outer, height[minima[number]])
            if height[minima[number]] - _FALSE_VACUUM * (highest - lowest) > outer:
                minima[number] = -1
    kept = 0
    for cell in minima[:count]:
        if cell >= 0:
            minima[kept], kept = cell, kept + 1
    return kept


@helper
def _root(values: Array, step: float, slope: Array, cell: int) -> float:
    return values[cell] + step * slope[cell] / (slope[cell] - slope[cell + 1] or 1)


@helper
def _kink_energy(height: Array, left: int, right: int, step: float) -> float:
    total, floor = 0.0, max(height[left], height[right])
    for value in height[left:right]:
        total += math.sqrt(2 * max(value - floor, 0.0))
    return total * step


@compiled(f"int64({NATIVE}, float64[:, ::1], float64, float64[:, ::1], int64[::1], float64[:, ::1])")
def _find(kernel: Any, samples: Array, lightest: float, room: Array, minima: Indices, found: Array) -> int:
    """A row of `samples` is a time and the range of the field. Fills rows of `found`, and returns their number."""
    values, slope, height, count = room[0], room[1], room[2], 0
    for sample in range(len(samples)):
        t, low, high = samples[sample, 0], samples[sample, 1], samples[sample, 2]
        first = 1.97 * low - 0.97 * high  # off centre, so that no minimum falls on a value
        step, total = (2 * high - low - first) / (TRIED - 1), 0.0
        for j in range(TRIED):
            values[j] = first + j * step
        apply(kernel, values, t, slope)
        for j in range(TRIED):
            slope[j] = slope[j] if abs(slope[j]) < math.inf else 0.0
        for j in range(TRIED):
            total += slope[j]
            height[j] = (total - slope[j] / 2) * step
        for number in range(_true_minima(slope, height, minima) - 1 if high > low else 0):
            left, right = minima[number], minima[number + 1]
            if lightest and _kink_energy(height, left, right, step) < lightest:
                continue
            top, highest = left + 1, -math.inf
            for cell in range(left + 1, right + 1):
                if height[cell] + height[cell + 1] > highest:
                    top, highest = cell, height[cell] + height[cell + 1]
            row, count = found[count], count + 1
            row[0], row[1] = sample, _root(values, step, slope, left)
            row[2], row[3] = _root(values, step, slope, top), _root(values, step, slope, right)
            row[4] = math.sqrt(max(slope[left + 1] - slope[left], slope[right + 1] - slope[right]) / step)
    return count


def find_barriers(slope: Kernel, t: Array, lows: Array, highs: Array, lightest: float) -> Barriers:
    """Those that a field between `lows` and `highs` can span, with a kink of at least the energy `lightest`."""
    found, room = np.empty((len(t) * TRIED // 2, len(Barriers._fields))), np.empty((3, TRIED))
    count = _find(tuple(slope), np.column_stack([t, lows, highs]), lightest, room, np.empty(TRIED, np.int64), found)
    sample, *others = found[:count].T.copy()
    return Barriers(sample.astype(np.intp), *others)
