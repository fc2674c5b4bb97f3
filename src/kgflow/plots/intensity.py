"""The figure of the distribution of |φ|."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kgflow.analysis.signals import RESOLUTION
from kgflow.plots import style
from kgflow.plots.latex import number_text
from kgflow.plots.panel import Panel, each_field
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


def _draw_box(axes: Axes, index: int, row: pd.Series, origin: float) -> None:
    axes.bxp(
        [{part: row[column] - origin for part, column in _BOX.items()}], [index + 1],
        widths=0.6, showfliers=False, patch_artist=True,
        boxprops={"facecolor": style.line_style(index)["color"], "edgecolor": "black", "linewidth": 0.7},
        medianprops={"color": "black"}, whiskerprops={"linewidth": 0.7}, capprops={"linewidth": 0.7},
    )  # fmt: skip


def _spread_about_medians(axes: Axes, rows: Sequence[pd.Series], size: str) -> None:
    """A scale that is logarithmic to both sides, down to the narrowest box or to what the solver resolves."""
    reach = max(max(row["max"] - row["median"], row["median"] - row["min"]) for row in rows)
    narrowest = min(max(row["iqr"], RESOLUTION * row["max"]) for row in rows if row["max"] > row["min"])
    top, bottom = math.ceil(math.log10(reach)), math.floor(math.log10(narrowest)) - 1
    stride = math.ceil((top - bottom) / 3)
    sizes = [10.0**power for power in range(top - top % stride, bottom, -stride)]
    axes.set_yscale("symlog", linthresh=10.0**bottom, linscale=0.5)
    axes.set(ylabel=f"{size} − its median", yticks=[*(-tick for tick in sizes), 0, *sizes])
    axes.set_ylim(-3 * 10.0**top, 3 * 10.0**top)
    axes.minorticks_off()
    for place, row in enumerate(rows, 1):
        extremes = [row["min"] - row["median"], row["max"] - row["median"]]
        axes.plot([place, place], extremes, ".", color="0.15", markersize=3)


@style.styled
def intensity_figure(panels: Sequence[Panel]) -> Figure:
    """Densities and box plots of |φ|.

    Around a soliton nearly every point lies in the vacuum. Linear scales would then show a spike and a flat box, so
    both become logarithmic.

    Args:
        panels: one for each result, from `make_panel`.

    Returns:
        A Matplotlib figure.

    Example:
        intensity_figure([make_panel(result)])
    """
    panels = each_field(panels)
    size = f"$|{panels[0].symbol}|$" if len({panel.field for panel in panels}) == 1 else "|field|"
    rows = [panel.tables["intensity"].iloc[0] for panel in panels]
    varying = [row for row in rows if row["max"] - row["min"] > RESOLUTION * row["max"]]
    highest = max(row["whisker_high"] for row in rows)
    is_peaked = any(row["iqr"] < _FLAT * max(highest, row["max"] / 2) for row in varying)
    columns = 2 if is_peaked else 4 if len(panels) == 4 else 3
    figure = style.new_figure(2.7 + 0.2 * math.ceil(len(panels) / columns))
    curves, boxes = figure.subplots(1, 2, width_ratios=[1.25, 1])
    entries = []
    for index, (panel, row) in enumerate(zip(panels, rows, strict=True)):
        intensity, density = (panel.tables["kde"][name].to_numpy() for name in ("intensity", "density"))
        smoothed = is_peaked and _is_comb(density)
        (line,) = curves.plot(intensity, _with_smooth_tail(density) if smoothed else density, **style.line_style(index))
        median = f", median {number_text(float(row['median']), 3)}".replace("-", "−") if is_peaked else ""
        remark = " (constant)" if np.isnan(density).all() else median + " (tail smoothed)" * smoothed
        entries.append((line, f"{index + 1}: {style.wrap(panel.label, 28, 1)}{remark}"))
        _draw_box(boxes, index, row, origin=row["median"] if is_peaked else 0.0)
    curves.set(xlabel=size, ylabel="density / its peak", ylim=(0, 1.04), xlim=(0, None))
    boxes.set(xlabel="scenario", ylabel=size, xlim=(0.3, len(panels) + 0.7))
    if is_peaked:
        curves.set(ylim=(_LEAST_DENSITY, 1.5), yscale="log")
        curves.minorticks_off()
        _spread_about_medians(boxes, rows, size)
    style.title(curves, 0, "Kernel density")
    style.title(boxes, 1, "Quartiles, 1.5 IQR and extremes" if is_peaked else "Median, quartiles and 1.5 IQR")
    for axes in (curves, boxes):
        axes.spines[["top", "right"]].set_visible(False)
    style.legend(figure, entries, columns)
    return figure
