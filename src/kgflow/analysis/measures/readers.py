"""From the field at some times to the channels of a signal: at a point, or over the box."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from kgflow.analysis.measures.quantity import Ingredient, Quantity
from kgflow.analysis.measures.zoom import zoom
from kgflow.config.measure import Measure
from kgflow.formulas.names import COORDINATES
from kgflow.formulas.operations import variables
from kgflow.space.base import Space
from kgflow.space.local import Series, continued, nearest_points, reading_matrix, repeats
from kgflow.space.quadrature import Rule, even_places, span_rule
from kgflow.support.arrays import Array

_FINER = 8  # places a cell, for a formula with corners or jumps
_PEAKS = 3  # that are followed between the points, in case the highest point is not on the highest peak


class Looks(NamedTuple):
    """`fields` and `rates` are (times, fields, *space)."""

    t: Array
    fields: Array
    rates: Array

    def rows(self, chosen: Any) -> "Looks":
        return Looks(*(column[chosen] for column in self))


@dataclass(frozen=True)
class Region:
    """Where a run is measured."""

    spaces: Sequence[Space]  # one a field
    spans: Sequence[tuple[float, float]]  # of each axis, without its absorbing layers
    noisy: bool = False  # if so, the field means nothing between its points

    @property
    def space(self) -> Space:
        return self.spaces[0]

    @property
    def span(self) -> tuple[float, float]:
        """Of a line."""
        return self.spans[0]

    def source(self, looks: Looks, ingredient: Ingredient) -> tuple[Space, Array]:
        space = self.spaces[ingredient.field]
        if ingredient.kind == "rate":
            return space.of_rates, looks.rates[:, ingredient.field]
        return space, looks.fields[:, ingredient.field]


Sampler = Callable[[Looks], dict[str, Array]]  # gives the values of a formula's variables


class Places:
    """Reads a formula's ingredients at fixed places, on the grid's points or between them."""

    def __init__(self, quantity: Quantity, region: Region, where: Array) -> None:
        self.quantity, self.region, self.where = quantity, region, where
        slopes = {ingredient.kind == "slope" for ingredient in quantity.ingredients.values()}
        self.matrices = {slope: reading_matrix(region.space, where, slope) for slope in slopes}

    def __call__(self, looks: Looks) -> dict[str, Array]:
        values = {"x": self.where, "t": looks.t[:, None]}
        for name, ingredient in self.quantity.ingredients.items():
            field = continued(*self.region.source(looks, ingredient))
            values[name] = (self.matrices[ingredient.kind == "slope"] @ field.T).T
        return values


class GridPoints:
    """Reads them on the grid's own points, or on those of them that are `chosen`."""

    def __init__(self, quantity: Quantity, region: Region, chosen: Any) -> None:
        self.quantity, self.region, self.chosen = quantity, region, chosen
        self.where = region.space.x[chosen]

    def __call__(self, looks: Looks) -> dict[str, Array]:
        values = {"x": self.where, "t": looks.t[:, None]}
        for name, ingredient in self.quantity.ingredients.items():
            space, field = self.region.source(looks, ingredient)
            values[name] = (space.gradient(field) if ingredient.kind == "slope" else field)[:, self.chosen]
        return values


class Reader(ABC):
    """Channels are (channels, times). The last is the doubt that the spacing of the grid leaves."""

    quantity: Quantity
    places: Sampler

    @abstractmethod
    def channels(self, looks: Looks) -> Array: ...

    def signal(self, channels: Array, t: Array) -> Array:
        """From all channels but the last."""
        return channels[0]

    def spread(self, channels: Array, doubts: Array, t: Array) -> Array:
        """The signal's doubt, from that of its channels."""
        return doubts[0]

    def _shifts(self, looks: Looks, change: float) -> Array:
        return self.quantity.sensitivity(self.places(looks), dict.fromkeys(self.quantity.ingredients, change))

    def sensitivity(self, looks: Looks, change: float) -> float:
        """How far the signal can move if the field does by `change`."""
        return float(self._shifts(looks, change).max())


class AtPoint(Reader):
    """Its channels are the formula's ingredients, which are smooth in time even where the formula is not."""

    def __init__(self, quantity: Quantity, places: Sampler, place: Sequence[float]) -> None:
        self.quantity, self.places, self.place = quantity, places, dict(zip(COORDINATES, place, strict=False))

    def channels(self, looks: Looks) -> Array:
        values = self.places(looks)
        return np.array([*(values[name].ravel() for name in self.quantity.ingredients), np.zeros(len(looks.t))])

    def _values(self, channels: Array, t: Array) -> dict[str, Any]:
        return {**self.place, "t": t, **dict(zip(self.quantity.ingredients, channels, strict=True))}

    def signal(self, channels: Array, t: Array) -> Array:
        return self.quantity(self._values(channels, t))

    def spread(self, channels: Array, doubts: Array, t: Array) -> Array:
        changes = dict(zip(self.quantity.ingredients, doubts, strict=True))
        return self.quantity.sensitivity(self._values(channels, t), changes)


