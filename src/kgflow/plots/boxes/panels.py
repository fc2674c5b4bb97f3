"""The figure of a 2D or 3D grid: its fields and its energy density at several times."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from kgflow.analysis.context import Span, scenario_of
from kgflow.analysis.sections import (
    CrossSection,
    excess_energy_section,
    free_spans,
    plane_places,
    section_at,
    without_layers,
)
from kgflow.analysis.shown import PHASE, shown_sections
from kgflow.errors import StorageError
from kgflow.plots import style
from kgflow.plots.boxes.pictures import colour_range, extent_of, hatch_layers, image_of, shape_ratio, symbol
from kgflow.plots.colours import colour_map, colours_for, within_scale
from kgflow.plots.latex import number_text
from kgflow.storage.datasets import as_run
from kgflow.storage.run import Result, Run, some_rows
from kgflow.support.arrays import Array, Indices

PIXELS = 512
_DECADES = 3  # of the energy density
_TALLEST, _LEAST = 2.6, 0.8  # inches, of a panel
_PAGE = 9.2  # inches of height
Crop = Callable[[CrossSection], CrossSection]


class PanelRow(NamedTuple):
    """One quantity in one plane."""

    name: str
    plane: CrossSection
    t: Array
    images: list[Array]
    norm: Normalize
    colormap: str


def images_of(plane: CrossSection, rows: Iterable[int]) -> list[Array]:
    return [image_of(plane.values[row], PIXELS) for row in rows]


def _rows_shown(run: Run, plane: CrossSection, times: int) -> Indices:
    """At the snapshots, as the energy density is, though a stored plane has more times."""
    return np.abs(plane.t[:, None] - run.t[some_rows(run.t, times)]).argmin(axis=0)


def _field_rows(run: Run, times: int, colormap: str, shown: Crop) -> Iterator[PanelRow]:
    places = plane_places(run)
    if len(run.fields) == 1:
        groups = [[section_at(run, held) for held in places]]
    else:
        groups = [[plane] for plane in shown_sections(run, lambda seen: section_at(seen, places[0]))]
    for planes in (list(map(shown, group)) for group in groups):
        rows = [_rows_shown(run, plane, times) for plane in planes]
        images = [images_of(plane, own) for plane, own in zip(planes, rows, strict=True)]
        colours, norm = colours_for(planes[0].field, colormap, colour_range(image for own in images for image in own))
        for plane, own, pictures in zip(planes, rows, images, strict=True):
            yield PanelRow(symbol(plane.field), plane, plane.t[own], pictures, norm, colours)


def _energy_rows(run: Run, times: int, shown: Crop) -> list[PanelRow]:
    """There are none if the density is unknown, or is zero in every plane."""
    if scenario_of(run) is None:
        return []
    planes, rows = [shown(excess_energy_section(run, held)) for held in plane_places(run)], some_rows(run.t, times)
    images = [images_of(plane, rows) for plane in planes]
    peaks = [peak for own in zip(*images, strict=True) if (peak := max(image.max() for image in own)) > 0]
    if not peaks:
        return []
    norm = LogNorm(max(min(max(peaks) / 10**_DECADES, min(peaks) / 30), max(peaks) / 1e6), max(peaks), clip=True)
    return [
        PanelRow("energy density", plane, run.t[rows], own, norm, "magma")
        for plane, own in zip(planes, images, strict=True)
    ]


def draw_row(
    plots: Sequence[Axes], row: PanelRow, is_timed: bool, free: Mapping[str, Span], has_bar: bool = True
) -> tuple[Any, style.Entries]:
    """Draws an image in each of the `plots`. Returns the colour bar, if there is one, and the legend's entries."""
    (across, up), entries = row.plane.axes, []
    appearance: dict[str, Any] = {"origin": "lower", "interpolation": "bicubic", "interpolation_stage": "data"}
    ratio, extent = shape_ratio(row.plane.axes), extent_of(row.plane.axes)
    for column, (plot, t, image) in enumerate(zip(plots, row.t.tolist(), row.images, strict=False)):
        # Interpolating a phase would draw false lines where it passes from π to −π.
        smoothing = {"interpolation_stage": "rgba"} if row.plane.field.startswith(PHASE) else {}
        shown = plot.imshow(
            within_scale(image, row.norm), colour_map(row.colormap), row.norm, extent=extent, **appearance | smoothing
        )
        entries += hatch_layers(plot, row.plane.axes, free)
        plot.set(xlabel=f"${across}$", ylabel="" if column else f"${up}$", aspect="auto", box_aspect=ratio)
        plot.xaxis.labelpad = plot.yaxis.labelpad = 1
        plot.tick_params(labelleft=not column)
        plot.locator_params("x", nbins=4 if ratio < 2 else 2)
        plot.locator_params("y", nbins=4 if ratio > 0.5 else 2)
        if is_timed:
            plot.set_title(f"$t$ = {number_text(t, 3)}")
    if not has_bar:
        return None, entries
    bar_width = 0.06 * max(ratio / 2, 1)
    bar = plot.figure.colorbar(shown, plot.inset_axes((1 + bar_width, 0, bar_width, 1)))
    bar.set_label(row.name + (f"\nat {row.plane.place}" if row.plane.held else ""), parse_math=False)
    return bar, entries


def page_for(rows: Sequence[PanelRow], size: Sequence[float] | None = None) -> tuple[Figure, Any]:
    """A figure with a grid of axes for these rows, which fits a page unless a `size` is given."""
    columns, ratios = max(len(row.t) for row in rows), [shape_ratio(row.plane.axes) for row in rows]
    lettering = 0.39 * len(rows) + 0.65  # inches of height
    on_a_page = max((_PAGE - lettering) / sum(ratios), _LEAST / max(ratios))
    width = min((style.WIDTH - 1.4) / columns - 0.08, _TALLEST / max(ratios), _TALLEST, on_a_page)
    height = sum(max(width * ratio, 0.55) for ratio in ratios) + lettering
    width, height = size or (columns * (max(width, 0.6) + 0.08) + 1.4, height)
    figure = style.new_figure(height, width)
    return figure, figure.subplots(len(rows), columns, squeeze=False, height_ratios=ratios)


@style.styled
def box_figure(
    result: Result, label: str = "", colormap: str = "RdBu_r", times: int = 4, layers: bool = False
) -> Figure:
    """Images of each field and of the energy density, for a 2D result or for slices through a 3D one.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        label: the title.
        colormap: the name of a Matplotlib colour map.
        times: the number of snapshots that are shown.
        layers: show the absorbing layers, which are otherwise cropped.

    Returns:
        A Matplotlib figure.

    Example:
        box_figure(result_2d, "Ring", times=3)
    """
    run = as_run(result)
    if not run.across:
        raise StorageError("the result is 1D, and `box_figure` draws 2D and 3D results; use `spacetime_figure`.")
    shown: Crop = (lambda plane: plane) if layers else partial(without_layers, run)
    rows = [*_field_rows(run, max(times, 1), colormap, shown), *_energy_rows(run, max(times, 1), shown)]
    (figure, grid), entries = page_for(rows), []
    for index, (plots, row) in enumerate(zip(grid, rows, strict=True)):
        entries += draw_row(plots, row, index == 0, free_spans(run))[1]
    if label:
        figure.suptitle(style.wrap(label, int(11.5 * figure.get_figwidth())), parse_math=False, size=9)
    style.legend(figure, entries)
    return figure
