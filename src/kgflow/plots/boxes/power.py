"""The figure of power spectra."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kgflow.analysis.statistics.power import power_spectrum
from kgflow.plots import style
from kgflow.plots.boxes.pictures import symbol
from kgflow.plots.colours import shades
from kgflow.plots.latex import number_text
from kgflow.plots.panel import by_label
from kgflow.storage.run import some_rows

_CURVES = 5
_DECADES = 12
_ROUNDING = 1e-26  # of the mean square


def waves_of(table: pd.DataFrame) -> pd.DataFrame | None:
    """The shells to draw, or None if the field is uniform. That at k = 0 has no place on a logarithmic axis."""
    waves = table[(table["k"] > 0) & (table["waves"] > 0)]
    return waves if waves["power"].max() > _ROUNDING * table["power"].max() else None


def frame_spectra(axes: Axes, waves: pd.DataFrame, quantity: str) -> None:
    top, (first, last) = waves["density"].max(), waves["k"].agg(["min", "max"])
    bottom = max(waves["density"].min() / 3, top / 10**_DECADES)
    axes.set(xscale="log", yscale="log", ylim=(bottom, 4 * top), xlim=(first, last))
    axes.set(xlabel="$|k|$", ylabel=f"power of {quantity} per unit $|k|$")
    axes.spines[["top", "right"]].set_visible(False)
    style.plain_ticks(axes.xaxis, 3 * last / first)


def draw_spectrum(axes: Axes, waves: pd.DataFrame, **appearance: Any) -> Any:
    return axes.plot(waves["k"], np.maximum(waves["density"], 1e-300), **appearance)[0]


def _draw(axes: Axes, table: pd.DataFrame, field: str) -> None:
    if (waves := waves_of(table)) is None:
        style.note(axes, "undefined: the field\nis uniform")
        return
    times = table["t"].unique()
    chosen = times[some_rows(times, _CURVES)].tolist()
    for t, appearance in zip(chosen, shades(len(chosen)), strict=True):
        draw_spectrum(axes, waves[waves["t"] == t], label=f"$t$ = {number_text(t, 3)}", **appearance)
    frame_spectra(axes, waves, symbol(field))
    axes.legend(fontsize=6.5, labelspacing=0.25, loc="best")


@style.styled
def power_spectrum_figure(tables: Any) -> Figure:
    """Power spectra against |k|, with a panel for each field of each table.

    Args:
        tables: a result or its table from `kgflow.analysis.power_spectrum`; a list of them; or a mapping from labels.

    Returns:
        A Matplotlib figure.

    Example:
        power_spectrum_figure({"Ring": result_2d})
    """
    parts = []
    for label, own in by_label(tables).items():
        label, table = own if isinstance(own, tuple) else (label, own)  # pairs allow the same label twice
        table = table if isinstance(table, pd.DataFrame) else power_spectrum(table)
        parts += [(str(label), *part) for part in table.groupby("field", sort=False)]
    figure, grid, characters = style.panel_grid(len(parts) or 1, aspect=0.8)
    if not parts:
        style.note(grid.pop(), "undefined: a radial grid\nhas no power spectrum")
    for index, (axes, (label, field, table)) in enumerate(zip(grid, parts, strict=True)):
        style.title(axes, index, label, characters)
        _draw(axes, table, str(field))
    return figure
