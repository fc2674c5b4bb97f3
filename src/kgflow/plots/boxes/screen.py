"""One frame of a 2D or 3D grid's animation. Matplotlib draws the axes once, in grey, and each frame fills them in."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont

from kgflow.analysis.context import Span
from kgflow.analysis.sections import CrossSection
from kgflow.plots import style
from kgflow.plots.boxes.pictures import extent_of, free_rectangle, grid_of, image_of, levels_of, shape_ratio, symbol
from kgflow.plots.colours import colour_map
from kgflow.support.arrays import Array

_GREYS, COLOURS = 32, 191  # the palette's entries, from white to black and then along the colour map
_INCHES = (6.4, 4.0)  # at the least; text keeps its share of any size
_HEADER = 0.11  # of the height
Area = tuple[slice, slice]


class Quality(NamedTuple):
    colours: int = COLOURS
    grain: int = 1  # the side of a square of pixels that share a colour


def _area(plot: Axes, height: int) -> Area:
    """The pixels inside its frame."""
    left, bottom, right, top = np.rint(plot.get_window_extent().extents).astype(int).tolist()
    return slice(height - top + 1, max(height - bottom, height - top + 2)), slice(left + 1, max(right, left + 2))


def _size(area: Area) -> tuple[int, int]:
    return area[1].stop - area[1].start, area[0].stop - area[0].start


def _add_bar(plot: Axes, field: str, span: Span, ratio: float) -> Axes:
    tall = max(0.35 / ratio, 1)  # beside a flat panel it would have no room for its numbers
    bar = plot.inset_axes((1 + 0.04 * max(ratio, 1), (1 - tall) / 2, 0.04 * max(ratio, 1), tall))
    bar.set(xticks=[], ylim=span)
    bar.yaxis.tick_right()
    bar.locator_params("y", nbins=6, steps=[1, 2, 5, 10])
    bar.set_title(symbol(field), loc="center", parse_math=False, style="italic")
    return bar


class FrameCanvas:
    def __init__(
        self,
        planes: Sequence[CrossSection],
        ranges: Mapping[str, Span],
        free: Mapping[str, Span],
        title: str,
        size: tuple[int, int],
        colormap: str,
        notes: Sequence[str] = (),
    ) -> None:
        self.planes, self.ranges, (self.width, self.height) = planes, ranges, size
        self.dpi = min(self.width / _INCHES[0], self.height / _INCHES[1])
        self.inner = [free_rectangle(plane.axes, free) for plane in planes]
        with style.own_style():
            self._draw_backdrop(title, notes)
        greys = np.linspace(255, 0, _GREYS)[:, None] + np.zeros(3)
        colours = 255 * colour_map(colormap)((np.arange(COLOURS) + 0.5) / COLOURS)[:, :3]
        self.rgb = np.vstack([greys, colours, np.zeros((256 - _GREYS - COLOURS, 3))]).round().astype(np.uint8)
        self.ink = np.where(self.rgb @ [0.3, 0.6, 0.1] > 150, _GREYS // 2, _GREYS // 5)  # what shows on each colour
        font = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
        self.font = ImageFont.truetype(font, max(round(0.14 * self.dpi), 6))

    def _draw_backdrop(self, title: str, notes: Sequence[str]) -> None:
        figure = Figure(((self.width + 0.01) / self.dpi, (self.height + 0.01) / self.dpi), self.dpi)
        figure.set_layout_engine("constrained", rect=(0.015, 0.01, 0.97, 0.99 - _HEADER))
        canvas, plots, bars = FigureCanvasAgg(figure), [], []
        rows, columns = grid_of(len(self.planes), shape_ratio(self.planes[0].axes), 0.75 * self.height / self.width)
        for index, plane in enumerate(self.planes):
            plot, extent, (across, up) = figure.add_subplot(rows, columns, index + 1), extent_of(plane.axes), plane.axes
            plot.set(xlim=extent[:2], ylim=extent[2:], xlabel=f"${across}$", ylabel=f"${up}$")
            plot.set_box_aspect(ratio := shape_ratio(plane.axes))
            plot.set_title(plane.place)
            plot.yaxis.labelpad = 0
            plot.locator_params("x", nbins=6 if ratio < 2 else 2, steps=[1, 2, 5, 10])
            plot.locator_params("y", nbins=6, steps=[1, 2, 5, 10])
            plots.append(plot)
            if all(later.field != plane.field for later in self.planes[index + 1 :]):
                bars.append(_add_bar(plot, plane.field, self.ranges[plane.field], ratio))
        figure.text(0.027, 0.95, style.wrap(title, 52, 1), size=10, va="center", parse_math=False)
        if any(list(extent_of(plane.axes)) != inner for plane, inner in zip(self.planes, self.inner, strict=True)):
            notes = [*notes, "hatched: absorbing layers"]
        figure.text(0.027, 0.905, style.wrap("; ".join(notes), 80, 1), size=7, va="center", parse_math=False)
        figure.draw_without_rendering()  # a second pass settles the layout of axes with a fixed shape
        canvas.draw()
        grey = np.asarray(canvas.buffer_rgba())[: self.height, : self.width, 0]
        self.backdrop = np.rint((255 - grey) * ((_GREYS - 1) / 255)).astype(np.uint8)
        for area in (_area(bar, self.height) for bar in bars):
            self.backdrop[area] = _GREYS + np.linspace(COLOURS - 1, 0, _size(area)[1]).round()[:, None]
        self.areas = [_area(plot, self.height) for plot in plots]
        self.hatches = [self._hatch(index) for index in range(len(plots))]

    def _hatch(self, index: int) -> Any:
        """The pixels of a panel that mark its absorbing layers."""
        (width, height), (left, right, bottom, top) = _size(self.areas[index]), extent_of(self.planes[index].axes)
        column, row = np.arange(width), np.arange(height)[:, None]
        x, y = left + (column + 0.5) * (right - left) / width, top - (row + 0.5) * (top - bottom) / height
        inner = self.inner[index]
        outside = (x < inner[0]) | (x > inner[1]) | (y < inner[2]) | (y > inner[3])
        border = (outside != np.roll(outside, 1, 0)) & (row > 0) | (outside != np.roll(outside, 1, 1)) & (column > 0)
        return border | outside & ((row + column) % max(round(self.dpi / 12), 4) == 0)

    def _picture(self, values: Array, span: Span, size: tuple[int, int], quality: Quality) -> Any:
        coarse = [-(-side // quality.grain) for side in size]
        # Single precision would lose a small ripple on a large value.
        shares = (image_of(values, max(size))[::-1] - span[0]) / (span[1] - span[0])
        image = Image.fromarray(shares.astype(np.float32)).resize((coarse[0], coarse[1]), Image.Resampling.BICUBIC)
        used = (_GREYS + (np.arange(quality.colours) + 0.5) * COLOURS / quality.colours).astype(np.uint8)
        entries = used[levels_of(np.asarray(image), (0, 1), quality.colours)]
        return entries.repeat(quality.grain, 0).repeat(quality.grain, 1)[: size[1], : size[0]]

    def frame(self, row: int, quality: Quality) -> Any:
        """The palette indices of the picture at one of the planes' times."""
        canvas = self.backdrop.copy()
        for plane, area, hatch in zip(self.planes, self.areas, self.hatches, strict=True):
            picture = self._picture(plane.values[row], self.ranges[plane.field], _size(area), quality)
            canvas[area] = picture
            canvas[area][hatch] = self.ink[picture[hatch]]
        t = self.planes[0].t
        decimals = int(np.clip(3 - np.floor(np.log10(t[-1] - t[0])), 0, 12))
        clock = Image.new("L", (round(1.2 * self.dpi), round(0.9 * _HEADER * self.height)))
        ImageDraw.Draw(clock).text((0, 0.05 * self.height), f"t = {t[row]:.{decimals}f}", 230, self.font, "lm")
        canvas[: clock.height, -clock.width :] = np.asarray(clock) // (256 // _GREYS)
        return canvas
