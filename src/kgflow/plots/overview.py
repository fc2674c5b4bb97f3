"""A field of any size as an image of bounded size, in one pass and without the false patterns of thinning."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kgflow.storage.snapshots import blocks_of
from kgflow.support.arrays import Array

_ROWS, _ENVELOPE_ROWS = 800, 256
_MOST_CYCLES = 80  # more are too fine for the eye
_FEW_CYCLES, _FEW_SNAPSHOTS = 10, 100  # below either, the snapshots are shown as they are
_ROUGH = 2.0  # Σ(Δ²φ)²/Σ(Δφ)² of a sine wave that has four snapshots to a period
_LEAST_WINDOW = 12  # snapshots, so that one of them lies near a crest


class Overview(NamedTuple):
    image: Array  # (t, x), at equal steps from the first to the last of each
    low: float  # of the whole field
    high: float
    note: str  # what the image shows, if that is not simply φ


class _Bins:
    """Combines the snapshots, a fixed number to a row, into at most `rows` rows."""

    def __init__(self, t: Array, rows: int, combine: np.ufunc, start: float, columns: int) -> None:
        self.t, self.combine, self.size = t, combine, math.ceil(len(t) / rows)
        firsts = np.arange(0, len(t), self.size)
        self.counts = np.diff(firsts, append=len(t))
        self.times = np.add.reduceat(t, firsts) / self.counts
        self.values = np.full((len(firsts), columns), start)

    def add(self, first: int, block: Array) -> None:
        for row in range(first // self.size, (first + len(block) - 1) // self.size + 1):
            part = block[max(row * self.size - first, 0) : (row + 1) * self.size - first]
            self.combine(self.values[row], self.combine.reduce(part), out=self.values[row])

    def evenly(self, values: Array) -> Array:
        """`values`, one row a bin, interpolated in place to equal steps in time."""
        wanted = np.linspace(self.t[0], self.t[-1], len(values))
        before, share = np.divmod(np.interp(wanted, self.times, np.arange(len(values))), 1)
        rows = before.astype(int)
        after = np.minimum(rows + 1, len(values) - 1)
        for first in range(0, values.shape[1], 128):
            strip = values[:, first : first + 128]
            strip[:] = strip[rows] + share[:, None] * (strip[after] - strip[rows])
        return values


class _Oscillation:
    """How much, and how roughly, each column goes up and down from snapshot to snapshot."""

    def __init__(self, columns: int) -> None:
        self.travel, self.slopes, self.bends = np.zeros((3, columns))
        self.tail = np.zeros((0, columns))

    def add(self, block: Array) -> None:
        joined = np.concatenate([self.tail, block])
        steps = np.diff(joined, axis=0)
        new_steps = steps[max(len(self.tail) - 1, 0) :]
        self.travel += np.abs(new_steps).sum(axis=0)
        self.slopes += (new_steps**2).sum(axis=0)
        self.bends += (np.diff(steps, axis=0) ** 2).sum(axis=0)
        self.tail = joined[-2:]

    def too_fast(self, span: float, snapshots: int) -> bool:
        """Whether an image of φ would show beats with the pixels or the snapshots. `span` is the range of φ."""
        if snapshots < _FEW_SNAPSHOTS:
            return False
        cycles = self.travel.max() / (2 * span)
        return bool(cycles > _MOST_CYCLES or (cycles > _FEW_CYCLES and self.bends.sum() > _ROUGH * self.slopes.sum()))


def _envelope(lowest: _Bins, highest: _Bins, travel: Array) -> tuple[Array, str]:
    """The crests or the troughs, whichever lie further from the background."""
    background = np.median(lowest.values + highest.values) / 2
    upward = highest.values.max() - background >= 0.9 * (background - lowest.values.min())
    bins, t = highest if upward else lowest, highest.t
    busiest = travel.argmax()
    cycles = travel[busiest] / (2 * (highest.values[:, busiest].max() - lowest.values[:, busiest].min()))
    reach = math.ceil((max(_LEAST_WINDOW, 2 * len(t) / cycles) / bins.size - 1) / 2)
    windows = sliding_window_view(np.pad(bins.values, ((reach, reach), (0, 0)), "edge"), 2 * reach + 1, axis=0)
    duration = float(f"{(2 * reach + 1) * bins.size * (t[-1] - t[0]) / (len(t) - 1):.2g}")
    note = f"{'largest' if upward else 'least'} ϕ in each Δt = {duration:g}"
    return bins.evenly(bins.combine.reduce(windows, axis=-1)), note


def overview(t: Array, points: int, blocks: Iterable[Array], columns: int, allows_envelope: bool = True) -> Overview:
    """`blocks` yields φ for consecutive snapshots. A pixel is the mean of the values that fall in it.

    A mean would hide an oscillation that is too fast to draw, so such a field is shown by its envelope.
    """
    firsts = np.arange(0, points, math.ceil(points / columns))
    widths = np.diff(firsts, append=points)
    sums = _Bins(t, _ROWS, np.add, 0.0, len(firsts))
    lowest = _Bins(t, _ENVELOPE_ROWS, np.minimum, np.inf, len(firsts))
    highest = _Bins(t, _ENVELOPE_ROWS, np.maximum, -np.inf, len(firsts))
    oscillation = _Oscillation(len(firsts))
    low, high, first = np.inf, -np.inf, 0
    for block in blocks:
        block = np.where(np.isfinite(block), block, np.nan)  # a formula may be undefined in places
        low, high = float(np.fmin.reduce(block, None, initial=low)), float(np.fmax.reduce(block, None, initial=high))
        narrowed = block if len(firsts) == points else np.add.reduceat(block, firsts, axis=1) / widths
        for bins in (sums, lowest, highest):
            bins.add(first, narrowed)
        oscillation.add(narrowed)
        first += len(block)
    if low > high:
        low = high = 0.0
    if allows_envelope and high - low > 1e-6 * max(-low, high) and oscillation.too_fast(high - low, len(t)):
        image, note = _envelope(lowest, highest, oscillation.travel)
        return Overview(image, low, high, note)
    sums.values /= sums.counts[:, None]
    return Overview(sums.evenly(sums.values), low, high, "")


def phase_overview(t: Array, points: int, phases: Any, columns: int) -> Overview:
    """A pixel has the phase of the mean of exp(i·phase), so that π and −π do not cancel."""
    cosines, sines = (
        overview(t, points, map(own, blocks_of(phases)), columns, False).image for own in (np.cos, np.sin)
    )
    return Overview(np.arctan2(sines, cosines), -math.pi, math.pi, "")
