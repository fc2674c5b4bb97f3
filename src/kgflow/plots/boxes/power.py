"""The figure of power spectra."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from kgflow.plots import style
from kgflow.plots.boxes.pictures import some_rows, symbol
from kgflow.plots.colours import colour_map
from kgflow.plots.latex import number_text

_CURVES = 5
_DECADES = 12
_ROUNDING = 1e-26  # of the mean square


def _draw(axes: Axes, table: pd.DataFrame) -> None:
    """The shell at k = 0, which holds the field's mean, has no place on a logarithmic axis."""
    waves, times = table[(table["k"] > 0) & (table["waves"] > 0)], table["t"].unique()
    if not waves["power"].max() > _ROUNDING * table["power"].max():
        style.note(axes, "undefined: the field\nis uniform")
        return
    chosen, top = times[some_rows(times, _CURVES)], waves["density"].max()
    for index, (t, shade) in enumerate(zip(chosen.tolist(), np.linspace(0, 0.85, len(chosen)), strict=True)):
        part, appearance = waves[waves["t"] == t], style.line_style(index) | {"color": colour_map("viridis")(shade)}
        axes.plot(part["k"], np.maximum(part["density"], 1e-300), label=f"$t$ = {number_text(t, 3)}", **appearance)
    bottom = max(waves["density"].min() / 3, top / 10**_DECADES)
    axes.set(xscale="log", yscale="log", ylim=(bottom, 4 * top), xlim=(waves["k"].min(), waves["k"].max()))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if waves["k"].max() < 300 * waves["k"].min() else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(fontsize=6.5, labelspacing=0.25, loc="best")


@style.styled
def power_spectrum_figure(tables: Mapping[str, pd.DataFrame] | Iterable[tuple[str, pd.DataFrame]]) -> Figure:
    """Power spectra against |k|, with a panel for each field of each table.

    Args:
        tables: those of `kgflow.analysis.power_spectrum`, by their labels.

    Returns:
        A Matplotlib figure.

    Example:
        power_spectrum_figure({"Ring": power_spectrum(result_2d)})
    """
    labelled = tables.items() if isinstance(tables, Mapping) else tables
    parts = [(label, *part) for label, table in labelled for part in table.groupby("field", sort=False)]
    figure, grid, characters = style.panel_grid(len(parts), aspect=0.8)
    for index, (axes, (label, field, table)) in enumerate(zip(grid, parts, strict=True)):
        style.title(axes, index, label, characters)
        axes.set(xlabel="$|k|$", ylabel=f"power of {symbol(str(field))} per unit $|k|$")
        axes.spines[["top", "right"]].set_visible(False)
        _draw(axes, table)
    return figure
