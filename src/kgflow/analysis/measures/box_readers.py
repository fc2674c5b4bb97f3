"""Readers for a plane or a volume. Whatever they do is done one axis at a time."""

from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from typing import Any

import numpy as np

from kgflow.analysis.measures.quantity import Ingredient, Quantity
from kgflow.analysis.measures.readers import AtPoint, Looks, Reader, Region
from kgflow.config.measure import Measure
from kgflow.formulas.names import COORDINATES
from kgflow.formulas.operations import variables
from kgflow.space.base import Space
from kgflow.space.box import Box, slabs
from kgflow.space.local import MARGIN, REACH, continued, nearest_points, patch_weights, reading_matrix, repeats
from kgflow.space.quadrature import span_rule
from kgflow.space.segment import Segment
from kgflow.support.arrays import Array, Indices

_PEAKS = 3
_ROUNDS = 14  # each halves the bracket round a peak
_STEPS = np.linspace(-1, 1, 9)  # the places in a bracket
_NODES = MARGIN + np.arange(-REACH, REACH + 1)  # of a padded field, about a point


def _mesh(t: Array, lines: Sequence[Array]) -> dict[str, Array]:
    return dict(zip(("t", *COORDINATES), np.meshgrid(t, *lines, indexing="ij", sparse=True), strict=False))


def _patch(space: Space, field: Array, centre: Sequence[int]) -> Array:
    """One snapshot's values at the nodes about a point. Those beyond an end continue the field."""
    assert isinstance(space, Box)
    for axis in reversed(range(len(centre))):  # the last is quickest, and leaves little for the others

        def cut(lines: Array, axis: int = axis) -> Array:
            return continued(space.axes[axis], lines)[..., centre[axis] + _NODES]

        field = space.along(axis, field, cut, len(_NODES))
    return field


class BoxPoints:
    """Reads a formula's ingredients on the `chosen` stretch of each axis's points."""

    def __init__(self, quantity: Quantity, region: Region, chosen: Sequence[slice]) -> None:
        self.quantity, self.region, self.chosen = quantity, region, chosen
        self.lines = [line.x[part] for line, part in zip(region.space.axes, chosen, strict=True)]

    def _read(self, looks: Looks, ingredient: Ingredient, rows: slice) -> Array:
        """On these rows of the first axis."""
        space, field = self.region.source(looks, ingredient)
        assert isinstance(space, Box)
        if ingredient.kind != "slope":
            return field[:, rows, *self.chosen[1:]]
        if ingredient.axis:
            return space.derivative(field[:, rows], ingredient.axis)[:, :, *self.chosen[1:]]
        return space.derivative(field[:, :, *self.chosen[1:]], 0)[:, rows]

    def __call__(self, looks: Looks) -> dict[str, Array]:
        read = {name: self._read(looks, own, self.chosen[0]) for name, own in self.quantity.ingredients.items()}
        return _mesh(looks.t, self.lines) | read

    def in_slabs(self, function: Callable[[dict[str, Array]], Array], looks: Looks) -> Array:
        """`function` of the ingredients, as (looks, *space). Only a slope along x is held for more than a slab."""
        ingredients, first = self.quantity.ingredients, self.chosen[0].start
        whole = {
            name: self._read(looks, own, self.chosen[0])
            for name, own in ingredients.items()
            if own.kind == "slope" and own.axis == 0
        }
        found = np.empty((len(looks.t), *map(len, self.lines)))
        for slab in slabs(found.shape[1:]):
            x = self.lines[0][slab]
            rows, values = slice(first + slab.start, first + slab.start + len(x)), _mesh(looks.t, [x, *self.lines[1:]])
            for name, own in ingredients.items():
                values[name] = whole[name][:, slab] if name in whole else self._read(looks, own, rows)
            found[:, slab] = function(values)
        return found


class BoxPlace:
    """Reads them at one place, which may lie between the points."""

    def __init__(self, quantity: Quantity, region: Region, place: Sequence[float]) -> None:
        self.quantity, self.region, self.lines = quantity, region, [np.array([own]) for own in place]
        self.weights = [
            [reading_matrix(line, where, slope).toarray()[0] for slope in (False, True)]
            for line, where in zip(region.space.axes, self.lines, strict=True)
        ]

    def _read(self, looks: Looks, ingredient: Ingredient) -> Array:
        """The axis of a slope comes last, since a slope does not wrap as its field does."""
        space, field = self.region.source(looks, ingredient)
        sloped = ingredient.axis if ingredient.kind == "slope" else None
        for axis in sorted(range(len(space.axes)), key=lambda axis: (axis == sloped, -axis)):
            lines = continued(space.axes[axis], np.moveaxis(field, axis + 1, -1))
            field = np.expand_dims(np.einsum("...x,x->...", lines, self.weights[axis][axis == sloped]), axis + 1)
        return field

    def __call__(self, looks: Looks) -> dict[str, Array]:
        read = {name: self._read(looks, ingredient) for name, ingredient in self.quantity.ingredients.items()}
        return _mesh(looks.t, self.lines) | read


