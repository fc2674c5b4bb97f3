"""One frame: the camera, the axes, the labels and the surface."""

import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from kgflow.plots.animation import raster
from kgflow.plots.animation.palette import COVERAGES, FLAT, HEIGHTS, LIGHTS, Palette, make_palette
from kgflow.plots.overview import Overview
from kgflow.support.arrays import Array

_BOX = np.array([2.3, 2.0, 0.9])  # lengths of the x, t and φ axes
_AZIMUTHS, _ELEVATION = (math.radians(24), math.radians(52)), math.radians(29)
_LIGHT = np.array([-0.55, 0.35, 0.76])
AxisRange = tuple[float, float]


@functools.cache
def _font(size: int, italic: bool) -> ImageFont.FreeTypeFont:
    name = "DejaVuSans-Oblique.ttf" if italic else "DejaVuSans.ttf"
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", name), size)


@functools.lru_cache(maxsize=256)
def _lettering(text: str, size: int, italic: bool) -> Any:
    """The text's coverage levels."""
    font = _font(size, italic)
    image = Image.new("L", (math.ceil(font.getlength(text)) + size // 4 + 1, math.ceil(1.25 * size)))
    ImageDraw.Draw(image).text((1, 0), text, 255, font)
    return np.asarray(image) // (256 // COVERAGES)


def _ticks(span: AxisRange, most: int) -> list[tuple[float, str]]:
    """Round values, each as its share of the span and its text."""
    low, high = span
    unit = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(unit * factor for factor in (1, 2, 5, 10) if (high - low) / (unit * factor) <= most * (1 + 1e-9))
    values = step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)
    digits = max(math.ceil(math.log10(max(abs(low), abs(high)) / step)) + 1, 4)
    shares = (values - low) / (high - low)
    texts = (f"{round(value / step) * step:.{digits}g}".replace("-", "−") for value in values)
    return [(share, text) for share, text in zip(shares, texts, strict=True) if -1e-3 <= share <= 1 + 5e-3]


def _height_range(field: Overview) -> AxisRange:
    low, high = (float(field.image.min()), float(field.image.max())) if field.note else (field.low, field.high)
    size = max(-low, high)
    if high - low <= 1e-6 * size:  # do not magnify rounding noise
        return low - (size or 1) / 2, high + (size or 1) / 2
    return low, high


def _lit_mesh(phi: Array, span: AxisRange) -> Any:
    """The height and the light, each in [0, 1]."""
    mesh = np.empty((*phi.shape, 2), np.float32)
    np.nan_to_num(np.subtract(phi, span[0], out=phi), copy=False)
    mesh[..., 0] = np.divide(phi, span[1] - span[0], out=phi).clip(0, 1, out=phi)
    along_t, along_x = np.gradient(mesh[..., 0])
    along_x *= (phi.shape[1] - 1) * _BOX[2] / _BOX[0] / 2  # halved, so that steep slopes keep some colour
    along_t *= (phi.shape[0] - 1) * _BOX[2] / _BOX[1] / 2
    x, t, up = _LIGHT.tolist()
    facing = (up - x * along_x - t * along_t) / np.sqrt(1 + along_x**2 + along_t**2)
    mesh[..., 1] = np.clip(FLAT + 0.55 * (facing - up), 0, 1)
    return mesh


class Scene:
    """`spans` are those of x and t. The image of `field` is used up. The `notes` stand under the title."""

    def __init__(
        self,
        field: Overview,
        spans: tuple[AxisRange, AxisRange],
        title: str,
        size: tuple[int, int],
        colormap: str,
        layers: Sequence[AxisRange] = (),
        coordinate: str = "x",
        symbol: str = "ϕ",
        notes: Sequence[str] = (),
        heights: AxisRange | None = None,
    ) -> None:
        self.spans, (self.width, self.height) = (*spans, heights or _height_range(field)), size
        # A radius runs toward the viewer, who would otherwise see whatever lies at the centre from behind.
        direction = -1 if coordinate == "r" else 1
        self.mesh = _lit_mesh(field.image[:, ::direction], self.spans[2])
        self.coordinate, self.symbol, self.title = coordinate, symbol, title
        x = np.linspace(*spans[0], self.mesh.shape[1])[::direction]
        for low, high in layers:
            self.mesh[:, (x >= low) & (x <= high), 1] *= 0.55
        self.unit = min(self.width / 960, self.height / 600)  # one pixel of the default size
        self.ticks = [_ticks(span, most) for span, most in zip(self.spans, (6, 6, 5), strict=True)]
        if direction < 0:
            self.ticks[0] = [(1 - share, text) for share, text in self.ticks[0]]
        layered = "darker: absorbing layer" + "s" * (len(layers) > 1) if layers else ""
        self.notes = [*notes, field.note.replace("ϕ", symbol), layered]
        self.paint_with(make_palette(colormap, self.mesh))

    def paint_with(self, palette: Palette) -> None:
        """Scenes that share a frame must share its colours."""
        self.palette, title = palette, self.title
        self.backdrop = np.zeros((self.height, self.width), np.uint8)
        while len(title) > 2 and _lettering(title, self._points(21), False).shape[1] > self.width - 220 * self.unit:
            title = title[:-2] + "…"
        self._write(self.backdrop, title, (26 * self.unit, 30 * self.unit), 0, 21)
        for line, note in enumerate(filter(None, self.notes)):
            self._write(self.backdrop, note, (26 * self.unit, (60 + 20 * line) * self.unit), 0)
        self._colour_bar()
        self.view, self.picture, self.drawn = self._view(0), self.backdrop, 0.0

    def _points(self, size: float) -> int:
        return max(round(size * self.unit), 6)

    def _write(self, canvas: Any, text: str, at: Any, anchor: float, size: float = 14, italic: bool = False) -> None:
        """`anchor` is the share of the text that lies left of `at`."""
        cover = _lettering(text, self._points(size), italic)
        top, left = max(round(at[1] - cover.shape[0] / 2), 0), max(round(at[0] - anchor * cover.shape[1]), 0)
        area = canvas[top : top + cover.shape[0], left : left + cover.shape[1]]
        area[:] = self.palette.blends["text"][cover[: area.shape[0], : area.shape[1]], area]

    def _stroke(self, canvas: Any, segments: Any, width: float, ink: str) -> None:
        raster.draw_lines(
            canvas, np.ascontiguousarray(segments, float), max(width * self.unit, 0.8), self.palette.blends[ink]
        )

    def _colour_bar(self) -> None:
        left, right = (round(self.width - offset * self.unit) for offset in (100, 82))
        top, bottom = (round(self.height / 2 + offset * self.unit) for offset in (-150, 190))
        levels = np.linspace(HEIGHTS - 1, 0, bottom - top).round().astype(int)
        self.backdrop[top:bottom, left:right] = self.palette.surface[levels, round(FLAT * (LIGHTS - 1)), None]
        for share, text in self.ticks[2]:
            y = int(bottom - share * (bottom - top)) + 0.5
            self._stroke(self.backdrop, [[(right, y), (right + 4 * self.unit, y)]], 1, "text")
            self._write(self.backdrop, text, (right + 7 * self.unit, y), 0)
        self._write(self.backdrop, self.symbol, ((left + right) / 2, top - 20 * self.unit), 0.5, 19, italic=True)

    def _view(self, turned: float) -> Array:
        """Takes (x, t, φ, 1), each scaled to [0, 1], to the screen. Time runs toward the viewer."""
        azimuth = _AZIMUTHS[0] + turned * (_AZIMUTHS[1] - _AZIMUTHS[0])
        cos, sin, rise = math.cos(azimuth), math.sin(azimuth), math.sin(_ELEVATION)
        linear = 222 * self.unit * np.array([[cos, sin, 0], [-sin * rise, cos * rise, -math.cos(_ELEVATION)]]) * _BOX
        centre = np.array([self.width / 2 - 22 * self.unit, self.height / 2 + 8 * self.unit])
        return np.column_stack([linear, centre - linear.sum(axis=1) / 2])

    def _axes(self, canvas: Any, view: Array) -> None:
        def screen(points: Any) -> Array:
            return np.asarray(points, float) @ view[:, :3].T + view[:, 3]

        xs, ts, zs = ([0, 1, *(share for share, _ in ticks)] for ticks in self.ticks)
        # Each grid line crosses the floor or a back panel, turns the corner, and crosses the next.
        bent = [[(s, 1, 0), (s, 0, 0), (s, 0, 1)] for s in xs] + [[(0, s, 0), (1, s, 0), (1, s, 1)] for s in ts]
        corners = screen(bent + [[(0, 0, s), (1, 0, s), (1, 1, s)] for s in zs])
        self._stroke(canvas, np.concatenate([corners[:, :2], corners[:, 1:]]), 1, "grid")
        edges = screen([[(0, 1, 0), (1, 1, 0)], [(0, 0, 0), (0, 1, 0)], [(0, 0, 0), (0, 0, 1)]])
        outward = np.array([view[:, 1], -view[:, 0], [-1, 0]])
        outward *= self.unit / np.linalg.norm(outward, axis=1, keepdims=True)
        marks = list(edges)
        for (start, end), out, ticks, name in zip(edges, outward, self.ticks, (self.coordinate, "t", "ϕ"), strict=True):
            drop = np.array([0, 4 * self.unit * (name != "ϕ")])
            anchor = 0.5 - 0.5 * out[0] / self.unit
            for share, text in ticks:
                at = start + share * (end - start)
                marks.append([at, at + 5 * out])
                if name != "t" or share > 0.06:  # there it would be read as a value of φ
                    self._write(canvas, text, at + (9 if name == "ϕ" else 15) * out + drop, anchor)
            widest = max(_lettering(text, self._points(14), False).shape[1] for _, text in ticks) / self.unit
            beyond = (start + end) / 2 + (widest + 22 if name == "ϕ" else 58) * out
            self._write(canvas, self.symbol if name == "ϕ" else name, beyond + drop * 3.5, 0.5, 19, italic=True)
        self._stroke(canvas, marks, 1.1, "text")

    def frame(self, t: float, turn: bool) -> Any:
        """The palette indices of the picture at time t. Unless the camera may `turn`, the last picture only grows."""
        first, last = self.spans[1]
        reached = min((t - first) / (last - first), 1.0)
        if turn:
            self.view, self.picture, self.drawn = self._view(reached), self.backdrop.copy(), 0.0
            self._axes(self.picture, self.view)
        raster.draw_surface(self.picture, self.mesh, self.palette.surface, self.view, self.drawn, reached)
        canvas, view, self.drawn = self.picture.copy(), self.view, reached
        row, share = divmod(reached * (len(self.mesh) - 1.000001), 1)
        front = (1 - share) * self.mesh[int(row), :, 0] + share * self.mesh[int(row) + 1, :, 0]
        line = (
            np.outer(np.linspace(0, 1, len(front)), view[:, 0])
            + np.outer(front, view[:, 2])
            + reached * view[:, 1]
            + view[:, 3]
        )
        self._stroke(canvas, np.stack([line[:-1], line[1:]], axis=1), 1.7, "front")
        decimals = min(max(3 - math.floor(math.log10(last - first)), 0), 12)
        self._write(canvas, f"t = {t:.{decimals}f}", (self.width - 165 * self.unit, 30 * self.unit), 0, 21)
        return canvas
