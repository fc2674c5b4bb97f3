"""Figures of the statistics."""

from itertools import combinations, product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kgflow.analysis.shown import MODULUS
from kgflow.analysis.signals import RESOLUTION
from kgflow.plots import style
from kgflow.plots.panel import Drawable, Panel, as_panels, each_field
from kgflow.plots.symbols import symbol, weight_text
from kgflow.storage.run import energy_balance
from kgflow.support.arrays import Array

_MEASURES = {"shannon": "Shannon", "renyi_2": "Rényi, α = 2", "tsallis_2": "Tsallis, q = 2", "composite": "composite"}
_ROUNDING = 1e-16


def _probe_text(panel: Panel, summary: pd.Series) -> str:
    if not panel.cut:
        return f"${panel.coordinate}$ = {summary['x']:.3g}"
    return ", ".join(f"${axis}$ = {summary[axis]:.3g}" for axis in "xyz" if pd.notna(summary.get(axis)))


@style.styled
def phase_space_figure(panels: Drawable, shared_scale: bool = False) -> Figure:
    """The path of φ and ∂φ/∂t at the probe, coloured by time.

    Args:
        panels: a result, a list of results or of panels, or a mapping from labels to results.
        shared_scale: use the same axis limits for all panels.

    Returns:
        A Matplotlib figure.

    Example:
        phase_space_figure(result)
    """
    panels = each_field(as_panels(panels, "phase_space"))
    figure, grid, characters = style.panel_grid(len(panels), aspect=0.8)
    paths = [panel.tables["phase_space"].dropna(subset=["phi", "velocity"]) for panel in panels]
    dots = None
    for index, (axes, panel, path) in enumerate(zip(grid, panels, paths, strict=True)):
        summary = panel.tables["phase_space_summary"].iloc[0]
        style.title(axes, index, panel.label, characters)
        axes.set(xlabel=f"${panel.symbol}$ at {_probe_text(panel, summary)}", ylabel=rf"$\partial_t {panel.symbol}$")
        if panel.tables["phase_space"]["phi"].isna().all():
            style.note(axes, "undefined: the probe\nlies outside the domain")
            continue
        if path.empty or np.isnan(summary["phi_mean"]):
            style.note(axes, "undefined: too few snapshots")
            continue
        axes.plot(path["phi"], path["velocity"], color="0.7", linewidth=0.4, zorder=1)
        elapsed = (path["t"] - panel.t[0]) / np.ptp(panel.time_span)
        dots = axes.scatter(
            path["phi"],
            path["velocity"],
            7 if len(path) <= 1000 else 2,
            elapsed,
            cmap="viridis",
            linewidths=0,
            rasterized=len(path) > 5000,
        )
        for name, set_limits in (("phi", axes.set_xlim), ("velocity", axes.set_ylim)):
            values = np.concatenate([p[name] for p in (paths if shared_scale else [path])])
            still = np.ptp(values) <= RESOLUTION * panel.size
            spread = 0.1 * (panel.size or 1) * still
            set_limits(*style.limits(values.min() - spread, values.max() + spread, margin=0.14))
        if summary["phi_std"] == summary["velocity_std"] == 0:
            axes.plot(path["phi"].iloc[0], path["velocity"].iloc[0], "o", color="0.15", markersize=4)
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.1 * (high - low))  # room for ρ
        rho = summary["correlation"]
        text = "ρ undefined: no motion" if np.isnan(rho) else f"ρ = {rho:z.2f}".replace("-", "−")
        axes.text(0.03, 0.97, text, transform=axes.transAxes, va="top", fontsize=7.5)
    if dots:
        figure.colorbar(dots, ax=grid, aspect=40, pad=0.02, shrink=0.8, label=r"$t\,/\,t_\mathrm{end}$")
    return figure


