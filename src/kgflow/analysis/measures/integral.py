"""The integral, or the mean, of a formula over space. Each axis has a quadrature rule of its own."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kgflow.analysis.measures.places import FieldSamples, Places, Region
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.readers import Reader
from kgflow.analysis.signals import RESOLUTION
from kgflow.formulas.names import COORDINATES
from kgflow.formulas.tree import variables
from kgflow.grid.ball import shell_weights
from kgflow.grid.local_polynomials import continued, end_images, reading_matrix
from kgflow.grid.quadrature import even_places, span_rule, sparing_rule
from kgflow.grid.segment import Segment
from kgflow.grid.slabs import open_mesh
from kgflow.support.arrays import Array

_FINER = 8  # places in each cell, for a formula with corners or jumps
_FEWEST_ROUGH_STEPS = 256
_MOST_PLACES = 2  # times the grid points: the most places for a rough formula in 2D or 3D
_ROUGHNESS = 1 / 200  # of an eighth difference: a jump or a corner between two places moves a sum by less than that
_FINEST = 256  # places in each cell, at which a formula's own weight is taken to be known
_MOST_HALVINGS = {1: 6, 2: 2, 3: 0}  # of the spacing, to resolve that weight, by the number of axes
_SECOND_RULE = 1.13  # times the places, in no simple ratio, so that the two rules do not alias alike


class AxisRule(NamedTuple):
    where: slice | Array
    weights: Array
    cells: Array  # the sizes of its first places, which are evenly spaced. Empty unless the formula is rough
    missed: float = 0.0  # the share of the formula's own weight that it gets wrong
    step: float = math.inf  # of a rule that interpolates


def _plain_rule(region: Region, axis: int, is_rough: bool) -> AxisRule:
    """The axis's own weights."""
    inside = region.points_inside(axis)
    weights = region.grid.axes[axis].weights[inside]
    return AxisRule(inside, weights, np.full(len(weights) * is_rough, np.median(weights)))


def _rule_with_step(quantity: Quantity, region: Region, axis: int, step: float) -> AxisRule:
    line, span = region.grid.axes[axis], region.spans[axis]
    breaks = [] if quantity.is_rough else quantity.breaks(COORDINATES[axis], *span, line.points)
    rule = sparing_rule if len(region.varying) > 1 and not quantity.is_rough else span_rule
    pieces = (rule(low, high, line.x[0], step) for low, high in pairwise([span[0], *breaks, span[1]]))
    places, weights = map(np.concatenate, zip(*pieces, strict=True))
    even = even_places(*span, line.x[0], step) if quantity.is_rough else np.zeros(0)
    return AxisRule(places, weights * line.area(places), step * line.area(even), step=step)


def _quadrature_rule(quantity: Quantity, region: Region, axis: int) -> AxisRule:
    """Gauss's nodes near each end and each fixed corner, at which the fields are interpolated.

    The nodes are closer if the formula has a weight of its own that is narrower than the grid resolves.
    """
    line = region.grid.axes[axis]
    if quantity.is_rough:
        return _rule_with_step(
            quantity, region, axis, min(line.dx / _FINER, np.ptp(region.spans[axis]) / _FEWEST_ROUGH_STEPS)
        )
    rule = _rule_with_step(quantity, region, axis, line.dx)
    if COORDINATES[axis] not in variables(quantity.tree):
        return rule
    weight = quantity.own_weight(COORDINATES[axis], dict(zip(COORDINATES, region.spans, strict=False)))
    finest = _rule_with_step(quantity, region, axis, line.dx / _FINEST)
    values = weight(np.asarray(finest.where))
    exact, size = values @ finest.weights, np.abs(values) @ np.abs(finest.weights) or 1.0
    for finer in range(_MOST_HALVINGS[len(region.varying)] + 1):
        rule = _rule_with_step(quantity, region, axis, line.dx / 2**finer)
        if (missed := abs(weight(np.asarray(rule.where)) @ rule.weights - exact) / size) <= RESOLUTION:
            return rule
    return rule._replace(missed=float(missed))


def _projected_rule(region: Region, axis: int) -> AxisRule:
    """For a rough formula in 2D or 3D: the integral of the polynomial through its values on the grid points."""
    line = region.grid.axes[axis]
    rule = span_rule(*region.spans[axis], line.x[0], line.dx)
    weights = continued(Segment(line.x, line.dx), np.eye(line.points)) @ (
        reading_matrix(line, rule.places).T @ rule.weights
    )
    first, last = np.flatnonzero(weights)[[0, -1]]
    return AxisRule(slice(first, last + 1), weights[first : last + 1], np.full(last + 1 - first, line.dx))


def _sum_is_exact(quantity: Quantity, region: Region, axis: int) -> bool:
    """Whether the formula is constant along the whole axis, or continues smoothly beyond its ends.

    No rule then does better than the plain sum, by which the stored energy is found too.
    """
    if COORDINATES[axis] in variables(quantity.tree) or region.spans[axis] != region.grid.axes[axis].ends:
        return False
    if axis not in region.varying:
        return True
    if quantity.is_rough and len(region.varying) == 1:
        return False
    images = [end_images(grid.axes[axis]) for grid in region.grids]
    return all(images) and all(quantity.is_unchanged_by(own, axis) for own in zip(*images, strict=True))


