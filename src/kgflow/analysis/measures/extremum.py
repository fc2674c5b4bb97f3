"""The largest or smallest value of a formula over space, and its position, located between the grid points."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from kgflow.analysis.context import Span
from kgflow.analysis.measures.places import FieldSamples, Places, Region, radius_of
from kgflow.analysis.measures.quantity import Ingredient, Quantity
from kgflow.analysis.measures.readers import Reader
from kgflow.formulas.names import COORDINATES
from kgflow.grid.local_polynomials import Series, nearest_points, patches_about
from kgflow.grid.quadrature import even_places
from kgflow.grid.slabs import open_mesh, slabs
from kgflow.support.arrays import Array, Indices, finite_or_zero

_PEAKS = 3  # the peaks that are refined between the points, in case the highest point is not on the highest peak
_STEPS = np.linspace(-1, 1, 9)  # the places in a bracket, along each axis
# The factor by which each round narrows a bracket, and the rounds. A ridge aslant the axes needs the gentler search.
_ON_A_LINE, _ON_A_RIDGE = (4, 8), (2, 14)
_POSITION_GAIN = 256  # a position needs a so much narrower bracket than a height does
_TIE = 1e-9  # of the formula's range: peaks whose heights differ by less are equally high


def peak_heights(heights: Array) -> Array:
    """Each peak's height, judged by the parabola through three points along each axis. It is −∞ off the peaks."""
    promise = heights.copy()
    for axis in range(1, heights.ndim):
        lines, own = np.moveaxis(heights, axis, -1), np.moveaxis(promise, axis, -1)
        left, right = np.zeros((2, *lines.shape))
        left[..., 1:] = np.diff(lines)
        right[..., :-1] = -left[..., 1:]
        is_peak = right >= 0
        is_peak[..., 1:] &= left[..., 1:] > 0  # of a level ridge, only the first point counts
        rise = np.nan_to_num((left - right) ** 2 / (8 * (left + right) + 1e-300))  # 0 at the edge of a region
        own += np.where(is_peak, rise, -np.inf)
    return promise


def _likeliest(heights: Array) -> Indices:
    """The flat indices of the highest peaks of each sample, with the shape (samples, peaks)."""
    indices, promises = [], []
    for rows in slabs(heights.shape[1:]):
        first = max(rows.start - 1, 0)  # with a neighbour on each side
        promise = peak_heights(heights[:, first : rows.stop + 1])[:, rows.start - first : rows.stop - first]
        promise = promise.reshape(len(heights), -1)
        count = min(_PEAKS, promise.shape[1])
        best = np.argpartition(promise, -count, axis=1)[:, -count:]
        indices.append(rows.start * heights[0, 0].size + best)
        promises.append(np.take_along_axis(promise, best, axis=1))
    return np.take_along_axis(np.hstack(indices), np.argsort(np.hstack(promises), axis=1)[:, -_PEAKS:], axis=1)


def _search_places(region: Region, axis: int) -> slice | Array:
    """The grid points in the region. Where the fields vary along this axis alone, its two ends as well."""
    (low, high), line, inside = region.spans[axis], region.grid.axes[axis], region.points_inside(axis)
    if region.on_points or (list(region.varying) != [axis] and inside.stop > inside.start):
        return inside
    return np.concatenate([[low], even_places(low + line.dx / 4, high - line.dx / 4, line.x[0], line.dx), [high]])


def _onto_shell(heights: Array, lines: Sequence[Array], mesh: Mapping[str, Array], radii: Span) -> tuple[Array, Array]:
    """The heights on the meshes of some peaks, and the factor that takes each place into a range of radii.

    A place just outside stands for the nearest one inside, to first order. That lets a search follow a curved edge.
    """
    radius = radius_of(mesh)
    factor = np.nan_to_num(np.clip(radius, *radii) / radius, nan=1.0, posinf=1.0)
    outward, step = np.zeros_like(heights), np.zeros(len(heights))
    for axis, (name, line) in enumerate(zip(COORDINATES, lines, strict=False), 1):
        slope = np.gradient(heights, axis=axis) / np.gradient(mesh[name], axis=axis)
        outward += finite_or_zero(slope) * mesh[name]
        step = np.maximum(step, np.diff(line).max(axis=1))
    is_near = np.abs(np.clip(radius, *radii) - radius) <= step.reshape(-1, *[1] * len(lines))
    return np.where(is_near, heights + (factor - 1) * outward, -np.inf), factor


