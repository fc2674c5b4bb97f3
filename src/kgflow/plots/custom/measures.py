"""Plots of measures: their `curves` against time, and their values over a `sweep`."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from kgflow.config.measure import CROSSINGS, FITS, Measure
from kgflow.config.values import clipped
from kgflow.plots import style
from kgflow.plots.colours import scale_of
from kgflow.plots.custom.canvas import Canvas, Drawn
from kgflow.plots.custom.views import joined
from kgflow.plots.latex import with_uncertainty
from kgflow.plots.measures import Overlays, draw_measure, is_map, measure_title
from kgflow.plots.sweeps import first_slice
from kgflow.plots.symbols import formula_text
from kgflow.storage.run import some_rows

_MOST_IN_A_LEGEND, _MOST_FITS = 12, 4
_GUIDE_GAP = 1.2  # the factor by which a fitted slope is drawn above its signal


class CurveLine(NamedTuple):
    """One measure of one scenario, or of one run or ensemble of a sweep."""

    source: str  # what the legend calls that
    name: str
    rows: pd.DataFrame  # those of curves.csv
    measure: Measure | None = None
    value: float = math.nan  # and the error, of the measure itself
    error: float = math.nan


def _signal_text(line: CurveLine) -> str:
    """A measure's name will do for its signal, unless it names a time, a rate or some other number."""
    measure = line.measure
    if measure is None or measure.take == "last":
        return line.name
    formula = formula_text(measure.formula)
    if measure.over is None:
        return f"{formula} at {', '.join(f'{own:g}' for own in measure.place(1))}"
    return f"{measure.over.replace('_', ' ')} of {formula}"


def _draw_fit(axes: Axes, line: CurveLine, colour: Any) -> style.Entries:
    """A fitted slope, as a guide above the signal, or the time of a crossing."""
    measure, (t, signal) = line.measure, line.rows[["t", "value"]].to_numpy(float).T
    if measure is None or math.isnan(line.value) or not len(t):
        return []
    text = with_uncertainty(line.value, line.error).replace("-", "−")
    if measure.take in CROSSINGS and "seeds" in line.rows:  # a mean curve need not cross at the mean time
        return []
    if measure.take in CROSSINGS:
        (mark,) = axes.plot(line.value, measure.level or 0.0, "o", color=colour, markerfacecolor="white", zorder=4)
        return [(mark, f"{measure.take.replace('_', ' ')} {measure.level:g} at t = {text}".replace(" -", " −"))]
    start, stop = measure.window(t[0], t[-1])
    inside = (start <= t) & (t <= stop) & (np.abs(signal) > 0)
    if measure.take not in FITS or inside.sum() < 2:
        return []
    u = np.log(t[inside]) if measure.take == "exponent" else t[inside]
    offset = np.max(np.log(np.abs(signal[inside])) - line.value * u) + (
        math.log(_GUIDE_GAP) if axes.get_yscale() == "log" else 0
    )
    sign = -1 if (signal[inside] < 0).all() else 1
    (guide,) = axes.plot(
        t[inside], sign * np.exp(offset + line.value * u), color=colour, linewidth=0.7, linestyle=(0, (2, 2))
    )
    return [(guide, f"{measure.take.replace('_', ' ')} {text}")]


def _usual_scales(lines: Sequence[CurveLine]) -> tuple[str | None, str | None]:
    """The axes on which the lines' own law is straight."""
    takes = {line.measure.take if line.measure else "" for line in lines}
    is_positive = all((line.rows["value"].dropna() >= 0).all() for line in lines)
    if len(takes) > 1 or not is_positive or not takes <= set(FITS):
        return None, None
    return "log" if takes == {"exponent"} else None, "log"


