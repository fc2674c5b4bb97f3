"""Figures of a sweep's outcomes: escape speeds, the map over two keys, critical speeds and the windows' periods."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from kgflow.plots import style
from kgflow.plots.latex import with_uncertainty
from kgflow.plots.style import Entries
from kgflow.plots.sweeps import axis_name, cell_edges, first_slice, fixed_values, tick_few
from kgflow.support.arrays import Array

# The colour and the marker of each class.
_CLASSES: dict[str, tuple[Any, str]] = {
    "capture": ("0.86", "|"),
    "escape, 1 bounce": (style.COLOURS[0], "o"),
    "escape, 2 bounces": (style.COLOURS[1], "s"),
    "escape, 3 bounces": (style.COLOURS[2], "^"),
    "escape, 4 or more": (style.COLOURS[3], "D"),
    "no encounter": (style.COLOURS[7], "v"),
    "pass at once": (style.COLOURS[5], "o"),
    "pass after bouncing": (style.COLOURS[4], ">"),
    "escape of other kinks": ("#5e3c99", "P"),
    "more kinks": (style.COLOURS[6], "*"),
    "undecided": ("0.15", "x"),
    "failed or undefined": ("white", "+"),
}
_BY_FATE = {
    "multiple": "more kinks",
    "convert": "escape of other kinks",
    "capture": "capture",
    "undecided": "undecided",
}
_BY_BOUNCES = ["no encounter", "escape, 1 bounce", "escape, 2 bounces", "escape, 3 bounces", "escape, 4 or more"]
_MOST_PANELS = 6
_MOST_MISSING = 10  # consecutive windows


def _class_of(fate: Any, bounces: int) -> str:
    if fate == "pass":
        return "pass at once" if bounces <= 1 else "pass after bouncing"
    return _BY_BOUNCES[min(int(bounces), 4)] if fate == "reflect" else _BY_FATE.get(fate, "failed or undefined")


def _classes(table: pd.DataFrame) -> Array:
    """Each run's index in _CLASSES."""
    sweep_runs = zip(table["fate"], table["bounces"].fillna(0), strict=True)
    return np.array([list(_CLASSES).index(_class_of(*sweep_run)) for sweep_run in sweep_runs])


def _velocities(leaving: Any) -> list[float]:
    """The velocities of the kinks in a cell of the column `leaving`."""
    entries = (entry.split() for entry in leaving.split("; ")) if isinstance(leaving, str) and leaving else ()
    return [float(velocity) for kind, velocity in entries if kind != "lump"]


def _directions_matter(sweep_runs: pd.DataFrame) -> bool:
    """True unless all kinks leave in mirror pairs, or alone and the same way."""
    found = [velocities for velocities in map(_velocities, sweep_runs["leaving"]) if velocities]
    if all(len(velocities) == 1 for velocities in found):
        return len({velocities[0] > 0 for velocities in found}) > 1
    return any(abs(velocities[0] + velocities[-1]) > 1e-3 for velocities in found)


def _dots(axes: Axes, sweep_runs: pd.DataFrame, key: str, signed: bool) -> Entries:
    classes, entries = _classes(sweep_runs), []
    for index in np.unique(classes):
        name, part = list(_CLASSES)[index], sweep_runs[classes == index]
        points = [
            (x, v) for x, leaving in zip(part[key], part["leaving"], strict=True) for v in _velocities(leaving) or [0]
        ]
        x, velocities = np.transpose(points)
        colour, marker = _CLASSES[name]
        is_dot = marker not in "|x+"
        (dots,) = axes.plot(
            x, velocities if signed else np.abs(velocities), marker, rasterized=len(part) > 5000,
            color={"capture": "0.6", "failed or undefined": "black"}.get(name, colour),
            markersize=(1.7 if len(sweep_runs) > 500 else 2.8) if is_dot else 4, markeredgewidth=0 if is_dot else 0.6,
        )  # fmt: skip
        entries.append((dots, name))
    if "warnings" in sweep_runs and len(doubtful := sweep_runs[sweep_runs["warnings"].fillna("") != ""]):
        rug = axes.get_xaxis_transform()
        (marks,) = axes.plot(
            doubtful[key], np.full(len(doubtful), 0.99), "|", color="black", markersize=3, transform=rug
        )
        entries.append((marks, "has a warning"))
    return entries


