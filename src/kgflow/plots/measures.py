"""The measures of a sweep, a panel each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from kgflow.plots import style
from kgflow.plots.sweeps import axis_name

_MOST_CURVES = 6  # with more values of the second key, a map
_MARKERS = "osDvPX"


def _errors(table: pd.DataFrame, name: str) -> pd.Series | None:
    return table.get(f"{name}_standard_error", table.get(f"{name}_error"))


def _is_bound(table: pd.DataFrame, name: str) -> pd.Series:
    notes = table.get(f"{name}_note", pd.Series("", table.index))
    return notes.astype(str).str.contains("Only a lower bound")


def _is_geometric(values: pd.Series) -> bool:
    """Whether they lie more evenly on a logarithmic axis, and span a decade."""
    distinct = np.unique(values)
    if len(distinct) < 3 or distinct[0] <= 0 or distinct[-1] < 10 * distinct[0]:
        return False
    plain, logarithmic = np.diff(distinct), np.diff(np.log(distinct))
    return bool(logarithmic.max() / logarithmic.min() < plain.max() / plain.min())


def _plain_ticks(axis: Axis, ratio: float) -> None:
    """On a logarithmic axis of few decades, 20 and 50 in place of 2 × 10¹."""
    if ratio < 1e3:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def _curve(axes: Axes, table: pd.DataFrame, key: str, name: str, index: int) -> Line2D:
    table, appearance = table.sort_values(key), style.line_style(index)
    bound, size = _is_bound(table, name), 3.5 if len(table) < 60 else 1.5
    (line,) = axes.plot(table[key], table[name].mask(bound), marker=_MARKERS[index], markersize=size, **appearance)
    if (errors := _errors(table, name)) is not None:
        axes.errorbar(
            table[key], table[name], errors.mask(bound), fmt="none", ecolor=appearance["color"], capsize=size / 2
        )
    axes.plot(
        table[key][bound], table[name][bound], "^", color=appearance["color"], markerfacecolor="none", markersize=5
    )
    return line


def _curves(axes: Axes, table: pd.DataFrame, keys: Sequence[str], name: str) -> list[tuple[Any, str]]:
    """Returns the legend's entries."""
    entries = []
    for index, (value, part) in enumerate(table.groupby(keys[1]) if len(keys) > 1 else [(None, table)]):
        line = _curve(axes, part, keys[0], name, index)
        entries += [] if value is None else [(line, f"{axis_name(keys[1])} = {value:g}")]
    errors = _errors(table, name)
    reach = 0 if errors is None else errors.fillna(0)
    low, high = (table[name] - reach).min(), (table[name] + reach).max()
    if _is_geometric(table[keys[0]]):
        axes.set_xscale("log")
        _plain_ticks(axes.xaxis, table[keys[0]].max() / table[keys[0]].min())
    if axes.get_xscale() == "log" and low > 0 and high > 2.5 * low:
        axes.set_yscale("log")
        _plain_ticks(axes.yaxis, high / low)
    else:
        axes.set_ylim(style.limits(low, high))
    axes.set_ylabel(name, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    if _is_bound(table, name).any():
        entries.append((Line2D([], [], ls="", marker="^", color="0.3", markerfacecolor="none"), "a lower bound"))
    return entries


def _map(figure: Figure, axes: Axes, table: pd.DataFrame, keys: Sequence[str], name: str) -> None:
    values = table.pivot(index=keys[1], columns=keys[0], values=name)
    mesh = axes.pcolormesh(values.columns, values.index, values.to_numpy(float), shading="nearest", rasterized=True)
    mesh.set_clim(style.limits(table[name].min(), table[name].max(), margin=0))
    figure.colorbar(mesh, ax=axes).set_label(name, parse_math=False)
    axes.set_ylabel(axis_name(keys[1]), parse_math=False)


def _panels(table: pd.DataFrame, keys: Sequence[str], names: Sequence[str]) -> tuple[Figure, list[Axes], list[Any]]:
    figure, grid, characters = style.panel_grid(len(names))
    entries = []
    for index, (axes, name) in enumerate(zip(grid, names, strict=True)):
        if len(names) > 1:
            style.title(axes, index, name, characters)
        axes.set_xlabel(axis_name(keys[0]), parse_math=False)
        if table[name].isna().all():
            style.note(axes, f"{name} is undefined")
        elif len(keys) > 1 and table[keys[1]].nunique() > _MOST_CURVES:
            _map(figure, axes, table, keys, name)
        else:
            entries += _curves(axes, table, keys, name)
    return figure, grid, entries


def _words(text: str) -> tuple[Line2D, str]:
    return Line2D([], [], linestyle=""), text


@style.styled
def measures_figure(table: pd.DataFrame, keys: Sequence[str], names: Sequence[str]) -> Figure:
    """Each measure against the first key, for each value of the second, and at the first value of any others.

    `table` is a sweep's outcomes, or its means over the seeds.
    """
    held = table[list(keys[2:])].iloc[0]
    table = table[(table[held.index] == held).all(axis=1)].drop_duplicates(list(keys[:2]))
    figure, _, entries = _panels(table, keys[:2], names)
    entries += [_words(f"at {axis_name(key)} = {value:g}") for key, value in held.items()]
    if f"{names[0]}_standard_error" in table:
        entries.append(_words(f"mean ± standard error of {table['seeds'].max()} seeds"))
    style.legend(figure, entries, columns=3)
    return figure


@style.styled
def seeds_figure(outcomes: pd.DataFrame, means: pd.DataFrame, names: Sequence[str]) -> Figure:
    """For a sweep over the seed alone: each run, and a band for their mean and its standard error."""
    figure, grid, entries = _panels(outcomes, ["seed"], names)
    for axes, name in zip(grid, names, strict=True):
        mean, error = means[[name, f"{name}_standard_error"]].iloc[0]
        if np.isfinite(error):
            axes.lines[0].set_linestyle("")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.axhline(mean, color=style.COLOURS[1], linewidth=0.8)
            band = axes.axhspan(mean - error, mean + error, color=style.COLOURS[1], alpha=0.25, linewidth=0)
            entries.append((band, "mean ± standard error"))
    style.legend(figure, entries)
    return figure
