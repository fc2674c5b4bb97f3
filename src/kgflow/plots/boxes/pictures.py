"""What the figure, the animation and the report's player share: a plane as an image, its colours and its axes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from kgflow.analysis.context import Span
from kgflow.analysis.sections import CrossSection
from kgflow.plots import style, symbols
from kgflow.support.arrays import Array, Indices

_THINNEST = 3.0  # a panel's length over its width


def symbol(field: str) -> str:
    """The field's symbol, with the form of phi that the mathematics in the other figures has."""
    return symbols.symbol(field).replace("φ", "ϕ")


def image_of(values: Array, most: int) -> Array:
    """Rows rise with the second coordinate. Beyond `most` points a side, a pixel is the mean of those in it."""
    for axis, points in enumerate(values.shape):
        if points > most:
            firsts = np.linspace(0, points, most, endpoint=False).round().astype(int)
            widths = np.expand_dims(np.diff(firsts, append=points), 1 - axis)
            values = np.add.reduceat(values, firsts, axis) / widths
    return np.array(values.T)


def extent_of(axes: Mapping[str, Array]) -> tuple[float, float, float, float]:
    """Left, right, bottom and top, with each point in the middle of its cell."""
    (left, right), (bottom, top) = ((x[0] - (x[1] - x[0]) / 2, x[-1] + (x[1] - x[0]) / 2) for x in axes.values())
    return float(left), float(right), float(bottom), float(top)


def shape_ratio(axes: Mapping[str, Array]) -> float:
    """Height over width, as drawn: true to scale, but for a thin strip."""
    left, right, bottom, top = extent_of(axes)
    return min(max((top - bottom) / (right - left), 1 / _THINNEST), _THINNEST)


def value_range(images: Iterable[Array]) -> Span:
    """The least and the largest of the finite values."""
    low, high = math.inf, -math.inf
    for image in images:
        known = np.isfinite(image)
        low, high = float(image.min(where=known, initial=low)), float(image.max(where=known, initial=high))
    return (low, high) if low <= high else (0.0, 0.0)


def colour_range(images: Iterable[Array]) -> Span:
    """The colour range, centred on 0 for a field of both signs."""
    low, high = value_range(images)
    size = max(-low, high)
    return style.limits(*((-size, size) if min(-low, high) > 0.1 * size else (low, high)), margin=0)


def field_ranges(planes: Sequence[CrossSection], rows: Indices) -> dict[str, Span]:
    """The colour range of each field, over all its planes."""
    return {
        field: colour_range(plane.values[row] for plane in planes if plane.field == field for row in rows.tolist())
        for field in dict.fromkeys(plane.field for plane in planes)
    }


def levels_of(image: Array, span: Span, count: int) -> Any:
    """Each value's step, of `count` equal ones."""
    return np.clip(np.nan_to_num(image - span[0]) * (count / (span[1] - span[0])), 0, count - 1).astype(np.uint8)


def free_rectangle(axes: Mapping[str, Array], free: Mapping[str, Span]) -> list[float]:
    """The extent of the part that lies outside the absorbing layers, as `extent_of` gives it."""
    extent = np.reshape(extent_of(axes), (2, 2))
    edges = []
    for (name, x), ends in zip(axes.items(), extent, strict=True):
        (low, high), slack = free[name], 1e-9 * (x[-1] - x[0])
        edges += [
            ends[0] if low - slack <= x[0] else min(low, ends[1]),
            ends[1] if high + slack >= x[-1] else max(high, ends[0]),
        ]
    return list(map(float, edges))


def hatch_layers(plot: Axes, axes: Mapping[str, Array], free: Mapping[str, Span]) -> list[tuple[Any, str]]:
    """Hatches the absorbing layers, and returns entries for a legend."""
    extent, inner = extent_of(axes), free_rectangle(axes, free)
    if list(extent) == inner:
        return []

    def corners(left: float, right: float, bottom: float, top: float) -> list[tuple[float, float]]:
        return [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]

    frame = Path.make_compound_path(Path(corners(*extent), closed=True), Path(corners(*inner)[::-1], closed=True))
    patch = PathPatch(frame, facecolor="none", edgecolor=(0.5, 0.5, 0.5, 0.7), hatch="///", linewidth=0.5)
    return [(plot.add_patch(patch), "absorbing layer")]


def grid_of(count: int, ratio: float, room: float) -> tuple[int, int]:
    """The rows and columns in which panels of this height over width are largest. `room` is the page's ratio."""
    columns = max(range(1, count + 1), key=lambda n: min(1 / n, room / (ratio * math.ceil(count / n))))
    return math.ceil(count / columns), columns
