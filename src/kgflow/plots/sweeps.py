"""Figures of a sweep."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from kgflow.plots import style
from kgflow.support.arrays import Array

_CLASSES: dict[str, Any] = {
    "capture": "0.86",
    "escape, 1 bounce": style.COLOURS[0],
    "escape, 2 bounces": style.COLOURS[1],
    "escape, 3 bounces": style.COLOURS[2],
    "escape, 4 or more": style.COLOURS[3],
    "escape, no bounce": style.COLOURS[4],
    "escape of other kinks": style.COLOURS[5],
    "several pairs": style.COLOURS[6],
    "undecided": "0.15",
    "failed": "white",
}
_MARKERS = "|os^DvP*x+"
_SUMMARIES = ["energy", "momentum", "peak", "rms", "shannon", "energy_error"]


def _class_of(status: str, outcome: str, fate: str | None, bounces: int) -> str:
    if status == "failed":
        return "failed"
    if outcome != "escape":
        return outcome
    if fate == "multiple":
        return "several pairs"
    if fate == "convert":
        return "escape of other kinks"
    names = {0: "no bounce", 1: "1 bounce", 2: "2 bounces", 3: "3 bounces"}
    return f"escape, {names.get(int(bounces), '4 or more')}"


def _classes(table: pd.DataFrame) -> Array:
    """Each member's index in _CLASSES."""
    fates = table["fate"] if "fate" in table else [None] * len(table)
    members = zip(table["status"], table["outcome"], fates, table["bounces"].fillna(0), strict=True)
    return np.array([list(_CLASSES).index(_class_of(*member)) for member in members])


def _axis_name(key: str) -> str:
    return "impact speed" if key == "initial.velocity" else key


def _edges(centres: Array) -> Array:
    if len(centres) == 1:
        return centres[0] + np.array([-0.05, 0.05]) * (abs(centres[0]) or 1)
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _speeds(members: pd.DataFrame, key: str) -> tuple[list[float], list[float]]:
    """A point for each pair that leaves, and one at 0 for a member without any."""
    values, speeds = [], []
    for member in members.to_dict("records"):
        pairs = [float(np.nan_to_num(member["escape_velocity"]))]
        if member.get("fate") == "multiple":
            pairs = [float(speed) for speed in member["pair_velocities"].split()]
        values += [member[key]] * len(pairs)
        speeds += pairs
    return values, speeds


@style.styled
def escape_figure(members: pd.DataFrame, windows: pd.DataFrame, key: str) -> Figure:
    """Escape speed against the varied key, coloured by bounces. Other outcomes lie along the bottom."""
    figure = style.new_figure(3.6)
    axes, classes, entries = figure.subplots(), _classes(members), []
    for index in np.unique(classes):
        name, part = list(_CLASSES)[index], members[classes == index]
        colour = {"capture": "0.6", "failed": "black"}.get(name, _CLASSES[name])
        (dots,) = axes.plot(
            *_speeds(part, key), _MARKERS[index], color=colour, rasterized=len(part) > 5000,
            markersize=2 if name.startswith("escape") and len(members) > 100 else 5,
            markeredgewidth=0 if name.startswith("escape") else 0.6,
        )  # fmt: skip
        entries.append((dots, name))
    if len(critical := windows[windows["feature"] == "critical_speed"]) == 1:
        speed, uncertainty = critical[["low", "low_uncertainty"]].iloc[0]
        line = axes.axvline(speed, color="0.4", linewidth=0.7, linestyle=style.DASHES[1])
        entries.append((line, f"critical speed {speed:.4f} ± {max(uncertainty, 1e-4):.4f}"))
    axes.set(xlabel=_axis_name(key), ylabel="escape speed")
    axes.spines[["top", "right"]].set_visible(False)
    style.legend(figure, entries, marker_size=5)
    return figure


@style.styled
def centre_figure(values: Array, t: Array, phi: Array, key: str, colormap: str = "RdBu_r") -> Figure:
    """φ(0, t) over the varied key and time. Each band is a bounce."""
    figure = style.new_figure(4.4)
    axes, blank = figure.subplots(), "0.8"
    colours = matplotlib.colormaps[colormap].with_extremes(bad=blank)
    known = phi[np.isfinite(phi)]
    if not len(known):
        style.note(axes, "undefined: no member has a field at x = 0")
        return figure
    low, high = style.limits(known.min(), known.max(), margin=0.12)
    mesh = axes.pcolorfast(_edges(values), _edges(t), np.ma.masked_invalid(phi.T), cmap=colours, vmin=low, vmax=high)
    axes.set(xlabel=_axis_name(key), ylabel="$t$", ylim=t[[0, -1]])
    figure.colorbar(mesh, aspect=30, pad=0.02, label=r"$\phi(0, t)$")
    style.legend(figure, [(Patch(color=blank), "stopped: the outcome was certain")] * (len(known) < phi.size))
    return figure


def _first_slice(members: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The members with the first value of every key past the second."""
    rest = list(keys[2:])
    return members[(members[rest] == members[rest].iloc[0]).all(axis=1)].drop_duplicates(list(keys[:2]))


@style.styled
def map_figure(members: pd.DataFrame, keys: Sequence[str]) -> Figure:
    """The outcome over the first two keys."""
    figure = style.new_figure(4.4)
    members, axes = _first_slice(members, keys), figure.subplots()
    classes = members.assign(kind=_classes(members)).pivot(index=keys[1], columns=keys[0], values="kind")
    x, y = (_edges(axis.to_numpy(float)) for axis in (classes.columns, classes.index))
    colours = ListedColormap(list(_CLASSES.values()))
    axes.pcolorfast(x, y, classes.to_numpy(float), cmap=colours, vmin=-0.5, vmax=len(_CLASSES) - 0.5)
    axes.set(xlabel=_axis_name(keys[0]), ylabel=_axis_name(keys[1]))
    present = [list(_CLASSES)[index] for index in np.unique(classes)]
    style.legend(figure, [(Patch(facecolor=_CLASSES[name], edgecolor="0.4", linewidth=0.5), name) for name in present])
    return figure


@style.styled
def summary_figure(members: pd.DataFrame, keys: Sequence[str]) -> Figure:
    """Each member's final state against the first key, or over the first two."""
    figure, grid, _ = style.panel_grid(len(_SUMMARIES), aspect=0.85)
    members = _first_slice(members, keys).reindex(columns=[*keys, *_SUMMARIES]).sort_values(keys[0])
    for index, (axes, name) in enumerate(zip(grid, _SUMMARIES, strict=True)):
        style.title(axes, index, name.replace("_", " ") if name == "energy_error" else f"final {name}")
        axes.set_xlabel(keys[0])
        if members[name].isna().all():
            style.note(axes, "undefined")
        elif len(keys) == 1:
            axes.plot(
                members[keys[0]],
                members[name],
                "o-" if len(members) < 60 else "-",
                color=style.COLOURS[0],
                markersize=3,
            )
            axes.set_ylim(style.limits(members[name].min(), members[name].max()))
        else:
            values = members.pivot(index=keys[1], columns=keys[0], values=name)
            x, y = (_edges(axis.to_numpy(float)) for axis in (values.columns, values.index))
            figure.colorbar(axes.pcolorfast(x, y, values.to_numpy(float), cmap="viridis"), ax=axes)
            axes.set_ylabel(keys[1])
    return figure