def curves(canvas: Canvas, lines: Sequence[CurveLine]) -> Drawn:
    plot, (axes,) = canvas.plot, canvas.make(1)
    sources, names = (
        list(dict.fromkeys(line.source for line in lines)),
        list(dict.fromkeys(line.name for line in lines)),
    )
    times, values = plot.t or plot.x, plot.range or plot.y
    usual_xscale, usual_scale = _usual_scales(lines)
    xscale = plot.xscale or (None if times and (times[0] or 0) <= 0 else usual_xscale)
    scale = plot.scale or (None if values and (values[0] or 0) <= 0 else usual_scale)
    span = clipped(times, (-math.inf, math.inf))
    shown = [line.rows[line.rows["t"].between(span[0] - 1e-9, span[1] + 1e-9)] for line in lines]
    styles = canvas.line_styles(len(names), len(sources)) if plot.sweep else canvas.line_styles(len(lines), 1)
    named = set(some_rows(np.arange(len(lines), dtype=float), _MOST_IN_A_LEGEND).tolist())
    colours = []
    for index, (line, rows) in enumerate(zip(lines, shown, strict=True)):
        appearance = styles[names.index(line.name) * len(sources) + sources.index(line.source) if plot.sweep else index]
        rows = rows[rows["t"] > 0] if xscale == "log" else rows
        (drawn,) = axes.plot(rows["t"], rows["value"], marker="o" if len(rows) < 15 else "", markersize=3, **appearance)
        colours.append(appearance["color"])
        label = ", ".join(filter(None, [line.name * (len(names) > 1), line.source * (len(sources) > 1)]))
        canvas.entries += [(drawn, label)] if label and index in named else []
    axes.set_xlabel("$t$")
    axes.set_ylabel(_signal_text(lines[0]) if len(names) == 1 else ", ".join(names), parse_math=False)
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
    canvas.frame(axes, "x", times, xscale)
    canvas.frame(axes, "y", None, scale)
    for line, colour in zip(lines, colours, strict=True) if plot.fit and len(lines) <= _MOST_FITS else ():
        canvas.entries += _draw_fit(axes, line, colour)
    if axes.get_yscale() == "linear" and np.isfinite(axes.dataLim.intervaly).all():
        axes.set_ylim(style.limits(*axes.dataLim.intervaly))
    canvas.frame(
        axes, "y", values or axes.get_ylim()
    )  # fixed now, so that a wide error band does not shrink the curves
    for rows, colour in zip(shown, colours, strict=True) if plot.errors else ():
        low, high = rows["value"] - rows["error"], rows["value"] + rows["error"]
        axes.fill_between(rows["t"], low, high, color=colour, alpha=0.2, linewidth=0)
    canvas.write(axes.yaxis.label, plot.label)
    canvas.title_panels([sources[0] if len(sources) == 1 else ""])
    return canvas.finish(lambda: joined(shown))


def sweep_values(canvas: Canvas, table: pd.DataFrame, keys: Sequence[str], names: Sequence[str]) -> Drawn:
    """`table` is a sweep's outcomes or means, and `keys` are those that it varies, the horizontal one first."""
    plot, table = canvas.plot, first_slice(table, keys)
    table = table[table[keys[0]].between(*clipped(plot.x, (-math.inf, math.inf)))]
    for axes, name in zip(canvas.make(len(names)), names, strict=True):
        entries = draw_measure(axes, table, keys, name, Overlays(plot.errors, plot.fit), plot.colormap)
        style.legend(axes, entries * plot.legend)
        canvas.frame(axes, "x", plot.x, plot.xscale)
        if is_map(table, keys) and axes.collections:
            mesh, data = axes.collections[-1], (table[name].min(), table[name].max())
            mesh.set_norm(scale_of(plot.scale, plot.range, data, style.limits(*data, margin=0)))
            canvas.frame(axes, "y", plot.y)
            canvas.write(mesh.colorbar and mesh.colorbar.ax.yaxis.label, plot.label)
        else:
            canvas.frame(axes, "y", plot.range or plot.y, plot.scale)
            canvas.write(axes.yaxis.label, plot.label)
    canvas.title_panels([measure_title(table, keys, name) for name in names])
    endings = ("", "_error", "_standard_error", "_note")
    return canvas.finish(
        lambda: table[[*keys, *(name + own for name in names for own in endings if name + own in table)]]
    )
