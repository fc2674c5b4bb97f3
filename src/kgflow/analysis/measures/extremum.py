"""The largest or smallest value of a formula over space, located between the grid points."""

from functools import cache

import numpy as np

from kgflow.analysis.measures.places import FieldSamples, Places, Region
from kgflow.analysis.measures.quantity import Ingredient, Quantity
from kgflow.analysis.measures.readers import Reader
from kgflow.formulas.names import COORDINATES
from kgflow.grid.local_polynomials import Series, nearest_points, patches_about
from kgflow.grid.quadrature import even_places
from kgflow.grid.slabs import slabs
from kgflow.support.arrays import Array, Indices

_PEAKS = 3  # the peaks that are refined between the points, in case the highest point is not on the highest peak
_STEPS = np.linspace(-1, 1, 9)  # the places in a bracket, along each axis
# The factor by which each round narrows a bracket, and the rounds. A ridge aslant the axes needs the gentler search.
_ON_A_LINE, _ON_A_RIDGE = (4, 8), (2, 14)


def _promise(heights: Array) -> Array:
    """Each peak's height, judged by the parabola through three points along each axis. It is −∞ off the peaks."""
    promise = heights.copy()
    for axis in range(1, heights.ndim):
        lines, own = np.moveaxis(heights, axis, -1), np.moveaxis(promise, axis, -1)
        left, right = np.zeros((2, *lines.shape))
        left[..., 1:] = np.diff(lines)
        right[..., :-1] = -left[..., 1:]
        is_peak = right >= 0
        is_peak[..., 1:] &= left[..., 1:] > 0  # of a level ridge, only the first point counts
        own += np.where(is_peak, (left - right) ** 2 / (8 * (left + right) + 1e-300), -np.inf)
    return promise


def _likeliest(heights: Array) -> Indices:
    """The flat indices of the highest peaks of each sample, with the shape (samples, peaks)."""
    indices, promises = [], []
    for rows in slabs(heights.shape[1:]):
        first = max(rows.start - 1, 0)  # with a neighbour on each side
        promise = _promise(heights[:, first : rows.stop + 1])[:, rows.start - first : rows.stop - first]
        promise = promise.reshape(len(heights), -1)
        count = min(_PEAKS, promise.shape[1])
        best = np.argpartition(promise, -count, axis=1)[:, -count:]
        indices.append(rows.start * heights[0, 0].size + best)
        promises.append(np.take_along_axis(promise, best, axis=1))
    return np.take_along_axis(np.hstack(indices), np.argsort(np.hstack(promises), axis=1)[:, -_PEAKS:], axis=1)


def _search_places(region: Region, axis: int) -> slice | Array:
    """The grid points in the region. Where the fields vary along this axis alone, its two ends as well."""
    if region.noisy or list(region.varying) != [axis]:
        return region.points_inside(axis)
    (low, high), line = region.spans[axis], region.grid.axes[axis]
    return np.concatenate([[low], even_places(low + line.dx / 4, high - line.dx / 4, line.x[0], line.dx), [high]])


class Extremum(Reader):
    """Reads the largest value over space if `sign` is 1, and the smallest if it is −1."""

    def __init__(self, quantity: Quantity, region: Region, sign: int) -> None:
        self.quantity, self.region, self.sign = quantity, region, sign
        self.places = Places(quantity, region, [_search_places(region, axis) for axis in range(len(region.spans))])

    def _series(self, samples: FieldSamples, centres: list[Indices]) -> dict[str, Series]:
        """The polynomial of each variable near the grid points `centres`, which are (samples, peaks) for each axis."""

        @cache
        def patches(field: int, is_rate: bool) -> Array:
            grid, values = self.region.source(samples, Ingredient(field, "rate" if is_rate else "value"))
            each = [patches_about(grid, values, own) for own in np.transpose(centres, (2, 0, 1))]
            return np.stack(each, axis=1).reshape(-1, *each[0].shape[1:])

        flat = [own.ravel() for own in centres]
        return {
            name: Series(self.region.grid, patches(own.field, own.kind == "rate"), flat, own.slope_axis)
            for name, own in self.quantity.ingredients.items()
        }

    def _climb(self, samples: FieldSamples, starts: list[Array]) -> tuple[Array, Array]:
        """The height of the peak beside each of the `starts`, and how much higher it may be.

        Each round searches a mesh about the best place so far, which finds a corner as surely as a smooth peak.
        """
        axes, shape, count = self.region.grid.axes, starts[0].shape, len(starts)
        series = self._series(samples, [nearest_points(line, own) for line, own in zip(axes, starts, strict=True)])
        t, best = np.repeat(samples.t, shape[1]), [own.ravel() for own in starts]
        (factor, rounds), peaks = _ON_A_RIDGE if len(self.region.varying) > 1 else _ON_A_LINE, np.arange(len(t))
        for level in range(rounds):
            each = zip(axes, best, self.region.spans, strict=True)
            lines = [np.clip(own[:, None] + line.dx * _STEPS / factor**level, *span) for line, own, span in each]
            values = {name: near(lines) for name, near in series.items()} | {"t": t.reshape(-1, *[1] * count)}
            for axis, where in enumerate(lines):
                values[COORDINATES[axis]] = np.expand_dims(where, tuple(1 + n for n in range(count) if n != axis))
            heights = self.sign * self.quantity(values)
            index = np.unravel_index(heights.reshape(len(t), -1).argmax(axis=1), heights.shape[1:])
            best = [line[peaks, own] for line, own in zip(lines, index, strict=True)]
        through_best = (heights[(peaks, *index[:axis], slice(None), *index[axis + 1 :])] for axis in range(count))
        error_bound = sum(
            np.sort(np.abs(np.diff(line)))[:, -2] for line in through_best
        )  # the largest rise may be a jump
        return heights[(peaks, *index)].reshape(shape), np.reshape(error_bound, shape)

    @np.errstate(all="ignore")
    def channels(self, samples: FieldSamples) -> Array:
        heights = self.places.evaluate(self.quantity, samples)
        heights *= self.sign
        top, error_bound = heights.reshape(len(heights), -1).max(axis=1), np.zeros(len(heights))
        if not self.region.noisy:
            points = np.unravel_index(_likeliest(heights), heights.shape[1:])
            found, above = self._climb(
                samples, [line[own] for line, own in zip(self.places.lines, points, strict=True)]
            )
            top = np.maximum(found.max(axis=1), top)
            error_bound = np.maximum((found + above).max(axis=1) - top, 0)
        return np.array([self.sign * top, error_bound])
