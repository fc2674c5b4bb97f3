"""The integral, or the mean, of a formula over space. Each axis has a quadrature rule of its own."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kgflow.analysis.measures.places import FieldSamples, Places, Region
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.readers import Reader
from kgflow.formulas.names import COORDINATES
from kgflow.formulas.tree import variables
from kgflow.grid.local_polynomials import continued, reading_matrix, repeats
from kgflow.grid.quadrature import even_places, span_rule
from kgflow.grid.segment import Segment
from kgflow.support.arrays import Array

_FINER = 8  # places in each cell, for a formula with corners or jumps
_FEWEST_ROUGH_STEPS = 256
_MOST_PLACES = 2  # times the grid points: the most that Gauss's nodes may multiply to, where several axes have them
_ROUGHNESS = 1 / 200  # of an eighth difference: a jump or a corner between two places moves a sum by less than that


class AxisRule(NamedTuple):
    where: slice | Array
    weights: Array
    cells: Array  # the sizes of its first places, which are evenly spaced. Empty unless the formula is rough


def _plain_rule(region: Region, axis: int, is_rough: bool) -> AxisRule:
    """The axis's own weights."""
    inside = region.points_inside(axis)
    weights = region.grid.axes[axis].weights[inside]
    return AxisRule(inside, weights, np.full(len(weights) * is_rough, np.median(weights)))


def _quadrature_rule(quantity: Quantity, region: Region, axis: int) -> AxisRule:
    """Gauss's nodes near each end and each fixed corner, at which the fields are interpolated."""
    line, span, is_rough = region.grid.axes[axis], region.spans[axis], quantity.is_rough
    step = min(line.dx / _FINER, np.ptp(span) / _FEWEST_ROUGH_STEPS) if is_rough else line.dx
    breaks = [] if is_rough else quantity.breaks(COORDINATES[axis], *span, line.points)
    pieces = (span_rule(low, high, line.x[0], step) for low, high in pairwise([span[0], *breaks, span[1]]))
    places, weights = map(np.concatenate, zip(*pieces, strict=True))
    even = even_places(*span, line.x[0], step) if is_rough else np.zeros(0)
    return AxisRule(places, weights * line.area(places), step * line.area(even))


def _projected_rule(region: Region, axis: int, is_rough: bool) -> AxisRule:
    """The same quadrature, applied to the polynomial through the formula's values on the grid points."""
    line = region.grid.axes[axis]
    rule = span_rule(*region.spans[axis], line.x[0], line.dx)
    weights = continued(Segment(line.x, line.dx), np.eye(line.points)) @ (
        reading_matrix(line, rule.places).T @ rule.weights
    )
    first, last = np.flatnonzero(weights)[[0, -1]]
    return AxisRule(slice(first, last + 1), weights[first : last + 1], np.full((last + 1 - first) * is_rough, line.dx))


def _sum_is_exact(quantity: Quantity, region: Region, axis: int) -> bool:
    """Whether the formula is constant along the whole axis, or periodic, so that no other rule does better."""
    if COORDINATES[axis] in variables(quantity.tree) or region.spans[axis] != region.grid.axes[axis].ends:
        return False
    is_periodic = all(repeats(grid.axes[axis]) for grid in region.grids)
    return axis not in region.varying or (is_periodic and (len(region.varying) > 1 or not quantity.is_rough))


def _rules(quantity: Quantity, region: Region) -> list[AxisRule]:
    axes = range(len(region.spans))
    if region.noisy:
        return [_plain_rule(region, axis, is_rough=False) for axis in axes]
    finer = {
        axis: _quadrature_rule(quantity, region, axis) for axis in axes if not _sum_is_exact(quantity, region, axis)
    }
    growth = math.prod(len(rule.weights) / region.grid.shape[axis] for axis, rule in finer.items())
    is_rough = quantity.is_rough
    if growth > _MOST_PLACES and len({*finer, *region.varying}) > 1:
        is_rough |= quantity.has_breaks
        finer = {axis: _projected_rule(region, axis, is_rough) for axis in finer}
    return [finer.get(axis) or _plain_rule(region, axis, is_rough) for axis in axes]


def _contracted(values: Array, weights: Sequence[Array]) -> Array:
    """The weighted sum over the last axes."""
    return reduce(lambda rest, own: np.einsum("...x,x->...", rest, own), reversed(weights), values)


class Integral(Reader):
    """Reads an integral with the grid's own measure. A `mean` is divided by the volume."""

    def __init__(self, quantity: Quantity, region: Region, mean: bool) -> None:
        self.quantity, self.rules = quantity, _rules(quantity, region)
        self.places = Places(quantity, region, [rule.where for rule in self.rules])
        self.weights = [rule.weights for rule in self.rules]
        self.volume = math.prod(weights.sum() for weights in self.weights) if mean else 1.0

    def _roughness(self, density: Array) -> Array:
        """A bound on the error from corners and jumps between the places. A smooth stretch adds nothing to it."""
        total = np.zeros(len(density))
        for axis, (_, _, cells) in enumerate(self.rules):
            if len(cells):
                lines = np.moveaxis(density, 1 + axis, -1)[..., : len(cells)] * cells
                others = [np.abs(weights) for other, weights in enumerate(self.weights) if other != axis]
                total += _ROUGHNESS * _contracted(np.abs(np.diff(lines, 8)).sum(axis=-1), others)
        return total

    def channels(self, samples: FieldSamples) -> Array:
        density = self.places.evaluate(self.quantity, samples)
        with np.errstate(invalid="ignore"):
            return np.array([_contracted(density, self.weights), self._roughness(density)]) / self.volume

    def sensitivity(self, samples: FieldSamples, change: float) -> float:
        return float(np.abs(_contracted(self._shifts(samples, change), self.weights)).max()) / self.volume
