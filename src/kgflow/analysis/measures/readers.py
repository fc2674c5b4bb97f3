"""From samples of the fields to the channels of a signal: the interface, and the reader at one point."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from kgflow.analysis.measures.places import FieldSamples, Places, Region
from kgflow.analysis.measures.quantity import Quantity
from kgflow.formulas.names import COORDINATES
from kgflow.support.arrays import Array


class Reader(ABC):
    """Channels are (channels, times). The last is the error bound that the spacing of the grid leaves."""

    quantity: Quantity
    places: Places
    is_count = False  # if so, its signal is a whole number that jumps between the samples
    tolerance = 1e-3  # of the signal's size: a larger error bound from the grid is worth a note
    why_undefined = "The formula is not finite"
    _latest = np.zeros(0), np.zeros(0)

    @abstractmethod
    def channels(self, samples: FieldSamples) -> Array: ...

    def channels_once(self, samples: FieldSamples) -> Array:
        """The channels of samples of one run. They are not computed again for the next measure that asks."""
        if not np.array_equal(samples.t, self._latest[0]):
            self._latest = samples.t.copy(), self.channels(samples)
        return self._latest[1]

    def signal(self, channels: Array, t: Array) -> Array:
        """The signal, computed from all channels but the last."""
        return channels[0]

    def aliasing(self, samples: FieldSamples) -> float:
        """An estimate of the error from waves in the formula that are too short for the grid. It may be costly."""
        return 0.0

    def spread(self, channels: Array, error_bounds: Array, t: Array) -> Array:
        """The signal's error bound, from that of its channels."""
        return error_bounds[0]

    def _shifts(self, samples: FieldSamples, change: float) -> Array:
        changes = dict.fromkeys(self.quantity.ingredients, change)
        return self.places.evaluate(partial(self.quantity.sensitivity, changes=changes), samples)

    def sensitivity(self, samples: FieldSamples, change: float) -> float:
        """How far the signal can move if the field does by `change`."""
        return float(self._shifts(samples, change).max())


class AtPoint(Reader):
    """Reads one point. Its channels are the formula's variables, which are smooth in time even where it is not."""

    def __init__(self, quantity: Quantity, region: Region, place: Sequence[float]) -> None:
        self.quantity, self.place = quantity, dict(zip(COORDINATES, place, strict=False))
        nearest = (int(np.abs(line.x - own).argmin()) for line, own in zip(region.grid.axes, place, strict=True))
        each = (
            [slice(index, index + 1) for index in nearest] if region.on_points else [np.array([own]) for own in place]
        )
        self.places = Places(quantity, region, each)

    def channels(self, samples: FieldSamples) -> Array:
        ((_, values),) = self.places.in_slabs(samples)
        return np.array([*(values[name].ravel() for name in self.quantity.inputs), np.zeros(len(samples.t))])

    def _values(self, channels: Array, t: Array) -> dict[str, Any]:
        return {**self.place, "t": t, **dict(zip(self.quantity.inputs, channels, strict=True))}

    def signal(self, channels: Array, t: Array) -> Array:
        return self.quantity(self._values(channels, t))

    def spread(self, channels: Array, error_bounds: Array, t: Array) -> Array:
        changes = dict(zip(self.quantity.inputs, error_bounds, strict=True))
        return self.quantity.sensitivity(self._values(channels, t), changes)