@style.styled
def entropy_figure(panels: Drawable) -> Figure:
    """Entropies against time: four of one weight, two of each of two, or one of each of more.

    Args:
        panels: a result, a list of results or of panels, or a mapping from labels to results.

    Returns:
        A Matplotlib figure.

    Example:
        entropy_figure(result)
    """
    panels = as_panels(panels, "entropy")
    figure, grid, characters = style.panel_grid(len(panels), aspect=0.62)
    numbers: dict[str, int] = {}  # so that a line looks the same in every panel
    entries = []
    for index, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
        weights = list(panel.tables["entropy"].groupby("weight", sort=False))
        names = list(_MEASURES)[: max(4 // len(weights), 1)]
        for (weight, part), name in product(weights, names):
            text = f"{_MEASURES[name]} of {weight_text(str(weight))}" if len(weights) > 1 else _MEASURES[name]
            appearance = style.line_style(numbers.setdefault(text, len(numbers)))
            if part[name].notna().any():
                entries.append((axes.plot(part["t"], part[name], **appearance, linewidth=0.9)[0], text))
        style.title(axes, index, panel.label, characters)
        axes.set(xlabel="$t$", ylabel="entropy", xlim=panel.time_span)
        axes.spines[["top", "right"]].set_visible(False)
        if not axes.lines:
            style.note(axes, "undefined: the field is zero")
    style.legend(figure, entries, 4 if len(panels) > 1 else 2)
    return figure


def _charge_changes(panel: Panel) -> dict[str, Array]:
    """The change in the charge of each pair of fields that can rotate. Of many pairs, only the largest is kept."""
    changes = {}
    for a, b in combinations([own.field for own in (panel, *panel.others)], 2):
        if (charge := panel.series.get(f"charge_{a}_{b}")) is not None:
            changes[f"charge of {symbol(a)}, {symbol(b)}"] = charge - charge[0]
    for name in (own.field.removeprefix(MODULUS) for own in panel.pictures if own.field.startswith(MODULUS)):
        if (charge := panel.series.get(f"charge_{name}")) is not None:
            changes[f"charge of {symbol(name)}"] = charge - charge[0]
    return changes if len(changes) <= 3 else {"worst of the charges": np.abs(list(changes.values())).max(axis=0)}


@style.styled
def conservation_figure(panels: Drawable) -> Figure:
    """The changes in energy, momentum and any charges against time, over the largest energy.

    The change in energy is net of what damping and drive have exchanged.

    Args:
        panels: a result, a list of results or of panels, or a mapping from labels to results.

    Returns:
        A Matplotlib figure.

    Example:
        conservation_figure(result)
    """
    panels = as_panels(panels)
    figure, grid, characters = style.panel_grid(len(panels), aspect=0.62)
    numbers = {"energy balance": 0, "momentum": 1}
    entries = []
    for index, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
        style.title(axes, index, panel.label, characters)
        axes.set(xlabel="$t$", xlim=panel.time_span)
        axes.spines[["top", "right"]].set_visible(False)
        series, t = panel.series, panel.t if panel.series_t is None else panel.series_t
        if "energy" not in series:
            style.note(axes, "undefined: no energy\nis stored")
            continue
        scale = max(np.abs(series["energy"]).max(), panel.kinetic_energy)  # a bubble's total energy is 0
        if scale <= (RESOLUTION * panel.size) ** 2:
            style.note(axes, "undefined: the field\nhas no energy")
            continue
        changes = {} if "scale_factor" in series else {"energy balance": energy_balance(series)}
        if "friedmann_error" in series:
            changes["Friedmann's constraint"] = scale * series["friedmann_error"]
        if "momentum" in series and panel.has_momentum:
            changes["momentum"] = series["momentum"] - series["momentum"][0]
        if not (changes := changes | _charge_changes(panel)):
            style.note(axes, "undefined: nothing\nis conserved")
            continue
        for name, change in changes.items():
            number = numbers.setdefault(name, len(numbers))
            relative = np.maximum(np.abs(change[1:]) / scale, _ROUNDING)
            marker = "o" if len(relative) < 10 else ""
            entries.append(
                (axes.plot(t[1:], relative, marker=marker, **style.line_style(number), linewidth=0.9)[0], name)
            )
        axes.set(
            yscale="log", ylim=(_ROUNDING / 3, 30), ylabel="|change| / energy", yticks=10.0 ** np.arange(-16, 1, 4)
        )
        axes.minorticks_off()
    style.legend(figure, entries)
    return figure
