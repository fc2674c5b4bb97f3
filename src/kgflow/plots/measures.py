"""The measures of a sweep, a panel each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kgflow.analysis.statistics.laws import FittedLaw, errors_of, fits_of, is_bound
from kgflow.config.sweep import SEED, Threshold
from kgflow.plots import style
from kgflow.plots.colours import colour_map, shades
from kgflow.plots.latex import with_uncertainty
from kgflow.plots.sweeps import axis_name, first_slice, fixed_values
from kgflow.storage.run import some_rows

_MOST_CURVES = 6  # with more values of the second key, a map
_MARKERS = "osDvPX"


class Overlays(NamedTuple):
    """What is drawn on top of a measure's values."""

    errors: bool = True
    fit: bool = True


def _is_geometric(values: pd.Series) -> bool:
    """Whether they lie more evenly on a logarithmic axis, and span a decade."""
    distinct = np.unique(values)
    if len(distinct) < 3 or distinct[0] <= 0 or distinct[-1] < 10 * distinct[0]:
        return False
    plain, logarithmic = np.diff(distinct), np.diff(np.log(distinct))
    return bool(logarithmic.max() / logarithmic.min() < plain.max() / plain.min())


def _fit_text(fit: FittedLaw) -> str:
    value = with_uncertainty(fit.value, fit.error).replace("-", "−")
    law = {"slope": "line: slope", "growth_rate": "exponential: rate", "exponent": "power law: exponent"}[fit.fit]
    return f"{law} {value}"


def _best_fit(table: pd.DataFrame, key: str, name: str) -> FittedLaw | None:
    """The law that fits best, if any does. Values that are spaced for a logarithmic axis ask for a power law."""
    fits = [fit for fit in fits_of(table, key, name) if not fit.note and abs(fit.value) > 2 * fit.error]
    prefers_power = _is_geometric(table[key])
    return min(fits, key=lambda fit: (prefers_power and fit.fit != "exponent", round(fit.misfit, 6)), default=None)


def _curve(
    axes: Axes, table: pd.DataFrame, key: str, name: str, appearance: dict[str, Any], shown: Overlays
) -> tuple[Any, str]:
    """Draws one line of runs, joined by their fit if they have one. Returns its handle, and the fit in words."""
    table, colour = table.sort_values(key), appearance["color"]
    bound, size = is_bound(table, name), 3.5 if len(table) < 60 else 1.5
    (handle,) = axes.plot(table[key], table[name].mask(bound), markersize=size, **appearance)
    if shown.errors and (errors := errors_of(table, name)) is not None:
        axes.errorbar(
            table[key], table[name], errors.mask(bound), fmt="none", ecolor=colour, capsize=size / 2, elinewidth=0.8
        )
    axes.plot(table[key][bound], table[name][bound], "^", color=colour, markerfacecolor="none", markersize=5)
    if not shown.fit or (fit := _best_fit(table, key, name)) is None:
        return handle, ""
    first, last = table[key][table[name].notna()].agg(["min", "max"])
    x = np.geomspace(first, last, 200) if fit.fit == "exponent" else np.linspace(first, last, 200)
    handle.set_linestyle("")
    (line,) = axes.plot(x, fit(x), color=colour, linewidth=0.8, zorder=1)
    return (handle, line), _fit_text(fit)


