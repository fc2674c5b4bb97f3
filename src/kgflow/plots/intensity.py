"""The figure of the distribution of |φ|."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from kgflow.analysis.signals import RESOLUTION
from kgflow.plots import style
from kgflow.plots.panel import Drawable, Panel, as_panels, each_field
from kgflow.support.arrays import Array

_FLAT = 0.015  # of the axis. A flatter box plot would be a line
_LEAST_DENSITY = 1e-4
_TAIL = 5e-3  # of the peak density
_BOX = {"med": "median", "q1": "q1", "q3": "q3", "whislo": "whisker_low", "whishi": "whisker_high"}


def _is_comb(density: Array) -> bool:
    """A soliton at rest takes only the few values at its grid points, and each is a tooth on a logarithmic scale."""
    decades = np.log10(np.maximum(density, _LEAST_DENSITY))
    return bool(np.abs(np.diff(decades)).sum() > 16)


def _with_smooth_tail(density: Array) -> Array:
    tail = np.minimum(density, _TAIL)
    kernel = np.exp(-0.5 * np.linspace(-3, 3, len(density) // 8 * 2 + 1) ** 2)
    return density - tail + np.convolve(tail, kernel, "same") / np.convolve(np.ones_like(tail), kernel, "same")


def _draw_boxes(axes: Axes, panels: Sequence[Panel], rows: Sequence[pd.Series]) -> style.Entries:
    """One box plot for each panel, from the top down. A box that is too thin to see still shows its median."""
    for place, row in enumerate(rows):
        colour = style.line_style(place)["color"]
        (reach,) = axes.plot([row["min"], row["max"]], [place, place], ":|", color="0.45", linewidth=0.8, markersize=4)
        parts = axes.bxp(
            [{part: row[column] for part, column in _BOX.items()}], [place], orientation="horizontal",
            widths=0.5, showfliers=False, showcaps=False, patch_artist=True, manage_ticks=False,
            boxprops={"facecolor": colour, "edgecolor": "black", "linewidth": 0.6},
            medianprops={"linewidth": 0}, whiskerprops={"linewidth": 1.0},
        )  # fmt: skip
        axes.plot(row["median"], place, "o", markerfacecolor=colour, markeredgecolor="black", markersize=5, zorder=4)
    names = [style.wrap(panel.label, 18) for panel in panels]
    axes.set_yticks(range(len(rows)), names, parse_math=False)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlim=style.limits(0, max(row["max"] for row in rows), margin=0.04))
    axes.tick_params("y", length=0)
    median = Line2D([], [], linestyle="", marker="o", markerfacecolor="0.7", markeredgecolor="black", markersize=5)
    box = Patch(facecolor="0.7", edgecolor="black", linewidth=0.6)
    return [(median, "median"), (box, "quartiles"), (parts["whiskers"][0], "1.5 IQR"), (reach, "extremes")]


@style.styled
def intensity_figure(panels: Drawable) -> Figure:
    """Densities and box plots of |φ|.

    Around a soliton nearly every point lies in the vacuum. A linear scale would then show only a spike, so the
    density's scale becomes logarithmic.

    Args:
        panels: a result, a list of results or of panels, or a mapping from labels to results.

    Returns:
        A Matplotlib figure.

    Example:
        intensity_figure(result)
    """
    panels = each_field(as_panels(panels, "kde", "intensity"))
    size = f"$|{panels[0].symbol}|$" if len({panel.field for panel in panels}) == 1 else "|field|"
    rows = [panel.tables["intensity"].iloc[0] for panel in panels]
    varying = [row for row in rows if row["max"] - row["min"] > RESOLUTION * row["max"]]
    highest = max(row["whisker_high"] for row in rows)
    is_peaked = any(row["iqr"] < _FLAT * max(highest, row["max"] / 2) for row in varying)
    figure = style.new_figure(max(2.7, 0.32 * len(panels) + 0.9) + 0.17 * math.ceil(len(panels) / 4 + 1))
    (curves, boxes), entries = figure.subplots(1, 2), []
    for index, panel in enumerate(panels):
        intensity, density = (panel.tables["kde"][name].to_numpy() for name in ("intensity", "density"))
        smoothed = is_peaked and _is_comb(density)
        if not np.isnan(density).all():  # as it is for a constant field
            (line,) = curves.plot(
                intensity, _with_smooth_tail(density) if smoothed else density, **style.line_style(index)
            )
            entries.append((line, style.wrap(panel.label, 28, 1) + " (tail smoothed)" * smoothed))
    curves.set(xlabel=size, ylabel="density / its peak", ylim=(0, 1.04), xlim=(0, None))
    if is_peaked:
        curves.set(ylim=(_LEAST_DENSITY, 1.5), yscale="log")
        curves.minorticks_off()
    if not entries:
        style.note(curves, "undefined: the field\nis constant")
    marks = _draw_boxes(boxes, panels, rows)
    boxes.set_xlabel(size)
    style.title(curves, 0, "Kernel density")
    style.title(boxes, 1, "Median, quartiles and extremes")
    for axes in (curves, boxes):
        axes.spines[["top", "right"]].set_visible(False)
    style.legend(figure, entries + marks, columns=4)
    return figure
