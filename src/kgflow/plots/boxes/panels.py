"""The figure of a 2D or 3D grid: its fields and its energy density at several times."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from kgflow.analysis.context import Span, energy_density_at
from kgflow.analysis.sections import CrossSection, density_in, free_spans, plane_places, section_at
from kgflow.errors import StorageError
from kgflow.plots import style
from kgflow.plots.boxes.pictures import colour_range, extent_of, hatch_layers, image_of, shape_ratio, some_rows, symbol
from kgflow.plots.colours import colour_map
from kgflow.plots.latex import number_text
from kgflow.storage.run import Result, Run, as_run
from kgflow.support.arrays import Array, Indices

_PIXELS = 512
_DECADES = 3  # of the energy density
_TALLEST, _LEAST = 2.6, 0.8  # inches, of a panel
_PAGE = 9.2  # inches of height


class _PanelRow(NamedTuple):
    """One quantity in one plane."""

    name: str
    plane: CrossSection
    t: Array
    images: list[Array]
    norm: Normalize
    colormap: str


def _rows_shown(run: Run, plane: CrossSection, times: int) -> Indices:
    """At the snapshots, as the energy density is, though a stored plane has more times."""
    return np.abs(plane.t[:, None] - run.t[some_rows(run.t, times)]).argmin(axis=0)


def _field_rows(run: Run, times: int, colormap: str) -> Iterator[_PanelRow]:
    places = plane_places(run)
    for name in run.fields:
        planes = [section_at(run.seen_as(name), held) for held in (places if len(run.fields) == 1 else places[:1])]
        rows = [_rows_shown(run, plane, times) for plane in planes]
        images = [[image_of(p.values[row], _PIXELS) for row in own] for p, own in zip(planes, rows, strict=True)]
        norm = Normalize(*colour_range(image for own in images for image in own))
        for plane, own, pictures in zip(planes, rows, images, strict=True):
            yield _PanelRow(symbol(name), plane, plane.t[own], pictures, norm, colormap)


def _energy_rows(run: Run, times: int) -> list[_PanelRow]:
    """There are none if the density is unknown, or is zero in every plane."""
    places, rows, images = plane_places(run), some_rows(run.t, times), []
    for row in rows.tolist():
        if (density := energy_density_at(run, row)) is None:
            return []
        images.append([image_of(density_in(run, density, held), _PIXELS) for held in places])
        del density  # before the next one takes its memory
    peaks = [peak for own in images if (peak := max(image.max() for image in own)) > 0]
    if not peaks:
        return []
    norm = LogNorm(max(min(max(peaks) / 10**_DECADES, min(peaks) / 30), max(peaks) / 1e6), max(peaks), clip=True)
    return [
        _PanelRow(
            "energy density", section_at(run, held), run.t[rows], [np.maximum(i, 1e-300) for i in own], norm, "magma"
        )
        for held, own in zip(places, zip(*images, strict=True), strict=True)
    ]


def _draw_row(
    figure: Figure, plots: Any, row: _PanelRow, is_timed: bool, free: Mapping[str, Span]
) -> list[tuple[Any, str]]:
    (across, up), entries = row.plane.axes, []
    appearance: dict[str, Any] = {"origin": "lower", "interpolation": "bicubic", "interpolation_stage": "data"}
    ratio = shape_ratio(row.plane.axes)
    for column, (plot, t, image) in enumerate(zip(plots, row.t.tolist(), row.images, strict=True)):
        shown = plot.imshow(image, colour_map(row.colormap), row.norm, extent=extent_of(row.plane.axes), **appearance)
        entries += hatch_layers(plot, row.plane.axes, free)
        plot.set(xlabel=f"${across}$", ylabel="" if column else f"${up}$", aspect="auto", box_aspect=ratio)
        plot.xaxis.labelpad = plot.yaxis.labelpad = 1
        plot.tick_params(labelleft=not column)
        plot.locator_params("x", nbins=4 if ratio < 2 else 2)
        plot.locator_params("y", nbins=4 if ratio > 0.5 else 2)
        if is_timed:
            plot.set_title(f"$t$ = {number_text(t, 3)}")
    bar_width = 0.06 * max(ratio / 2, 1)
    bar = figure.colorbar(shown, plots[-1].inset_axes((1 + bar_width, 0, bar_width, 1)))
    bar.set_label(row.name + (f"\nat {row.plane.place}" if row.plane.held else ""), parse_math=False)
    return entries


@style.styled
def box_figure(result: Result, label: str = "", colormap: str = "RdBu_r", times: int = 4) -> Figure:
    """Images of each field and of the energy density, for a 2D result or for slices through a 3D one.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        label: the title.
        colormap: the name of a Matplotlib colour map.
        times: the number of snapshots that are shown.

    Returns:
        A Matplotlib figure.

    Example:
        box_figure(result_2d, "Ring", times=3)
    """
    run = as_run(result)
    if not run.across:
        raise StorageError("the result is a line, and `box_figure` is of a plane or a volume; use `spacetime_figure`.")
    rows = [*_field_rows(run, max(times, 1), colormap), *_energy_rows(run, max(times, 1))]
    columns, ratios = len(rows[0].t), [shape_ratio(row.plane.axes) for row in rows]
    lettering = 0.39 * len(rows) + 0.65  # inches of height
    on_a_page = max((_PAGE - lettering) / sum(ratios), _LEAST / max(ratios))
    width = min((style.WIDTH - 1.4) / columns - 0.08, _TALLEST / max(ratios), _TALLEST, on_a_page)
    height = sum(max(width * ratio, 0.55) for ratio in ratios) + lettering
    figure = style.new_figure(height, columns * (max(width, 0.6) + 0.08) + 1.4)
    grid, entries = figure.subplots(len(rows), columns, squeeze=False, height_ratios=ratios), []
    for index, (plots, row) in enumerate(zip(grid, rows, strict=True)):
        entries += _draw_row(figure, plots, row, index == 0, free_spans(run))
    if label:
        figure.suptitle(style.wrap(label, int(11.5 * figure.get_figwidth())), parse_math=False, size=9)
    style.legend(figure, entries)
    return figure
