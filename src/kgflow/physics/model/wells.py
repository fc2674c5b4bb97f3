"""The search for the local minima of a function of φ, from its slope."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kgflow.support.arrays import Array

FunctionOfPhi = Callable[[Array], Array]

_WIDER = (32, 1024, 32768, 1e6)  # the further ranges that are tried, as multiples of the first
_PLENTY = 8  # with so many wells, a wider search would step over some
_ZOOMS = 5  # each is 16 times closer, so wells 1e-6 of a first step apart are told apart
_MOST_DIPS = 2000  # any more are rounding noise
_TINY = 1e-30


def find_minima(value: FunctionOfPhi, slope: FunctionOfPhi, reach: float, tame: bool = False) -> Array:
    """The minima within ±`reach`, ascending, and those further out unless there are plenty.

    A `tame` function is known to be smooth, with no close wells and no distant ones beyond the first two.
    """

    def search(extent: float) -> Array:
        phi = _first_samples(extent)
        return _bottoms(slope, *_brackets(phi, slope(phi))) if tame else _search_closely(value, slope, phi)

    with np.errstate(all="ignore"):
        minima, searched = search(reach), reach
        for factor in _WIDER:
            if len(minima) >= (2 if tame else _PLENTY):
                break
            further = search(reach * factor)
            minima = np.sort(np.append(minima, further[np.abs(further) > searched]))
            searched = reach * factor
        return minima


def _first_samples(reach: float) -> Array:
    """Evenly spaced, and ever closer towards 0."""
    even = np.linspace(0, reach, 2049)[1:]
    half = np.append(np.geomspace(1e-9, even[0], 100, endpoint=False), even)
    return np.append(-half[::-1], half)


def _brackets(phi: Array, slopes: Array) -> tuple[Array, Array]:
    """The samples on either side of each place where the slope turns from negative to positive."""
    signed = np.isfinite(slopes) & (slopes != 0)
    phi, slopes = phi[signed], slopes[signed]
    rising = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0))
    return phi[rising], phi[rising + 1]


def _search_closely(value: FunctionOfPhi, slope: FunctionOfPhi, first: Array) -> Array:
    phi, slopes = _zoom(slope, first)
    low, high = _brackets(phi, slopes)
    # A lone well keeps its first bracket, so that its last bit is the same as in a tame search.
    for wide_low, wide_high in zip(*_brackets(first, slope(first)), strict=True):
        inside = (wide_low <= low) & (high <= wide_high)
        if inside.sum() == 1 and wide_low * wide_high > 0:
            low[inside], high[inside] = wide_low, wide_high
    found = _bottoms(slope, low, high)
    # At a pole the slope changes sign too, but grows on the way in. Across a gap in V's domain it is undefined.
    step = 1e-13 * np.abs(found) + _TINY
    nearby = np.maximum(np.abs(slope(found - step)), np.abs(slope(found + step)))
    further = np.maximum(np.abs(slope(found - 1e4 * step)), np.abs(slope(found + 1e4 * step)))
    bounded = (nearby <= 10 * further) | (nearby <= slope(high))
    depth = value(found + step)
    # Where V has levelled off, rounding in its slope makes wells of no depth.
    rises = [np.abs(value(factor * found) - depth) > 1e-14 * np.abs(depth) for factor in (0.9713, 1.5331)]
    found = found[bounded & np.isfinite(depth) & (rises[0] | rises[1] | (np.abs(found) < 1))]
    return np.sort(np.append(_without_noise(slope, found), _at_edges_of_domain(slope, phi, slopes)))


def _zoom(slope: FunctionOfPhi, first: Array) -> tuple[Array, Array]:
    """φ and the slope, sampled more closely wherever its size dips: from afar, close wells look like one dip."""
    reach = first[-1]
    more = np.append(np.geomspace(1e-12, reach / 128, 400, endpoint=False), reach * np.linspace(1.001, 1.004, 4))
    phi = np.unique(np.concatenate([first, more, -more]))
    slopes = slope(phi)
    for _ in range(_ZOOMS):
        size = np.abs(slopes)
        dips = 1 + np.flatnonzero((size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:]))
        if not 0 < len(dips) <= _MOST_DIPS:
            break
        cells = np.unique(np.clip(dips[:, None] + np.arange(-2, 2), 0, len(phi) - 2))
        cells = cells[phi[cells] * phi[cells + 1] > 0]  # the cell around 0 is narrow enough
        extra = (phi[cells, None] + (phi[cells + 1] - phi[cells])[:, None] * np.arange(1, 16) / 16).ravel()
        places = np.repeat(cells + 1, 15)
        phi, slopes = np.insert(phi, places, extra), np.insert(slopes, places, slope(extra))
    return phi, slopes


def _bisect(is_low: Callable[[Array], Any], low: Array, high: Array) -> tuple[Array, Array]:
    """Narrow each bracket to the place where `is_low` stops holding."""
    for _ in range(64):
        middle = (low + high) / 2
        if np.all((middle == low) | (middle == high) | (np.abs(high - low) < _TINY)):
            break
        below = is_low(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return low, high


def _bottoms(slope: FunctionOfPhi, low: Array, high: Array) -> Array:
    """Where the slope turns in each bracket; the middle of a flat bottom."""
    # A logarithm leaves the slope undefined at 0 itself.
    at_zero = (low < 0) & (high > 0) & ((high - low < 1e-11) | (low == -high)) & ~(np.abs(slope(0 * low)) > 0)
    low, high = np.where(at_zero, 0.0, low), np.where(at_zero, 0.0, high)
    found, below = high, low
    for _ in range(64):
        middle = (below + found) / 2
        if np.all((middle == below) | (middle == found)):
            break
        slopes = slope(middle)
        below, found = np.where(slopes <= 0, middle, below), np.where(slopes < 0, found, middle)
    step = 1e-9 * np.abs(found)
    flat = ~at_zero & ((slope(found + step) == 0) | (slope(found - step) == 0))
    if flat.any():
        first = _bisect(lambda phi: slope(phi) < 0, low, high)[1]
        last = _bisect(lambda phi: slope(phi) <= 0, low, high)[0]
        found = np.where(flat, (first + last) / 2, found)
    return np.where(np.abs(found) < 1e-15, 0.0, found)


def _at_edges_of_domain(slope: FunctionOfPhi, phi: Array, slopes: Array) -> Array:
    """Wells at which V ends, level, as φ^(5/2) does at 0."""
    undefined = np.isnan(slopes)
    cells = np.flatnonzero(undefined[1:] != undefined[:-1])
    if not len(cells):
        return np.zeros(0)
    inside, outside = cells + undefined[cells], cells + ~undefined[cells]
    edges = _bisect(lambda middle: ~np.isnan(slope(middle)), phi[inside], phi[outside])[0]
    edges = np.where(np.abs(edges) < 1e-15, 0.0, edges)
    inward = np.sign(phi[inside] - phi[outside]) * np.maximum(np.abs(edges), 1)
    near, far = (np.sign(inward) * slope(edges + step * inward) for step in (1e-12, 1e-4))
    return edges[(near >= 0) & (near < 0.1 * far)]


def _without_noise(slope: FunctionOfPhi, minima: Array) -> Array:
    """Merge minima between which the slope is mere rounding, as at the bottom of an expanded (φ − 1)⁴."""
    if len(minima) < 2:
        return minima
    between = minima[:-1, None] + np.diff(minima)[:, None] * np.linspace(0.03, 0.96, 32)
    nudge = np.maximum(1e-5 * np.diff(minima)[:, None], 1e-13 * np.abs(between))
    slopes = slope(between)
    rounding = np.abs(slope(between + nudge) - 2 * slopes + slope(between - nudge))
    noisy = np.median(rounding, axis=1) > 0.01 * np.abs(slopes).max(axis=1)
    noisy |= (np.abs(slopes).max(axis=1) <= 4 * rounding.max(axis=1)) & (np.diff(minima) < 1e-3 * np.abs(minima[1:]))
    groups = np.split(minima, 1 + np.flatnonzero(~noisy))
    return np.array([(group[0] + group[-1]) / 2 for group in groups])