def _rules(quantity: Quantity, region: Region) -> list[AxisRule]:
    axes = range(len(region.spans))
    if region.on_points:
        return [_plain_rule(region, axis, is_rough=False) for axis in axes]
    finer = {
        axis: _quadrature_rule(quantity, region, axis) for axis in axes if not _sum_is_exact(quantity, region, axis)
    }
    growth = math.prod(len(rule.weights) / region.grid.shape[axis] for axis, rule in finer.items())
    is_rough = quantity.is_rough
    if is_rough and growth > _MOST_PLACES and len({*finer, *region.varying}) > 1:
        finer = {axis: _projected_rule(region, axis) for axis in finer}
    return [finer.get(axis) or _plain_rule(region, axis, is_rough) for axis in axes]


def _contracted(values: Array, weights: Sequence[Array]) -> Array:
    """The weighted sum over the last axes."""
    return reduce(lambda rest, own: np.einsum("...x,x->...", rest, own), reversed(weights), values)


class Integral(Reader):
    """Reads an integral with the grid's own measure. A `mean` is divided by the volume."""

    def __init__(self, quantity: Quantity, region: Region, mean: bool) -> None:
        self.quantity, self.region, self.rules = quantity, region, _rules(quantity, region)
        self.places = Places(quantity, region, [rule.where for rule in self.rules])
        self.weights = [rule.weights for rule in self.rules]
        self.missed = sum(rule.missed for rule in self.rules)
        self.volume = math.prod(weights.sum() for weights in self.weights) if mean else 1.0

    def _roughness(self, density: Array) -> Array:
        """A bound on the error from corners and jumps between the places. A smooth stretch adds nothing to it."""
        total = np.zeros(len(density))
        for axis, cells in enumerate(rule.cells for rule in self.rules):
            if len(cells):
                lines = np.moveaxis(density, 1 + axis, -1)[..., : len(cells)] * cells
                others = [np.abs(weights) for other, weights in enumerate(self.weights) if other != axis]
                total += _ROUGHNESS * _contracted(np.abs(np.diff(lines, 8)).sum(axis=-1), others)
        return total

    def _sums(self, places: Places, weights: Sequence[Array], samples: FieldSamples) -> Array:
        """The integrals of the formula and of its magnitude, slab by slab, so that a large grid is never copied."""
        total = np.zeros((2, len(samples.t)))
        for rows, values in places.in_slabs(samples):
            density, own = self.quantity(values), [weights[0][rows], *weights[1:]]
            total[0] += _contracted(density, own)
            total[1] += _contracted(np.abs(density), own) if self.missed else 0
        return total

    @np.errstate(invalid="ignore")
    def channels(self, samples: FieldSamples) -> Array:
        if any(len(rule.cells) for rule in self.rules):
            density = self.places.evaluate(self.quantity, samples)
            return np.array([_contracted(density, self.weights), self._roughness(density)]) / self.volume
        value, size = self._sums(self.places, self.weights, samples)
        return np.array([value, self.missed * size]) / self.volume

    @cached_property
    def _second_rule(self) -> tuple[Places, list[Array]]:
        rules = list(self.rules)
        for axis in self.region.varying:
            step = min(self.region.grid.axes[axis].dx, rules[axis].step)
            rules[axis] = _rule_with_step(self.quantity, self.region, axis, step / _SECOND_RULE)
        return Places(self.quantity, self.region, [rule.where for rule in rules]), [rule.weights for rule in rules]

    @np.errstate(invalid="ignore")
    def aliasing(self, samples: FieldSamples) -> float:
        if self.quantity.is_rough or self.region.on_points:
            return 0.0
        first, second = (self._sums(*rule, samples)[0] for rule in ((self.places, self.weights), self._second_rule))
        return float(np.abs(first - second).max()) / self.volume

    def sensitivity(self, samples: FieldSamples, change: float) -> float:
        return float(np.abs(_contracted(self._shifts(samples, change), self.weights)).max()) / self.volume


class ShellIntegral(Reader):
    """Reads an integral, or a mean, over a region that has a range of r in 2D or 3D."""

    def __init__(self, quantity: Quantity, region: Region, mean: bool) -> None:
        assert region.radii
        if region.on_points:
            points = [region.points_inside(axis) for axis in range(len(region.spans))]
            lines = list(zip(region.grid.axes, points, strict=True))
            inside = region.holds(open_mesh([line.x[own] for line, own in lines]))
            weights = inside * reduce(np.multiply.outer, [line.weights[own] for line, own in lines])
        else:
            points, weights = shell_weights(region.grid, region.spans, region.radii)
        self.quantity, self.places = quantity, Places(quantity, region, points)
        self.weights = weights / weights.sum() if mean else weights

    def _weighted(self, density: Array, rows: slice = slice(None)) -> Array:
        return (density * self.weights[rows]).reshape(len(density), -1).sum(axis=1)

    @np.errstate(invalid="ignore")
    def channels(self, samples: FieldSamples) -> Array:
        total = np.zeros((2, len(samples.t)))
        for rows, values in self.places.in_slabs(samples):
            total[0] += self._weighted(self.quantity(values), rows)
        return total

    def sensitivity(self, samples: FieldSamples, change: float) -> float:
        return float(np.abs(self._weighted(self._shifts(samples, change))).max())
