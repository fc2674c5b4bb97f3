"""Plots of distributions: a `spectrum` or the `occupation` numbers over wavenumbers, and a `histogram` of values."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from kgflow.analysis.context import Span, stored_scenario
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.stored import whole_region
from kgflow.analysis.statistics.occupation import occupation_table
from kgflow.analysis.statistics.power import grid_of_formula, spectrum_table
from kgflow.config.plot import Plot
from kgflow.config.values import clipped
from kgflow.grid.stored import grid_of
from kgflow.plots import style
from kgflow.plots.boxes.pictures import value_range
from kgflow.plots.boxes.power import draw_spectrum, frame_spectra, waves_of
from kgflow.plots.colours import scale_of
from kgflow.plots.custom.canvas import Canvas, Drawn
from kgflow.plots.custom.views import LabelledRun, View, joined, line_label, only_label
from kgflow.plots.symbols import formula_text, symbol
from kgflow.storage.run import coordinates_of
from kgflow.storage.snapshots import blocks_of
from kgflow.support.arrays import Array

_SPECTRA = 5  # times, unless the plot says


def spectrum(canvas: Canvas, sources: Sequence[LabelledRun]) -> Drawn:
    """Of several scenarios, only the last snapshots are drawn unless `times` asks for others."""
    plot, (axes,), tables = canvas.plot, canvas.make(1), []
    views = [View(plot, source) for source in sources]
    rows = [view.rows(_SPECTRA if len(views) == 1 else 1) for view in views]
    each = max(map(len, rows))
    styles = canvas.line_styles(len(views), each)
    for number, (view, own) in enumerate(zip(views, rows, strict=True)):
        run = view.source.run
        grid = grid_of_formula(whole_region(run).grids, Quantity(view.formula, stored_scenario(run), len(run.axes)))
        table = spectrum_table(grid, view.section.t, view.section.values, np.array(own))
        tables.append(table.assign(scenario=view.source.name)[["scenario", *table]])
        waves = waves_of(table)
        for column, (_, part) in enumerate(waves.groupby("t", sort=False) if waves is not None else ()):
            line = draw_spectrum(axes, part, **styles[number * each + column])
            canvas.entries.append((line, line_label(views, view, float(part["t"].iloc[0]))))
    if (waves := waves_of(table := joined(tables))) is None:
        style.note(axes, "undefined: the formula\nis uniform or not finite")
    else:
        frame_spectra(axes, waves, formula_text(views[0].formula))
        canvas.frame(axes, "x", plot.k or plot.x, plot.xscale)
        canvas.frame(axes, "y", plot.range or plot.y, plot.scale)
        canvas.write(axes.yaxis.label, plot.label and f"power of {plot.label} per unit |k|")
    canvas.title_panels([only_label(views)])
    return canvas.finish(lambda: table[table["k"].between(*clipped(plot.k or plot.x, (0, np.inf)))])


def _occupations(plot: Plot, source: LabelledRun, usual: int) -> tuple[View, str, pd.DataFrame]:
    """Those of a complex field are the mean of its two parts'."""
    run, scenario = source.run, stored_scenario(source.run)
    assert scenario
    name = plot.formula or scenario.declared_fields[0]
    fields = [field for field in scenario.fields if name in (field, scenario.declared_name(field))]
    view = View(plot.model_copy(update={"formula": fields[0]}), source)
    rows = np.searchsorted(run.t, view.section.t[view.rows(usual)]).tolist()
    table = occupation_table(run, fields, rows).groupby(["t", "k", "waves"], as_index=False)["occupation"].mean()
    return view, name, table


