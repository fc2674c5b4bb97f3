"""From samples of the fields to the channels of a signal: the interface, and the reader at one point."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from kgflow.analysis.measures.places import Looks, Places, Region
from kgflow.analysis.measures.quantity import Quantity
from kgflow.formulas.names import COORDINATES
from kgflow.support.arrays import Array


class Reader(ABC):
    """Channels are (channels, times). The last is the doubt that the spacing of the grid leaves."""

    quantity: Quantity
    places: Places

    @abstractmethod
    def channels(self, looks: Looks) -> Array: ...

    def signal(self, channels: Array, t: Array) -> Array:
        """From all channels but the last."""
        return channels[0]

    def spread(self, channels: Array, doubts: Array, t: Array) -> Array:
        """The signal's doubt, from that of its channels."""
        return doubts[0]

    def _shifts(self, looks: Looks, change: float) -> Array:
        changes = dict.fromkeys(self.quantity.ingredients, change)
        return self.places.evaluate(partial(self.quantity.sensitivity, changes=changes), looks)

    def sensitivity(self, looks: Looks, change: float) -> float:
        """How far the signal can move if the field does by `change`."""
        return float(self._shifts(looks, change).max())


class AtPoint(Reader):
    """Its channels are the formula's ingredients, which are smooth in time even where the formula is not."""

    def __init__(self, quantity: Quantity, region: Region, place: Sequence[float]) -> None:
        self.quantity, self.place = quantity, dict(zip(COORDINATES, place, strict=False))
        nearest = (int(np.abs(line.x - own).argmin()) for line, own in zip(region.space.axes, place, strict=True))
        each = [slice(index, index + 1) for index in nearest] if region.noisy else [np.array([own]) for own in place]
        self.places = Places(quantity, region, each)

    def channels(self, looks: Looks) -> Array:
        ((_, values),) = self.places.in_slabs(looks)
        return np.array([*(values[name].ravel() for name in self.quantity.ingredients), np.zeros(len(looks.t))])

    def _values(self, channels: Array, t: Array) -> dict[str, Any]:
        return {**self.place, "t": t, **dict(zip(self.quantity.ingredients, channels, strict=True))}

    def signal(self, channels: Array, t: Array) -> Array:
        return self.quantity(self._values(channels, t))

    def spread(self, channels: Array, doubts: Array, t: Array) -> Array:
        changes = dict(zip(self.quantity.ingredients, doubts, strict=True))
        return self.quantity.sensitivity(self._values(channels, t), changes)