def _inside(region: Region) -> Any:
    return (region.span[0] <= region.space.x) & (region.space.x <= region.span[1])


class Integral(Reader):
    """With the space's own measure. A `mean` is divided by the volume."""

    def __init__(self, quantity: Quantity, region: Region, mean: bool) -> None:
        self.quantity, space = quantity, region.space
        is_rough = quantity.is_rough and not region.noisy
        is_whole_ring = region.span == space.ends and all(map(repeats, region.spaces))
        step = min(space.dx / _FINER, np.ptp(region.span) / 256) if is_rough else space.dx
        if region.noisy or (is_whole_ring and not is_rough and "x" not in variables(quantity.tree)):
            self.places = GridPoints(quantity, region, _inside(region))
            rule = Rule(space.x[_inside(region)], space.weights[_inside(region)])
        else:
            breaks = [] if is_rough else quantity.breaks(*region.span, space.points)
            edges = [region.span[0], *breaks, region.span[1]]
            pieces = (span_rule(low, high, space.x[0], step) for low, high in pairwise(edges))
            places, weights = map(np.concatenate, zip(*pieces, strict=True))
            rule = Rule(places, weights * space.area(places))
            self.places = Places(quantity, region, places)
        volume = rule.weights.sum() if mean else 1.0
        self.weights = rule.weights / volume
        even = even_places(*region.span, space.x[0], step) if is_rough else np.zeros(0)
        self.cells = step * space.area(even) / volume  # of the first places, which are evenly spaced

    def channels(self, looks: Looks) -> Array:
        density = self.quantity(self.places(looks))
        with np.errstate(invalid="ignore"):
            # A jump or a corner between two places moves the sum by less than this; a smooth stretch adds nothing.
            roughness = np.abs(np.diff(density[:, : len(self.cells)] * self.cells, 8)).sum(axis=1) / 200
            return np.array([(density * self.weights).sum(axis=1), roughness])

    def sensitivity(self, looks: Looks, change: float) -> float:
        return float((self._shifts(looks, change) @ self.weights).max())


class Extreme(Reader):
    """`sign` is 1 for the largest value, and −1 for the smallest."""

    def __init__(self, quantity: Quantity, region: Region, sign: int) -> None:
        self.quantity, self.region, self.sign = quantity, region, sign
        if region.noisy:
            self.places, self.where = GridPoints(quantity, region, _inside(region)), region.space.x
            return
        (low, high), space = region.span, region.space
        inner = even_places(low + space.dx / 4, high - space.dx / 4, space.x[0], space.dx)
        self.where = np.concatenate([[low], inner, [high]])
        self.places = Places(quantity, region, self.where)

    def _likeliest(self, heights: Array) -> Any:
        """The places of each row's highest peaks, judged by the parabola through their three points."""
        padded = np.pad(heights, [(0, 0), (1, 1)], "edge")
        left, right = heights - padded[:, :-2], heights - padded[:, 2:]
        promise = np.where(
            (left >= 0) & (right >= 0), heights + (left - right) ** 2 / (8 * (left + right) + 1e-300), -np.inf
        )
        count = min(_PEAKS, heights.shape[1])
        return np.argpartition(promise, -count, axis=1)[:, -count:]

    def channels(self, looks: Looks) -> Array:
        heights, where = self.sign * self.quantity(self.places(looks)), self.where
        highest = heights.max(axis=1)
        if self.region.noisy:
            return np.array([self.sign * highest, np.zeros_like(highest)])
        with np.errstate(all="ignore"):
            peaks = self._likeliest(heights)
        rows, chosen = np.repeat(np.arange(len(peaks)), peaks.shape[1]), peaks.ravel()
        centres, series = nearest_points(self.region.space, where[chosen]), {}
        for name, ingredient in self.quantity.ingredients.items():
            space, field = self.region.source(looks, ingredient)
            series[name] = Series(space, continued(space, field), rows, centres, ingredient.kind == "slope")

        def height(x: Array) -> Array:
            values: Mapping[str, Array] = {name: near(x) for name, near in series.items()}
            return self.sign * self.quantity({**values, "x": x, "t": looks.t[rows, None]})

        low, high = where[np.maximum(chosen - 1, 0)], where[np.minimum(chosen + 1, len(where) - 1)]
        found = zoom(height, low, high, rounds=8)
        top = np.maximum(found.height.reshape(peaks.shape).max(axis=1), highest)
        with np.errstate(invalid="ignore"):
            doubt = (found.height + found.doubt).reshape(peaks.shape).max(axis=1) - top
        return np.array([self.sign * top, np.maximum(doubt, 0)])


def line_reader_for(measure: Measure, quantity: Quantity, region: Region) -> Reader:
    if place := measure.place(1):
        if region.noisy:
            return AtPoint(quantity, GridPoints(quantity, region, [np.abs(region.space.x - place[0]).argmin()]), place)
        return AtPoint(quantity, Places(quantity, region, np.array(place)), place)
    if measure.over in ("mean", "integral"):
        return Integral(quantity, region, mean=measure.over == "mean")
    return Extreme(quantity, region, 1 if measure.over == "max" else -1)
