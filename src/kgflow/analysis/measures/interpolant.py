"""A signal between its samples, and a bound on what the samples miss."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kgflow.support.arrays import Array, Indices

NODES = 10
# The factor on the tenth difference that bounds the error at an end of the samples, a corner or a jump.
_ERROR_SHARE = 0.02


class Interpolant:
    """`values` are (channels, times). Each interval has the polynomial through the nearest NODES samples."""

    def __init__(self, t: Array, values: Array, spacing: float) -> None:
        self.t, self.nodes, self.unit = t, min(NODES, len(t) - 1), spacing
        self.differences = [values]
        for order in range(1, self.nodes + 1):
            self.differences.append(np.diff(self.differences[-1]) * self.unit / (t[order:] - t[:-order]))

    def _locate(self, times: Array) -> tuple[Indices, Indices]:
        """The interval of each time, and the first of its nodes."""
        interval = np.clip(np.searchsorted(self.t, times, "right") - 1, 0, len(self.t) - 2)
        return interval, np.clip(interval - (self.nodes - 1) // 2, 0, len(self.t) - self.nodes)

    def __call__(self, times: Array) -> Array:
        _, first = self._locate(times)
        total = self.differences[self.nodes - 1][:, first]
        for order in reversed(range(self.nodes - 1)):
            total = total * ((times - self.t[first + order]) / self.unit) + self.differences[order][:, first]
        return total

    def error_bound(self, times: Array) -> Array:
        """0 on a sample."""
        interval, first = self._locate(times)
        highest = np.abs(self.differences[self.nodes])
        last = highest.shape[1] - 1
        nearby = np.maximum(highest[:, np.clip(first - 1, 0, last)], highest[:, np.minimum(first, last)])
        spacing = (self.t[first + self.nodes - 1] - self.t[first]) / max(self.nodes - 1, 1) / self.unit
        share = (
            max(_ERROR_SHARE, 2.0 ** (1 - self.nodes))
            * math.factorial(self.nodes)
            * np.maximum(spacing, 1) ** self.nodes
        )
        distance = np.minimum(np.abs(times - self.t[interval]), np.abs(self.t[interval + 1] - times))
        return np.where(distance > 1e-9 * self.unit, share * nearby, 0.0)


class SignalStretch(NamedTuple):
    """A signal over some of a measure's window. Both functions take times of any shape."""

    edges: Array  # its start, the times of the samples within it, and its end
    value: Callable[[Array], Array]
    error_bound: Callable[[Array], Array]

    def finely(self, parts: int = 8) -> Array:
        """The edges, with each interval cut into equal parts."""
        inner = self.edges[:-1, None] + np.diff(self.edges)[:, None] * np.arange(parts) / parts
        return np.append(inner, self.edges[-1])