def _outline_windows(axes: Axes, sweep_runs: pd.DataFrame, windows: pd.DataFrame, key: str, signed: bool) -> None:
    """Join the runs of each window, and number the two-bounce windows for as long as there is room."""
    room = np.ptp(sweep_runs[key]) / 55
    numbered: list[float] = []
    sweep_runs = sweep_runs[sweep_runs["outcome"] == "escape"].sort_values(key)
    windows = windows[windows["feature"] == "window"].sort_values(["bounces", "number"])
    for window in windows.to_dict("records"):
        # The runs' own edge lies within the uncertainty of one that was run again.
        slack = np.nan_to_num([window["low_uncertainty"], window["high_uncertainty"]]) * (
            window["error_basis"] == "rerun"
        )
        inside = sweep_runs[sweep_runs[key].between(window["low"] - slack[0], window["high"] + slack[1])]
        inside = inside[(inside["fate"] == window["fate"]) & (inside["bounces"] == window["bounces"])]
        found = [_velocities(leaving) for leaving in inside["leaving"]]
        if len(set(map(len, found))) != 1:
            continue
        velocities = np.array(found) if signed else np.abs(found)
        if len(inside) > 2 and window["bounces"] <= 2:
            colour = _CLASSES[_class_of(window["fate"], window["bounces"])][0]
            axes.plot(inside[key], velocities, color=colour, linewidth=0.5, zorder=1)
        if window["bounces"] == 2 and pd.notna(window["number"]):
            row, column = np.unravel_index(np.abs(velocities).argmax(), velocities.shape)
            peak = inside[key].iloc[row], velocities[row, column]
            room = math.inf if any(abs(peak[0] - other) < room for other in numbered) else room
            if room < math.inf:
                numbered.append(peak[0])
                offset = 0, math.copysign(7, peak[1])
                axes.annotate(
                    f"{window['number']:.0f}", peak, offset, textcoords="offset points", ha="center", va="center"
                )