def occupation(canvas: Canvas, sources: Sequence[LabelledRun]) -> Drawn:
    """It draws n + ½, which is positive."""
    plot, (axes,) = canvas.plot, canvas.make(1)
    views, names, tables = zip(
        *(_occupations(plot, own, _SPECTRA if len(sources) == 1 else 1) for own in sources), strict=True
    )
    each = max(table["t"].nunique() for table in tables)
    styles = canvas.line_styles(len(views), each)
    for number, (view, table) in enumerate(zip(views, tables, strict=True)):
        for column, (_, part) in enumerate(table.groupby("t")):
            (line,) = axes.plot(part["k"], part["occupation"] + 0.5, **styles[number * each + column])
            canvas.entries.append((line, line_label(views, view, float(part["t"].iloc[0]))))
    whole = joined(
        table.assign(scenario=view.source.name)[["scenario", *table]] for view, table in zip(views, tables, strict=True)
    )
    top = max(float(np.nan_to_num(whole["occupation"]).max()), 1.0)
    axes.set(xscale="log", yscale="log", xlim=whole["k"].agg(["min", "max"]).tolist(), ylim=(0.05, 4 * top))
    axes.set(xlabel="$|k|$", ylabel=f"$n_k$ + ½ of {symbol(names[0])}")
    axes.spines[["top", "right"]].set_visible(False)
    style.plain_ticks(axes.xaxis, 3 * whole["k"].max() / whole["k"].min())
    canvas.frame(axes, "x", plot.k or plot.x, plot.xscale)
    canvas.frame(axes, "y", plot.range or plot.y, plot.scale)
    canvas.write(axes.yaxis.label, plot.label)
    canvas.title_panels([only_label(views)])
    return canvas.finish(lambda: whole[whole["k"].between(*clipped(plot.k or plot.x, (0, np.inf)))])


def _blocks(view: View, row: int | None) -> Iterator[Array]:
    """One snapshot, or all of them."""
    return blocks_of(view.section.values) if row is None else iter([view.section.values[row][None]])


def _density(view: View, row: int | None, edges: Array) -> Array:
    """The share of the volume in each bin, over the bin's width. Values outside the bins count towards the whole."""
    lines = dict(zip(coordinates_of(view.source.run.attrs), grid_of(view.source.run).axes, strict=True))
    cells = reduce(np.multiply.outer, [lines[name].area(x) for name, x in view.section.axes.items()])
    counts, total = np.zeros(len(edges) - 1), 0.0
    for block in _blocks(view, row):
        known, weights = np.isfinite(block), np.broadcast_to(cells, block.shape)
        counts += np.histogram(block[known], edges, weights=weights[known])[0]
        total += weights.sum()
    return counts / total / np.diff(edges)


def _edges(plot: Plot, data: Span) -> Array:
    norm = scale_of("log" if plot.xscale == "log" else None, plot.range, data, style.limits(*data, margin=0))
    return (np.geomspace if plot.xscale == "log" else np.linspace)(norm.vmin or 0.0, norm.vmax or 0.0, plot.bins + 1)


def histogram(canvas: Canvas, sources: Sequence[LabelledRun]) -> Drawn:
    """All snapshots are pooled, unless `times` asks for some."""
    plot, (axes,), tables = canvas.plot, canvas.make(1), []
    views = [View(plot, source) for source in sources]
    rows: list[Sequence[int | None]] = [view.rows(1) if plot.times else [None] for view in views]
    each = max(map(len, rows))
    parts = [(number * each + n, views[number], row) for number, own in enumerate(rows) for n, row in enumerate(own)]
    edges = _edges(plot, value_range(block for _, view, row in parts for block in _blocks(view, row)))
    styles = canvas.line_styles(len(views), each)
    for index, view, row in parts:
        density, t = _density(view, row, edges), None if row is None else float(view.section.t[row])
        steps = axes.stairs(density, edges, linewidth=1.1, **styles[index])
        if label := line_label(views, view, t):
            canvas.entries.append((steps, label))
        columns = {"low": edges[:-1], "high": edges[1:], "value": (edges[:-1] + edges[1:]) / 2, "density": density}
        tables.append(pd.DataFrame({"scenario": view.source.name, **({} if t is None else {"t": t}), **columns}))
    axes.set(xlabel=formula_text(views[0].formula), ylabel="probability density")
    axes.spines[["top", "right"]].set_visible(False)
    canvas.frame(axes, "x", edges[[0, -1]].tolist(), plot.xscale)
    canvas.frame(axes, "y", None, plot.scale)
    canvas.write(axes.xaxis.label, plot.label)
    canvas.title_panels([only_label(views)])
    return canvas.finish(lambda: joined(tables))
