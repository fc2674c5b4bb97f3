"""Figures of the field itself."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from kgflow.plots import style
from kgflow.plots.panel import Panel

_MOST_TRACKS = 12
_WEIGHTS = {"phi_squared": "centroid of φ²", "energy": "centroid of energy"}


def _mark_layers(axes: Axes, panel: Panel, **look: Any) -> list[tuple[Any, str]]:
    return [(axes.axvspan(low, high, **look), "absorbing layer") for low, high in panel.layers]


def _overlay(axes: Axes, panel: Panel) -> list[tuple[Any, str]]:
    """The centroid, and the longest-lived solitons."""
    halo = [withStroke(linewidth=1.9, foreground="white")]
    entropy, tracks, entries = panel.tables["entropy"], panel.tables["tracks"], []
    lengths = tracks["track"].value_counts()
    newcomers = (tracks.groupby("track")["t"].min() > panel.t[0]).sum()
    if newcomers > _MOST_TRACKS:  # a turbulent field makes kinks everywhere, and their tracks would hide it
        lengths = lengths[:0]
    for number in lengths.index[:_MOST_TRACKS]:
        track = tracks[tracks["track"] == number]
        jumps = np.flatnonzero(np.abs(np.diff(track["position"])) > np.ptp(panel.x) / 2) + 1
        x, t = (np.insert(track[name].to_numpy(float), jumps, np.nan) for name in ("position", "t"))
        entries.append((axes.plot(x, t, color="black", linewidth=0.7, path_effects=halo)[0], "soliton track"))
    if len(panel.t) > 1 and len(known := entropy.dropna(subset="centroid")):
        weight = known["weight"].iloc[-1]  # the energy's, where there is one
        part = entropy[entropy["weight"] == weight]
        # Where a soliton crosses the edge, its centroid leaps across the box.
        leaps = (part["centroid"].diff().abs() > 2 * part["t"].diff()) & (weight == "energy")
        part = part.assign(centroid=part["centroid"].mask(leaps))
        (line,) = axes.plot(
            part["centroid"], part["t"], color="0.25", linewidth=0.9, linestyle=(0, (4, 3)), path_effects=halo
        )
        entries.append((line, _WEIGHTS[weight]))
    return entries


@style.styled
def spacetime_figure(panels: Sequence[Panel], colormap: str = "RdBu_r", shared_scale: bool = False) -> Figure:
    """φ(x, t) of each scenario, with its centroid and soliton tracks."""
    figure, grid, characters = style.panel_grid(len(panels), aspect=0.8)
    entries = []
    for index, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
        size = max(p.size for p in panels) if shared_scale else panel.size
        both_signs = shared_scale or min(-panel.low, panel.high) > 0.1 * size
        low, high = style.limits(
            *((-size, size) if both_signs else (panel.low, panel.high)), margin=0 if shared_scale else 0.08
        )
        extent = (panel.x[0], panel.x[-1], *panel.time_span)
        image = axes.imshow(
            panel.image, colormap, aspect="auto", origin="lower", extent=extent, vmin=low, vmax=high,
            interpolation="bilinear", interpolation_stage="data",
        )  # fmt: skip
        entries += _overlay(axes, panel)
        entries += _mark_layers(
            axes, panel, facecolor="none", edgecolor=(0.5, 0.5, 0.5, 0.7), hatch="///", linewidth=0.5
        )
        axes.set(xlabel=f"${panel.coordinate}$", ylabel="$t$", xlim=extent[:2], ylim=extent[2:])
        style.title(axes, index, panel.label, characters)
        if not shared_scale:
            figure.colorbar(image, ax=axes, aspect=25, pad=0.02).ax.set_xlabel(r"$\phi$")
    if shared_scale:
        figure.colorbar(image, ax=grid, aspect=40, pad=0.02, shrink=0.8, label=r"$\phi$")
    style.legend(figure, entries)
    return figure


@style.styled
def profiles_figure(panels: Sequence[Panel]) -> Figure:
    """φ(x) at the first, middle and last snapshots; one row a scenario."""
    legend_height = 0.25 if any(panel.layers for panel in panels) else 0
    figure, entries = style.new_figure(1.55 * len(panels) + 0.3 + legend_height), []
    for row, (trio, panel) in enumerate(zip(figure.subplots(len(panels), 3, squeeze=False), panels, strict=True)):
        values = np.concatenate([phi for _, phi in panel.profiles])
        for column, (axes, (t, phi)) in enumerate(zip(trio, panel.profiles, strict=True)):
            axes.plot(panel.x, phi, color=style.line_style(row)["color"], linewidth=1)
            axes.set(xlim=panel.x[[0, -1]], ylim=style.limits(values.min(), values.max()))
            entries += _mark_layers(axes, panel, color="0.9", linewidth=0, zorder=0)
            axes.set(
                xlabel=f"${panel.coordinate}$" if row == len(panels) - 1 else "", ylabel="" if column else r"$\phi$"
            )
            axes.tick_params(labelleft=not column)
            axes.spines[["top", "right"]].set_visible(False)
            heading = f"({style.letter(3 * row + column)}) t = {t:.3g}"
            axes.set_title(heading if column else f"{style.wrap(panel.label, 34, 1)}\n{heading}", parse_math=False)
    style.legend(figure, entries)
    return figure