def _stretch_of(chosen: Any) -> slice:
    found = np.flatnonzero(chosen)
    return slice(found[0], found[-1] + 1)


def _weights(line: Space, span: tuple[float, float], is_plain: bool) -> Array:
    """For the axis's own points: more places would multiply from axis to axis."""
    if is_plain:
        return line.weights * ((span[0] <= line.x) & (line.x <= span[1]))
    rule = span_rule(*span, line.x[0], line.dx)
    padded = reading_matrix(line, rule.places).T @ rule.weights
    return continued(Segment(line.x, line.dx), np.eye(line.points)) @ padded


class BoxReader(Reader):
    places: BoxPoints

    def _shifts(self, looks: Looks, change: float) -> Array:
        changes = dict.fromkeys(self.quantity.ingredients, change)
        return self.places.in_slabs(partial(self.quantity.sensitivity, changes=changes), looks)


class BoxIntegral(BoxReader):
    def __init__(self, quantity: Quantity, region: Region, mean: bool) -> None:
        self.quantity, each = quantity, []
        for axis, (line, span) in enumerate(zip(region.space.axes, region.spans, strict=True)):
            is_periodic = span == line.ends and all(repeats(space.axes[axis]) for space in region.spaces)
            is_plain = region.noisy or (is_periodic and COORDINATES[axis] not in variables(quantity.tree))
            each.append(_weights(line, span, is_plain))
        chosen = [_stretch_of(weights) for weights in each]
        self.weights = [
            weights[part] / (weights.sum() if mean else 1) for weights, part in zip(each, chosen, strict=True)
        ]
        self.cell = float(np.prod([np.median(weights) for weights in self.weights]))
        self.places = BoxPoints(quantity, region, chosen)
        self.is_rough = (quantity.is_rough or quantity.has_breaks) and not region.noisy

    def _sum(self, density: Array) -> Array:
        return reduce(lambda rest, weights: np.einsum("...x,x->...", rest, weights), self.weights[::-1], density)

    def channels(self, looks: Looks) -> Array:
        density, roughness = self.places.in_slabs(self.quantity, looks), np.zeros(len(looks.t))
        with np.errstate(invalid="ignore"):
            for axis in range(1, density.ndim) if self.is_rough else ():
                roughness += self.cell * np.abs(np.diff(density, 8, axis)).sum(tuple(range(1, density.ndim))) / 200
            return np.array([self._sum(density), roughness])

    def sensitivity(self, looks: Looks, change: float) -> float:
        return float(np.abs(self._sum(self._shifts(looks, change))).max())


def _promise(heights: Array) -> Array:
    """Each peak's height, judged by the parabola through three points along each axis. It is −∞ off the peaks."""
    promise = heights.copy()
    for axis in range(heights.ndim):
        rises = np.diff(heights, axis=axis, prepend=heights.take([0], axis), append=heights.take([-1], axis))
        left, right = np.delete(rises, -1, axis), -np.delete(rises, 0, axis)
        promise += np.where((left >= 0) & (right >= 0), (left - right) ** 2 / (8 * (left + right) + 1e-300), -np.inf)
    return promise


def _likeliest(heights: Array) -> Indices:
    """The flat indices of the highest peaks."""
    indices, promises = [], []
    for slab in slabs(heights.shape):
        first = max(slab.start - 1, 0)  # with a neighbour on each side
        promise = _promise(heights[first : slab.stop + 1])[slab.start - first : slab.stop - first].ravel()
        best = np.argpartition(promise, -_PEAKS)[-_PEAKS:]
        indices.append(slab.start * heights[0].size + best)
        promises.append(promise[best])
    return np.concatenate(indices)[np.argsort(np.concatenate(promises))[-_PEAKS:]]


def _without_slope(ingredient: Ingredient) -> Ingredient:
    return Ingredient(ingredient.field, "value") if ingredient.kind == "slope" else ingredient


