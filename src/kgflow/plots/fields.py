"""Figures of the field itself."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from kgflow.analysis.shown import PHASE
from kgflow.analysis.signals import RESOLUTION
from kgflow.plots import style
from kgflow.plots.colours import colour_map, colours_for, within_scale
from kgflow.plots.latex import number_text
from kgflow.plots.panel import Drawable, Panel, as_panels, each_field
from kgflow.plots.symbols import weight_text
from kgflow.support.arrays import Array

_MOST_TRACKS = 12
_MOST_CROSSINGS = 12  # the length of a line, in widths of the domain
_HAIRLINE: dict[str, Any] = {"color": "black", "linewidth": 0.35, "alpha": 0.8}


def mark_layers(axes: Axes, panel: Panel, **appearance: Any) -> style.Entries:
    return [(axes.axvspan(low, high, **appearance), "absorbing layer") for low, high in panel.layers]


def _draw_tracks(axes: Axes, panel: Panel) -> style.Entries:
    """Draws the tracks of the longest-lived solitons."""
    tracks, entries = panel.tables["tracks"], []
    newcomers = (tracks.groupby("track")["t"].min() > tracks["t"].min()).sum()
    if newcomers > _MOST_TRACKS:  # a turbulent field makes kinks everywhere, and their tracks would hide it
        return []
    for number in tracks["track"].value_counts().index[:_MOST_TRACKS]:
        track = tracks[tracks["track"] == number]
        jumps = np.flatnonzero(np.abs(np.diff(track["position"])) > np.ptp(panel.x) / 2) + 1
        x, t = (np.insert(track[name].to_numpy(float), jumps, np.nan) for name in ("position", "t"))
        if _is_drawable(x, panel):
            entries.append((axes.plot(x, t, **_HAIRLINE)[0], "soliton track"))
    return entries


def _draw_centroid(axes: Axes, panel: Panel) -> style.Entries:
    entropy = panel.tables["entropy"]
    known = entropy[entropy["weight"].isin([f"{panel.field}_squared", "energy"])].dropna(subset="centroid")
    if len(panel.t) < 2 or known.empty or _is_flat(panel) or panel.cut:
        return []
    weight = known["weight"].iloc[-1]  # the energy's, where there is one
    part = entropy[entropy["weight"] == weight]
    # Where a soliton crosses the edge, its centroid leaps across the domain.
    leaps = (part["centroid"].diff().abs() > 2 * part["t"].diff()) & (weight == "energy")
    centroid = part["centroid"].mask(leaps).to_numpy()
    if not _is_drawable(centroid, panel):
        return []
    (line,) = axes.plot(centroid, part["t"], linestyle=(0, (7, 7)), **_HAIRLINE)
    return [(line, f"centroid of {weight_text(weight)}")]


def _is_drawable(path: Array, panel: Panel) -> bool:
    """Whether some of a line is in view, and leaves the field visible. One that runs to and fro would ink it over."""
    is_seen = (panel.x[0] <= path) & (path <= panel.x[-1])
    return bool(
        (is_seen[1:] & is_seen[:-1]).any() and np.nansum(np.abs(np.diff(path))) <= _MOST_CROSSINGS * np.ptp(panel.x)
    )


def image_range(panel: Panel) -> tuple[float, float]:
    """The colour range, centred on 0 for a field of both signs, and on its background for an envelope."""
    if panel.image_note:
        background = float(np.median(panel.image))
        reach = max(panel.image.max() - background, background - panel.image.min())
        return style.limits(background - reach, background + reach, margin=0)
    has_both_signs = min(-panel.low, panel.high) > 0.1 * panel.size
    return style.limits(*((-panel.size, panel.size) if has_both_signs else (panel.low, panel.high)), margin=0.08)


def _is_flat(panel: Panel) -> bool:
    return panel.high - panel.low <= RESOLUTION * panel.size


def draw_spacetime(axes: Axes, panel: Panel, colormap: str, norm: Normalize) -> tuple[Any, style.Entries]:
    """Draws the image, with the tracks and the centroid if the panel has their tables.

    Returns it with the legend's entries.
    """
    extent, entries = (*panel.grid_span, *panel.time_span), []
    image = axes.imshow(
        within_scale(panel.image, norm), colour_map(colormap), norm, aspect="auto", origin="lower", extent=extent,
        interpolation="nearest" if panel.field.startswith(PHASE) else "bilinear", interpolation_stage="data",
    )  # fmt: skip
    if panel.image_note:  # lines would jitter with the oscillation that the envelope leaves out
        box = {"facecolor": "white", "linewidth": 0, "pad": 1.5, "alpha": 0.85}
        axes.text(0.97, 0.97, panel.image_note, transform=axes.transAxes, ha="right", va="top", size=6.5, bbox=box)
    else:
        entries += _draw_tracks(axes, panel) if "tracks" in panel.tables else []
        entries += _draw_centroid(axes, panel) if "entropy" in panel.tables else []
    entries += mark_layers(axes, panel, facecolor="none", edgecolor=(0.5, 0.5, 0.5, 0.7), hatch="///", linewidth=0.5)
    axes.set(xlabel=panel.grid_label, ylabel="$t$", xlim=extent[:2], ylim=extent[2:])
    return image, entries


def draw_profile(axes: Axes, panel: Panel, values: Array, **appearance: Any) -> tuple[Any, style.Entries]:
    """Draws one of the panel's profiles. Returns its line, and the legend's entries for the absorbing layers."""
    (line,) = axes.plot(panel.x, values, linewidth=1, **appearance)
    axes.set(xlim=panel.grid_span, xlabel=panel.grid_label, ylabel=panel.quantity)
    axes.spines[["top", "right"]].set_visible(False)
    return line, mark_layers(axes, panel, color="0.9", linewidth=0, zorder=0)


@style.styled
def spacetime_figure(panels: Drawable, colormap: str = "RdBu_r", shared_scale: bool = False) -> Figure:
    """A space-time diagram φ(x, t) of each result, with its centroid and soliton tracks.

    Args:
        panels: a result, a list of results or of panels, or a mapping from labels to results.
        colormap: the name of a Matplotlib colour map.
        shared_scale: use one colour scale for all panels.

    Returns:
        A Matplotlib figure.

    Example:
        spacetime_figure(result, colormap="viridis")
    """
    panels = each_field(as_panels(panels, "entropy", "tracks"), as_pictures=True)
    figure, grid, characters = style.panel_grid(len(panels), aspect=0.8)
    entries = []
    for index, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
        size = max(p.size for p in panels)
        low, high = style.limits(-size, size, margin=0) if shared_scale else image_range(panel)
        image, own = draw_spacetime(axes, panel, *colours_for(panel.field, colormap, (low, high)))
        entries += own
        style.title(axes, index, panel.label, characters)
        if not shared_scale:
            figure.colorbar(image, ax=axes, aspect=25, pad=0.02).ax.set_xlabel(
                f"${panel.symbol}$", loc="left" if ":" in panel.field else "center"
            )
    if shared_scale:
        figure.colorbar(image, ax=grid, aspect=40, pad=0.02, shrink=0.8, label=r"$\phi$")
    style.legend(figure, entries)
    return figure


@style.styled
def profiles_figure(panels: Drawable) -> Figure:
    """φ(x) at the first, middle and last snapshots, with a row for each field of each result.

    Args:
        panels: a result, a list of results or of panels, or a mapping from labels to results.

    Returns:
        A Matplotlib figure.

    Example:
        profiles_figure(result)
    """
    panels = each_field(as_panels(panels), as_pictures=True)
    legend_height = 0.25 if any(panel.layers for panel in panels) else 0
    is_mixed = len({panel.grid_label for panel in panels}) > 1
    figure, entries = style.new_figure((1.7 if is_mixed else 1.55) * len(panels) + 0.3 + legend_height), []
    for row, (trio, panel) in enumerate(zip(figure.subplots(len(panels), 3, squeeze=False), panels, strict=True)):
        values = np.nan_to_num(np.concatenate([phi for _, phi in panel.profiles]))
        for column, (axes, (t, phi)) in enumerate(zip(trio, panel.profiles, strict=True)):
            entries += draw_profile(axes, panel, phi, color=style.line_style(row)["color"])[1]
            axes.set_ylim(style.limits(values.min(), values.max()))
            axes.xaxis.label.set_visible(is_mixed or row == len(panels) - 1)
            axes.yaxis.label.set_visible(not column)
            axes.tick_params(labelleft=not column)
            heading = f"({style.letter(3 * row + column)}) t = {number_text(t, 3)}"
            axes.set_title(heading if column else f"{style.wrap(panel.label, 34, 1)}\n{heading}", parse_math=False)
    style.legend(figure, entries)
    return figure
