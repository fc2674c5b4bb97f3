"""Figures that suit any sweep: the field at the probe, and the final statistics."""

import re
from collections.abc import Sequence

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from kgflow.plots import style
from kgflow.plots.symbols import math_symbol, symbol
from kgflow.support.arrays import Array

_OF_EACH_FIELD = ("peak", "rms", "shannon")


def axis_name(key: str) -> str:
    """A dotted key in words. It holds only names that the config has checked, so no formula can be in it."""
    if key == "initial.velocity":
        return "initial velocity"
    if item := re.fullmatch(r"initial\.items\.(\d+)\.(.+)", key):
        return f"{item[2]} of item {item[1]}"
    words = re.sub(r"^(potential\.)?parameters\.|^potential\.", "", key)
    return words.replace("grid.boundary.", "").replace(".value", " boundary value").replace(".", " ")


def fixed_values(sweep_runs: pd.DataFrame, keys: Sequence[str]) -> str:
    return ", ".join(f"{axis_name(key)} = {sweep_runs[key].iloc[0]:g}" for key in keys)


def cell_edges(centres: Array) -> Array:
    if len(centres) == 1:
        return centres[0] + np.array([-0.05, 0.05]) * (abs(centres[0]) or 1)
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def tick_few(axes: Axes, cells: pd.DataFrame) -> None:
    """Where a map has few rows or columns, ticks between them would name values that no run has."""
    for axis, values in ((axes.xaxis, cells.columns), (axes.yaxis, cells.index)):
        if len(values) <= 5:
            axis.set_ticks(values.to_numpy(float))


@style.styled
def centre_figure(
    values: Array,
    t: Array,
    phi: Array,
    key: str,
    colormap: str = "RdBu_r",
    place: Sequence[float] = (0.0,),
    title: str = "",
    field: str = "phi",
) -> Figure:
    """A field at one `place`, which is empty if it differs between runs, over the varied key and time."""
    figure = style.new_figure(4.4)
    axes, blank = figure.subplots(), "0.8"
    colours = matplotlib.colormaps[colormap].with_extremes(bad=blank)
    known = phi[np.isfinite(phi)]
    if not len(known):
        style.note(axes, "undefined: every run failed")
        return figure
    low, high = style.limits(known.min(), known.max(), margin=0.1)
    x, y = cell_edges(values), cell_edges(t)
    if np.allclose(np.diff(x), x[1] - x[0]):
        x, y = x[[0, -1]], y[[0, -1]]  # a plain image, which is smoothed where it is shrunk
    mesh = axes.pcolorfast(x, y, np.ma.masked_invalid(phi.T), cmap=colours, vmin=low, vmax=high)
    axes.set(xlabel=axis_name(key), ylabel="$t$", ylim=t[[0, -1]])
    axes.set_title(title, parse_math=False)
    where = ", ".join(f"{own:z.4g}" for own in place) or r"\mathrm{probe}"
    figure.colorbar(mesh, aspect=30, pad=0.02, label=f"${math_symbol(field)}({where}, t)$")
    style.legend(figure, [(Patch(color=blank), "failed, or past its end")] * (len(known) < phi.size))
    return figure


def first_slice(sweep_runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The runs with the first value of every key past the second."""
    rest = list(keys[2:])
    return sweep_runs[(sweep_runs[rest] == sweep_runs[rest].iloc[0]).all(axis=1)].drop_duplicates(list(keys[:2]))


def _summaries(fields: Sequence[str]) -> dict[str, str]:
    """The titles of the columns that are drawn."""
    whole = {"energy": "final energy", "momentum": "final momentum"}
    if len(fields) == 1:
        return whole | {name: f"final {name}" for name in _OF_EACH_FIELD} | {"energy_error": "energy error"}
    each = {
        f"{name}_{field}" if index else name: f"final {name} of {symbol(field)}"
        for index, field in enumerate(fields)
        for name in _OF_EACH_FIELD
    }
    return whole | {"energy_error": "energy error"} | each


@style.styled
def summary_figure(sweep_runs: pd.DataFrame, keys: Sequence[str], fields: Sequence[str] = ("phi",)) -> Figure:
    """Each run's final state against the first key, or over the first two."""
    titles = _summaries(fields)
    figure, grid, _ = style.panel_grid(len(titles), aspect=0.85)
    if "momentum_y" in sweep_runs:
        components = sweep_runs[[name for name in ("momentum", "momentum_y", "momentum_z") if name in sweep_runs]]
        sweep_runs = sweep_runs.assign(momentum=np.linalg.norm(components.to_numpy(float), axis=1))
        titles["momentum"] = "final |momentum|"
    sweep_runs = first_slice(sweep_runs, keys).reindex(columns=[*keys, *titles]).sort_values(keys[0])
    for index, (axes, name) in enumerate(zip(grid, titles, strict=True)):
        style.title(axes, index, titles[name])
        axes.set_xlabel(axis_name(keys[0]))
        if sweep_runs[name].isna().all():
            style.note(axes, "undefined")
        elif len(keys) == 1:
            axes.plot(
                sweep_runs[keys[0]],
                sweep_runs[name],
                "o-" if len(sweep_runs) < 60 else "-",
                color=style.COLOURS[0],
                markersize=3,
            )
            axes.set_ylim(style.limits(sweep_runs[name].min(), sweep_runs[name].max()))
        else:
            values = sweep_runs.pivot(index=keys[1], columns=keys[0], values=name)
            x, y = (cell_edges(axis.to_numpy(float)) for axis in (values.columns, values.index))
            figure.colorbar(axes.pcolorfast(x, y, values.to_numpy(float), cmap="viridis"), ax=axes)
            axes.set_ylabel(axis_name(keys[1]))
            tick_few(axes, values)
    return figure