def draw_lines(
    axes: Axes, table: pd.DataFrame, keys: Sequence[str], name: str, shown: Overlays, colormap: str | None = None
) -> style.Entries:
    """A measure against the first key, with a line for each value of the second. Returns the legend's entries."""
    lines, entries = list(table.groupby(keys[1])) if len(keys) > 1 else [(None, table)], []
    styles = shades(len(lines), colormap) if colormap else map(style.line_style, range(len(lines)))
    for (value, part), marker, appearance in zip(lines, _MARKERS, styles, strict=False):
        handle, fit = _curve(axes, part, keys[0], name, appearance | {"marker": marker}, shown)
        words = "; ".join(filter(None, ["" if value is None else f"{axis_name(keys[1])} = {value:g}", fit]))
        entries += [(handle, words)] if words else []
    errors = errors_of(table, name)
    reach = 0 if errors is None or not shown.errors else errors.fillna(0)
    low, high = (table[name] - reach).min(), (table[name] + reach).max()
    if _is_geometric(table[keys[0]]):
        axes.set_xscale("log")
        style.plain_ticks(axes.xaxis, table[keys[0]].max() / table[keys[0]].min())
    if low > 0 and high > (1.5 if axes.get_xscale() == "log" else 1e3) * low:
        axes.set_yscale("log")
        style.plain_ticks(axes.yaxis, high / low)
    else:
        axes.set_ylim(style.limits(low, high))
    axes.set_ylabel(name, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    if is_bound(table, name).any():
        entries.append((Line2D([], [], ls="", marker="^", color="0.3", markerfacecolor="none"), "a lower bound"))
    return entries


def _map(axes: Axes, table: pd.DataFrame, keys: Sequence[str], name: str, colormap: str | None) -> None:
    values = table.pivot(index=keys[1], columns=keys[0], values=name)
    mesh = axes.pcolormesh(
        values.columns,
        values.index,
        values.to_numpy(float),
        shading="nearest",
        rasterized=True,
        cmap=colour_map(colormap or "viridis"),
    )
    mesh.set_clim(style.limits(table[name].min(), table[name].max(), margin=0))
    axes.figure.colorbar(mesh, ax=axes).set_label(name, parse_math=False)
    axes.set_ylabel(axis_name(keys[1]), parse_math=False)


def _seeds(axes: Axes, outcomes: pd.DataFrame, name: str) -> style.Entries:
    """Each run, and a band for their mean and its standard error."""
    entries = draw_lines(axes, outcomes, [SEED], name, Overlays(fit=False))
    values = outcomes.drop_duplicates(SEED)[name].astype(float)
    axes.set(xscale="linear")
    axes.lines[0].set_linestyle("")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if np.isfinite(error := values.sem()):
        axes.axhline(mean := values.mean(), color=style.COLOURS[1], linewidth=0.8)
        band = axes.axhspan(mean - error, mean + error, color=style.COLOURS[1], alpha=0.25, linewidth=0)
        entries.append((band, f"mean {with_uncertainty(mean, error)}".replace("-", "−") if error else "mean"))
    return entries


def is_map(table: pd.DataFrame, keys: Sequence[str]) -> bool:
    return len(keys) > 1 and table[keys[1]].nunique() > _MOST_CURVES


def draw_measure(
    axes: Axes, table: pd.DataFrame, keys: Sequence[str], name: str, shown: Overlays, colormap: str | None = None
) -> style.Entries:
    """A measure over the first two keys of a table that has one row for each of their values."""
    axes.set_xlabel(axis_name(keys[0]), parse_math=False)
    if table[name].isna().all():
        style.note(axes, f"{name} is undefined")
    elif is_map(table, keys):
        _map(axes, table, keys, name, colormap)
    else:
        return (
            _seeds(axes, table, name) if keys[0] == SEED else draw_lines(axes, table, keys[:2], name, shown, colormap)
        )
    return []


def measure_title(table: pd.DataFrame, keys: Sequence[str], name: str) -> str:
    parts = [
        f"{name} against {' and '.join(map(axis_name, keys[: 1 + is_map(table, keys)]))}",
        fixed_values(table, keys[2:]),
    ]
    parts += [f"mean of {table['seeds'].max()} seeds"] if f"{name}_standard_error" in table else []
    return ", ".join(filter(None, parts))


def mark_thresholds(axes: Axes, windows: pd.DataFrame, level: float) -> style.Entries:
    axes.axhline(level, color="0.6", linewidth=0.6, zorder=0)
    entries: style.Entries = []
    found = windows[windows["feature"] == "threshold"]
    for value, uncertainty in found[["low", "low_uncertainty"]].to_numpy(float):
        line = axes.axvline(value, color="0.3", linewidth=0.7, linestyle=style.DASHES[1])
        entries.append(
            (
                line,
                f"crosses {level:g} at {with_uncertainty(value, uncertainty)}"
                if len(found) == 1
                else f"crosses {level:g}",
            )
        )
    return entries


@style.styled
def measures_figure(
    table: pd.DataFrame,
    keys: Sequence[str],
    names: Sequence[str],
    threshold: tuple[Threshold, pd.DataFrame] | None = None,
) -> Figure:
    """Each measure against the first key, for each value of the second, and at the first value of any others.

    `table` is a sweep's outcomes, or its means over the seeds. A `threshold` comes with the sweep's windows.
    """
    table = first_slice(table, keys)
    figure, grid, characters = style.panel_grid(len(names), aspect=0.62 if len(names) == 1 else 0.75)
    for index, (axes, name) in enumerate(zip(grid, names, strict=True)):
        style.title(axes, index, measure_title(table, keys, name), characters + 10)
        entries = draw_measure(axes, table, keys, name, Overlays())
        if threshold and threshold[0].measure == name and not is_map(table, keys):
            entries += mark_thresholds(axes, threshold[1], threshold[0].level)
        style.legend(axes, entries)
    return figure


@style.styled
def survival_figure(survival: pd.DataFrame, means: pd.DataFrame, keys: Sequence[str]) -> Figure:
    """The share of runs that have not yet crossed, beside the exponential of their rate.

    `keys` tell the ensembles apart.
    """
    parts = list(survival.groupby("measure", sort=False))
    figure, grid, characters = style.panel_grid(len(parts), aspect=0.62 if len(parts) == 1 else 0.75)
    for index, (axes, (name, part)) in enumerate(zip(grid, parts, strict=True)):
        rows, entries = means.iloc[some_rows(np.arange(len(means), dtype=float), _MOST_CURVES)], []
        for number in range(len(rows)):
            row, colour = rows.iloc[[number]], style.COLOURS[number]
            own = part[(part[list(keys)] == row[list(keys)].iloc[0]).all(axis=1)]
            if own.empty:
                continue
            t, share, error = (own[column].to_numpy(float) for column in ("t", "survival", "standard_error"))
            rate, rate_error = row[[f"{name}_rate", f"{name}_rate_standard_error"]].iloc[0]
            (steps,) = axes.step(t, share, where="post", color=colour)
            axes.fill_between(t, share - error, share + error, step="post", color=colour, alpha=0.2, linewidth=0)
            (law,) = axes.plot(
                t[[0, -1]], np.exp(-rate * (t[[0, -1]] - t[0])), color="0.2", linewidth=0.7, linestyle=style.DASHES[1]
            )
            entries.append(
                (
                    steps,
                    "; ".join(filter(None, [fixed_values(row, keys), f"rate {with_uncertainty(rate, rate_error)}"])),
                )
            )
        least = part["survival"][part["survival"] > 0].min()
        axes.set(yscale="log", ylim=(0.7 * least, 1.1), xlabel="$t$", ylabel="share that has not crossed")
        style.plain_ticks(axes.yaxis, 1.1 / (0.7 * least))
        axes.spines[["top", "right"]].set_visible(False)
        style.title(axes, index, f"Survival until {name}, {means['seeds'].max()} seeds", characters)
        style.legend(axes, entries + [(law, "exponential at that rate")] * bool(entries))
    return figure