class BoxExtreme(BoxReader):
    """`sign` is 1 for the largest value, and −1 for the smallest."""

    def __init__(self, quantity: Quantity, region: Region, sign: int) -> None:
        self.quantity, self.region, self.sign = quantity, region, sign
        pairs = zip(region.space.axes, region.spans, strict=True)
        self.places = BoxPoints(
            quantity, region, [_stretch_of((a <= line.x) & (line.x <= b)) for line, (a, b) in pairs]
        )

    def _near(self, patches: dict[str, Array], t: Array, centres: list[Indices], lines: list[Array]) -> Array:
        """(peaks, places), on the mesh of each peak's own `lines`, from the patches round its point `centres`."""
        axes, count = self.region.space.axes, len(lines)
        values = {"t": t.reshape(-1, *[1] * count)}
        for axis, where in enumerate(lines):
            values[COORDINATES[axis]] = np.expand_dims(where, tuple(1 + n for n in range(count) if n != axis))

        @cache
        def weights(axis: int, slope: bool) -> Array:
            return patch_weights(axes[axis], lines[axis], centres[axis][:, None], slope).swapaxes(1, 2)

        for name, ingredient in self.quantity.ingredients.items():
            patch = patches[name]
            for axis in range(count):  # each turns the first axis of nodes into a last axis of places
                slope = ingredient.kind == "slope" and ingredient.axis == axis
                patch = patch.reshape(len(t), len(_NODES), -1).swapaxes(1, 2) @ weights(axis, slope)
            values[name] = patch.reshape(len(t), *[len(_STEPS)] * count)
        return self.sign * self.quantity(values).reshape(len(t), -1)

    def _climb(self, looks: Looks, rows: Indices, points: Sequence[Indices]) -> tuple[Array, Array]:
        """The height of the peak beside each of some points of some rows, and how much higher it may be."""
        axes, peaks = self.region.space.axes, np.arange(len(rows))
        place = [line[index] for line, index in zip(self.places.lines, points, strict=True)]
        centres = [nearest_points(line, own) for line, own in zip(axes, place, strict=True)]

        @cache
        def patches_of(source: Ingredient) -> Array:
            space, field = self.region.source(looks, source)
            return np.array([_patch(space, field[row], centre) for row, *centre in zip(rows, *centres, strict=True)])

        patches = {name: patches_of(_without_slope(own)) for name, own in self.quantity.ingredients.items()}
        for level in range(_ROUNDS):
            each = zip(axes, place, self.region.spans, strict=True)
            lines = [np.clip(own[:, None] + line.dx * _STEPS / 2**level, *span) for line, own, span in each]
            heights = self._near(patches, looks.t[rows], centres, lines)
            best = np.unravel_index(heights.argmax(axis=1), [len(_STEPS)] * len(axes))
            place = [line[peaks, index] for line, index in zip(lines, best, strict=True)]
        return heights.max(axis=1), heights.max(axis=1) - np.median(heights, axis=1)

    def channels(self, looks: Looks) -> Array:
        heights = self.places.in_slabs(self.quantity, looks)
        heights *= self.sign
        tops, doubts = heights.reshape(len(heights), -1).max(axis=1), np.zeros(len(heights))
        rows = np.flatnonzero(np.isfinite(heights).reshape(len(heights), -1).all(axis=1))
        if len(rows) and not self.region.noisy:
            points = np.unravel_index(np.concatenate([_likeliest(heights[row]) for row in rows]), heights.shape[1:])
            found, doubt = (own.reshape(len(rows), -1) for own in self._climb(looks, rows.repeat(_PEAKS), points))
            best = np.arange(len(rows)), found.argmax(axis=1)
            tops[rows], doubts[rows] = np.fmax(tops[rows], found[best]), doubt[best]
        return np.array([self.sign * tops, doubts])


def box_reader_for(measure: Measure, quantity: Quantity, region: Region) -> Reader:
    if place := measure.place(len(region.spans)):
        if not region.noisy:
            return AtPoint(quantity, BoxPlace(quantity, region, place), place)
        nearest = [int(np.abs(line.x - own).argmin()) for line, own in zip(region.space.axes, place, strict=True)]
        return AtPoint(quantity, BoxPoints(quantity, region, [slice(index, index + 1) for index in nearest]), place)
    if measure.over in ("mean", "integral"):
        return BoxIntegral(quantity, region, mean=measure.over == "mean")
    return BoxExtreme(quantity, region, 1 if measure.over == "max" else -1)