@style.styled
def escape_figure(sweep_runs: pd.DataFrame, windows: pd.DataFrame, keys: Sequence[str]) -> Figure:
    """What leaves, against the first key. Runs from which nothing leaves lie at 0. A panel for each line."""
    key, others = keys[0], list(keys[1:])
    lines = [line for _, line in sweep_runs.groupby(others)] if others else [sweep_runs]
    lines = [lines[i] for i in np.unique(np.linspace(0, len(lines) - 1, _MOST_PANELS).round().astype(int))]
    columns = 1 if len(lines) < 4 else 2
    rows = math.ceil(len(lines) / columns)
    figure, signed, entries = style.new_figure(1.6 + 2 * rows), _directions_matter(sweep_runs), []
    for index, line in enumerate(lines):
        axes = figure.add_subplot(rows, columns, index + 1)
        own = windows[(windows[others] == line[others].iloc[0]).all(axis=1)]
        entries += _dots(axes, line, key, signed)
        _outline_windows(axes, line, own, key, signed)
        title = fixed_values(line, others)
        for critical in own[own["feature"] == "critical_speed"].to_dict("records"):
            mark = axes.axvline(critical["low"], color="0.4", linewidth=0.7, linestyle=style.DASHES[1])
            text = with_uncertainty(critical["low"], critical["low_uncertainty"])
            text += "" if critical["error_basis"] == "rerun" else f" ({critical['error_basis']})"
            entries.append((mark, "critical speed" if others else f"critical speed {text}"))
        if others:
            style.title(axes, index, title, 100 // columns)
        axes.set(xlabel=axis_name(key), ylabel="final velocity" if signed else "escape speed")
        axes.margins(x=0.02, y=0.07)
        axes.spines[["top", "right"]].set_visible(False)
    style.legend(figure, entries, marker_size=5)
    return figure


def _critical_curve(axes: Axes, critical: pd.DataFrame, key: str, **appearance: Any) -> Any:
    critical = critical.sort_values(key)
    return axes.errorbar(
        critical[key], critical["low"], critical["low_uncertainty"], marker="o", markersize=3, **appearance
    )


@style.styled
def critical_figure(windows: pd.DataFrame, keys: Sequence[str]) -> Figure:
    """The critical speed against the second key, with a curve for each value of any further ones."""
    critical, rest = windows[windows["feature"] == "critical_speed"], list(keys[2:])
    curves = [curve for _, curve in critical.groupby(rest)] if rest else [critical]
    figure = style.new_figure(3.2, 0.7 * style.WIDTH)
    axes, entries = figure.subplots(), []
    for index, curve in enumerate(curves[:: math.ceil(len(curves) / len(style.COLOURS))]):
        drawn = _critical_curve(axes, curve, keys[1], capsize=2, **style.line_style(index))
        entries += [(drawn, fixed_values(curve, rest))] * bool(rest)
    axes.set(xlabel=axis_name(keys[1]), ylabel="critical speed")
    axes.spines[["top", "right"]].set_visible(False)
    style.legend(figure, entries, columns=2)
    return figure


@style.styled
def map_figure(sweep_runs: pd.DataFrame, windows: pd.DataFrame, keys: Sequence[str]) -> Figure:
    """The outcome over the first two keys."""
    figure = style.new_figure(4.4)
    sweep_runs, axes, rest = first_slice(sweep_runs, keys), figure.subplots(), list(keys[2:])
    classes = sweep_runs.assign(kind=_classes(sweep_runs)).pivot(index=keys[1], columns=keys[0], values="kind")
    x, y = (cell_edges(axis.to_numpy(float)) for axis in (classes.columns, classes.index))
    colours = ListedColormap([colour for colour, _ in _CLASSES.values()])
    axes.pcolorfast(x, y, classes.to_numpy(float), cmap=colours, vmin=-0.5, vmax=len(_CLASSES) - 0.5)
    tick_few(axes, classes)
    present = [list(_CLASSES)[index] for index in np.unique(classes)]
    entries: Entries = [(Patch(facecolor=_CLASSES[name][0], edgecolor="0.4", linewidth=0.5), name) for name in present]
    own = windows[(windows["feature"] == "critical_speed") & (windows[rest] == sweep_runs[rest].iloc[0]).all(axis=1)]
    if len(own := own.sort_values(keys[1])):
        entries.append((axes.plot(own["low"], own[keys[1]], "o-", color="black", markersize=3)[0], "critical speed"))
    axes.set(xlabel=axis_name(keys[0]), ylabel=axis_name(keys[1]))
    axes.set_title(fixed_values(sweep_runs, rest), parse_math=False)
    style.legend(figure, entries)
    return figure


def timed_windows(windows: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The two-bounce windows of the first line that has enough of them to give a period."""
    timed, others = windows[windows["frequency"].notna() & windows["number"].notna()], list(keys[1:])
    return timed[(timed[[*others, "fate"]] == timed[[*others, "fate"]].iloc[0]).all(axis=1)] if len(timed) else timed


@style.styled
def periods_figure(timed: pd.DataFrame, keys: Sequence[str]) -> Figure:
    """The time between the bounces against the window's number, beside the slope that the nearest mode would give."""
    figure, timed = style.new_figure(3.4, 0.7 * style.WIDTH), timed.sort_values("number")
    gaps = (timed["number"].diff() > _MOST_MISSING).fillna(False).cumsum()
    timed = timed[gaps == 0] if (gaps == 0).sum() > 2 else timed  # a stray window would squeeze the others
    axes, numbers, intervals = figure.subplots(), timed["number"].to_numpy(float), timed["interval"].to_numpy(float)
    frequency, mode = timed[["frequency", "mode_frequency"]].iloc[0]
    (dots,) = axes.plot(numbers, intervals, "o", color=style.COLOURS[1], markersize=3.5)
    entries: Entries = [(dots, f"windows: ω = {frequency:.4g}")]
    every = np.arange(numbers.min(), numbers.max() + 1)
    line = intervals.mean() + 2 * np.pi / (mode if mode > 0 else frequency) * (every - numbers.mean())
    (drawn,) = axes.plot(every, line, color="0.3", linewidth=0.8, zorder=1)
    entries.append((drawn, f"bound mode: ω = {mode:.4g}" if mode > 0 else "fit; no bound mode"))
    if (missing := ~np.isin(every, numbers)).any():
        entries.append((axes.plot(every[missing], line[missing], "x", color="0.3", markersize=3.5)[0], "not found"))
    axes.set(xlabel="window number", ylabel="time between the bounces")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_title(fixed_values(timed, keys[1:]), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    style.legend(figure, entries, columns=3)
    return figure