class _Summits(NamedTuple):
    """Each has the shape (samples, peaks)."""

    height: Array
    error_bound: Array  # how much higher it may be
    place: list[Array]  # along each axis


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

    def _climb(self, samples: FieldSamples, starts: list[Array], gain: float = 1) -> _Summits:
        """The peak beside each of the `starts`, in a bracket that is `gain` times narrower than usual.

        Each round searches a mesh about the best place so far, which finds a corner as surely as a smooth peak.
        """
        region, shape, count = self.region, starts[0].shape, len(starts)
        axes = region.grid.axes
        series = self._series(samples, [nearest_points(line, own) for line, own in zip(axes, starts, strict=True)])
        t, best = np.repeat(samples.t, shape[1]), [own.ravel() for own in starts]
        factor, rounds = _ON_A_RIDGE if len(region.varying) > 1 or region.radii else _ON_A_LINE
        peaks = np.arange(len(t))
        for level in range(rounds + round(math.log(gain, factor))):
            each = zip(axes, best, region.spans, strict=True)
            lines = [np.clip(own[:, None] + line.dx * _STEPS / factor**level, *span) for line, own, span in each]
            values = {name: near(lines) for name, near in series.items()} | region.known_at(t.reshape(-1, *[1] * count))
            for axis, where in enumerate(lines):
                values[COORDINATES[axis]] = np.expand_dims(where, tuple(1 + n for n in range(count) if n != axis))
            heights = self.sign * self.quantity(values)
            heights, inward = _onto_shell(heights, lines, values, region.radii) if region.radii else (heights, None)
            index = np.unravel_index(heights.reshape(len(t), -1).argmax(axis=1), heights.shape[1:])
            scale = 1 if inward is None else inward[(peaks, *index)]
            best = [scale * line[peaks, own] for line, own in zip(lines, index, strict=True)]
        through_best = (heights[(peaks, *index[:axis], slice(None), *index[axis + 1 :])] for axis in range(count))
        rises = (np.nan_to_num(np.abs(np.diff(line)), posinf=0) for line in through_best)
        error_bound = sum(np.sort(own)[:, -2] for own in rises)  # the largest rise may be a jump
        top = heights[(peaks, *index)]
        return _Summits(top.reshape(shape), np.reshape(error_bound, shape), [own.reshape(shape) for own in best])

    def _heights(self, samples: FieldSamples) -> Array:
        heights = self.places.evaluate(self.quantity, samples)
        heights *= self.sign
        if self.region.radii:
            np.copyto(heights, -np.inf, where=~self.region.holds(open_mesh(self.places.lines)))
        return heights

    def _places_of(self, indices: Indices) -> list[Array]:
        points = np.unravel_index(indices, [len(line) for line in self.places.lines])
        return [line[own] for line, own in zip(self.places.lines, points, strict=True)]

    @np.errstate(all="ignore")
    def channels(self, samples: FieldSamples) -> Array:
        heights = self._heights(samples)
        top, error_bound = heights.reshape(len(heights), -1).max(axis=1), np.zeros(len(heights))
        if not self.region.on_points:
            found, above, _ = self._climb(samples, self._places_of(_likeliest(heights)))
            top = np.maximum(found.max(axis=1), top)
            error_bound = np.maximum((found + above).max(axis=1) - top, 0)
        return np.array([self.sign * top, error_bound])


class ExtremumPosition(Extremum):
    """Reads one coordinate of the extremum. Of equally high peaks, as in a mirror pair, it takes the largest value."""

    why_undefined = "The formula is uniform or not finite, and so has no extremum,"

    def __init__(self, quantity: Quantity, region: Region, sign: int, coordinate: str | None) -> None:
        super().__init__(quantity, region, sign)
        self.is_radius = coordinate == "r" and len(region.spans) > 1
        self.axis = 0 if coordinate in (None, "r") else COORDINATES.index(str(coordinate))

    @np.errstate(all="ignore")
    def channels(self, samples: FieldSamples) -> Array:
        heights = self._heights(samples)
        flat, rows = heights.reshape(len(heights), -1), np.arange(len(heights))
        top, bottom = flat.max(axis=1), flat.min(axis=1, where=flat > -np.inf, initial=np.inf)
        if self.region.on_points:
            found, places = top[:, None], self._places_of(flat.argmax(axis=1)[:, None])
        else:
            found, _, places = self._climb(samples, self._places_of(_likeliest(heights)), _POSITION_GAIN)
        position = np.linalg.norm(places, axis=0) if self.is_radius else places[self.axis]
        is_highest = found >= (found.max(axis=1) - _TIE * (top - bottom))[:, None]
        chosen = position[rows, np.where(is_highest, position, -np.inf).argmax(axis=1)]
        has_peak = top - bottom > _TIE * np.maximum(np.abs(top), np.abs(bottom))
        # Rounding hides a smooth peak's slope within about √ε of its width.
        return np.array([np.where(has_peak, chosen, np.nan), np.full(len(rows), 1e-6 * self.region.grid.dx)])

    def sensitivity(self, samples: FieldSamples, change: float) -> float:
        return 0.0
