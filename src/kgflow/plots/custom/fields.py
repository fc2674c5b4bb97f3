"""Plots of a formula over space: `spacetime`, `profiles` and `snapshots`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, product

import numpy as np
from matplotlib.colors import Normalize

from kgflow.analysis.context import Span
from kgflow.analysis.sections import CrossSection, free_spans, layers_in
from kgflow.analysis.shown import PHASE
from kgflow.config.plot import Plot
from kgflow.plots import style
from kgflow.plots.boxes.panels import PanelRow, draw_row, images_of, page_for
from kgflow.plots.boxes.pictures import colour_range, value_range
from kgflow.plots.colours import colours_for, scale_of
from kgflow.plots.custom.canvas import Canvas, Drawn
from kgflow.plots.custom.views import LabelledRun, View, joined, line_label, only_label
from kgflow.plots.fields import draw_profile, draw_spacetime
from kgflow.plots.latex import number_text
from kgflow.plots.panel import Panel, panel_of_line
from kgflow.plots.symbols import formula_text

_PROFILES, _SNAPSHOTS = 5, 4  # times, unless the plot says
_MOST_COLUMNS = 6


def colours_of(plot: Plot, data: Span, section: CrossSection) -> tuple[str, Normalize]:
    """The colour map and scale. A formula of one sign gets a sequential map, and any other a diverging one."""
    norm = scale_of(plot.scale, plot.range, data, colour_range([np.array(data)]))
    if section.field.startswith(PHASE):
        cyclic, whole_turn = colours_for(section.field, "", data)
        return plot.colormap or cyclic, norm if plot.range else whole_turn
    low, high = norm.vmin or 0.0, norm.vmax or 0.0
    is_diverging = plot.scale != "log" and (not section.label or min(-low, high) > 0.1 * max(-low, high))
    return plot.colormap or ("RdBu_r" if is_diverging else "magma"), norm


def _panel(view: View, rows: Sequence[int] | None = None) -> Panel:
    plot, run, tables = view.plot, view.source.run, {}
    if plot.tracks:
        from kgflow.analysis.solitons.tables import soliton_tracks

        tracks = soliton_tracks(run)
        tables["tracks"] = tracks[tracks["t"].between(*view.picture.t[[0, -1]])]
    if plot.centroid:
        from kgflow.analysis.statistics.entropy import entropy_series

        tables["entropy"] = entropy_series(run)
    panel = panel_of_line(run, view.section if rows else view.picture, view.source.label, tables, rows)
    return replace(panel, layers=layers_in(run, view.section))


def spacetime(canvas: Canvas, sources: Sequence[LabelledRun]) -> Drawn:
    plot = canvas.plot
    views = [View(plot, source, axes=1) for source in sources]
    panels = list(map(_panel, views))
    data = min(panel.low for panel in panels), max(panel.high for panel in panels)
    colormap, norm = colours_of(plot, data, views[0].section)
    for axes, panel in zip(canvas.make(len(panels), aspect=0.75), panels, strict=True):
        image, entries = draw_spacetime(axes, panel, colormap, norm)
        canvas.entries += entries
        canvas.frame(axes, "x", plot.range_of(panel.coordinate))
        canvas.frame(axes, "y", plot.t)
    if plot.colorbar:
        bar = canvas.figure.colorbar(image, ax=canvas.panels, aspect=25, pad=0.02, label=panels[0].quantity)
        canvas.write(bar.ax.yaxis.label, plot.label)
    canvas.title_panels([panel.label for panel in panels])
    return canvas.finish(lambda: joined(view.numbers() for view in views))


def _profile_panels(canvas: Canvas, views: Sequence[View], rows: Sequence[Sequence[int]], is_overlaid: bool) -> Drawn:
    """All profiles in one panel, or a panel for each time."""
    plot, panels = canvas.plot, [_panel(view, own) for view, own in zip(views, rows, strict=True)]
    each = max(map(len, rows))
    grid, styles = canvas.make(1 if is_overlaid else each), canvas.line_styles(len(views), each if is_overlaid else 1)
    for number, (view, panel) in enumerate(zip(views, panels, strict=True)):
        for column, (t, values) in enumerate(panel.profiles):
            axes, appearance = (
                (grid[0], styles[number * each + column]) if is_overlaid else (grid[column], styles[number])
            )
            line, entries = draw_profile(axes, panel, values, **appearance)
            label = line_label(views, view, t if is_overlaid else None)
            canvas.entries += [(line, label)] * bool(label) + entries
    low, high = value_range(values for panel in panels for _, values in panel.profiles)
    for axes in grid:
        axes.set(
            xlim=(min(p.grid_span[0] for p in panels), max(p.grid_span[1] for p in panels)),
            ylim=style.limits(low, high),
        )
        canvas.frame(axes, "x", plot.range_of(panels[0].coordinate), plot.xscale)
        canvas.frame(axes, "y", plot.range, plot.scale)
        canvas.write(axes.yaxis.label, plot.label)
    times = [f"t = {number_text(t, 4)}" for t, _ in max((panel.profiles for panel in panels), key=len)]
    canvas.title_panels([only_label(views)] if is_overlaid else times)
    return canvas.finish(lambda: joined(view.numbers(own) for view, own in zip(views, rows, strict=True)))


def profiles(canvas: Canvas, sources: Sequence[LabelledRun]) -> Drawn:
    """Of several scenarios, only the last snapshots are drawn unless `times` asks for others."""
    views = [View(canvas.plot, source, axes=1) for source in sources]
    return _profile_panels(canvas, views, [view.rows(_PROFILES if len(views) == 1 else 1) for view in views], True)


def picture_views(plot: Plot, sources: Sequence[LabelledRun]) -> list[View]:
    """Planes where every scenario has them, and otherwise lines."""
    axes = min(2, *(len(source.run.axes) - len(plot.slice or {}) for source in sources))
    return [View(plot, source, axes) for source in sources]


def _plane_rows(plot: Plot, views: Sequence[View], rows: Sequence[Sequence[int]]) -> list[tuple[View, PanelRow]]:
    """A row of images for each scenario, or several rows if it has many times."""
    images = [images_of(view.section, own) for view, own in zip(views, rows, strict=True)]
    colormap, norm = colours_of(plot, value_range(chain(*images)), views[0].section)
    found = []
    for view, own, pictures in zip(views, rows, images, strict=True):
        columns = math.ceil(len(own) / math.ceil(len(own) / _MOST_COLUMNS))
        for part in (slice(first, first + columns) for first in range(0, len(own), columns)):
            t = view.section.t[own[part]]
            found.append((view, PanelRow(formula_text(view.formula), view.section, t, pictures[part], norm, colormap)))
    return found


def snapshots(canvas: Canvas, sources: Sequence[LabelledRun]) -> Drawn:
    plot, views = canvas.plot, picture_views(canvas.plot, sources)
    is_line = len(views[0].section.axes) == 1
    usual = _SNAPSHOTS if canvas.is_own else max(len(canvas.panels) // (1 if is_line else len(views)), 1)
    rows = [view.rows(usual) for view in views]
    if is_line:
        return _profile_panels(canvas, views, rows, is_overlaid=False)
    planes = _plane_rows(plot, views, rows)
    if canvas.is_own:
        for plots, (_, row) in zip(page_for([row for _, row in planes], plot.size)[1], planes, strict=True):
            canvas.panels += list(plots[: len(row.t)])
            for unused in plots[len(row.t) :]:
                unused.remove()
    remaining = iter(canvas.make(sum(map(len, rows))) if not canvas.is_own else canvas.panels)
    for view, row in planes:
        plots = [next(remaining) for _ in row.t]
        bar, entries = draw_row(plots, row, True, free_spans(view.source.run), plot.colorbar)
        canvas.entries += entries
        if bar:
            canvas.write(bar.ax.yaxis.label, plot.label)
        if len(views) > 1:
            plots[0].set_title(f"{view.source.label}\nt = {number_text(float(row.t[0]), 3)}", parse_math=plot.math)
        for axes, (axis, name) in product(plots, zip("xy", row.plane.axes, strict=True)):
            canvas.frame(axes, axis, plot.range_of(name))
    if len(canvas.panels) == 1:
        canvas.title_panels(
            [", ".join(filter(None, [only_label(views), f"t = {number_text(float(planes[0][1].t[0]), 4)}"]))]
        )
    elif plot.title is None and canvas.is_own and only_label(views):
        canvas.figure.suptitle(only_label(views), size=9, parse_math=plot.math)
    return canvas.finish(lambda: joined(view.numbers(own) for view, own in zip(views, rows, strict=True)))
