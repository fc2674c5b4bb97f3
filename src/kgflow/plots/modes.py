"""The figure of static solutions and their modes, and that of excited modes' amplitudes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kgflow.physics.setup.modes import InitialModes
from kgflow.plots import style
from kgflow.support.arrays import Array

_MOST_DRAWN = 5  # eigenfunctions in a panel
_GREEK = ("phi", "psi", "chi", "sigma", "theta", "rho", "xi", "eta")


class ModeRow(NamedTuple):
    label: str
    fields: Sequence[str]
    coordinate: str
    modes: InitialModes


def _symbol(field: str) -> str:
    return rf"$\{field}$" if field in _GREEK else field


def _places(modes: InitialModes, with_modes: bool) -> Array:
    """The stretch in which the solution and V″ change, or the modes too, but only some widths of a long tail."""
    domain = modes.spectrum.background.domain
    reach = 12 * modes.width
    low = modes.centre - reach if domain.is_open(0) else domain.low
    high = modes.centre + reach if domain.is_open(1) else domain.high
    if domain.periodicities:
        return np.linspace(low, high, 801)
    x = np.linspace(low, high, 4001)
    steepness = np.abs(np.gradient(np.concatenate([modes.profile(x), modes.curvatures(x)]), axis=1))
    rows = np.concatenate([steepness, np.abs(modes.eigenfunctions(x)).max(axis=1)]) if with_modes else steepness
    busy = x[(rows >= 0.02 * rows.max(axis=1, keepdims=True))[rows.any(axis=1)].any(axis=0)]
    first, last = (busy[0], busy[-1]) if len(busy) > 1 else (low, high)
    margin = (0.1 if with_modes else 0.25) * (last - first)
    return np.linspace(low if domain.area else max(first - margin, low), min(last + margin, high), 801)


def _potential(axes: Axes, row: ModeRow, x: Array) -> None:
    """Draws V, with the range that the solution covers. Several fields are shown by the first two."""
    equation, phi = row.modes.spectrum.background.equation, row.modes.profile(x)
    margin = 0.3 * np.ptp(phi, axis=1).max() or 1.0
    ranges = [np.linspace(own.min() - margin, own.max() + margin, 201) for own in phi[:2]]
    far = float(row.modes.own_place(x[-1:])[0])
    if len(phi) == 1:
        heights, covered = equation.value(ranges[0][None], far), equation.value(phi, far)
        axes.plot(ranges[0], heights, color="0.55")
        axes.plot(phi[0], covered, color=style.COLOURS[0], linewidth=1.6)
        axes.set(xlabel=_symbol(row.fields[0]), ylabel="$V$")
        if (size := np.ptp(covered)) <= 1e-12 * np.nanmax(np.abs(heights)):
            axes.plot(phi[0, 0], covered[0], "o", color=style.COLOURS[0], markersize=3.5)
        else:
            low, high = max(np.nanmin(heights), covered.min() - size), min(np.nanmax(heights), covered.max() + size)
            axes.set_ylim(*style.limits(low, high))
        return
    plane = np.meshgrid(*ranges)
    heights = equation.value(np.array([*plane, *(np.full_like(plane[0], own[-1]) for own in phi[2:])]), far)
    levels = np.unique(np.nanquantile(heights, np.linspace(0.03, 0.9, 9) ** 1.5))
    axes.contour(*plane, heights, levels, colors="0.6", linewidths=0.5, linestyles="solid")
    axes.plot(phi[0], phi[1], color=style.COLOURS[0], linewidth=1.6)
    axes.set(xlabel=_symbol(row.fields[0]), ylabel=_symbol(row.fields[1]))


def _profile(axes: Axes, row: ModeRow, x: Array) -> None:
    for index, (field, phi) in enumerate(zip(row.fields, row.modes.profile(x), strict=True)):
        axes.plot(x, phi, label=_symbol(field), **style.line_style(index))
    axes.set_ylim(*style.limits(*np.quantile(row.modes.profile(x).round(12), [0, 1])))
    if len(row.fields) > 1:
        axes.legend(handlelength=1.5, labelspacing=0.2)
    else:
        axes.set_ylabel(_symbol(row.fields[0]))


def _levels(axes: Axes, row: ModeRow, x: Array) -> None:
    """Of several fields, V″ is the Hessian's lowest eigenvalue."""
    spectrum, curvatures = row.modes.spectrum, row.modes.curvatures(x)[0]
    axes.plot(x, curvatures, color="0.15")
    marks = np.array([curvatures.min(), *spectrum.omega_squared, spectrum.threshold])
    low, high = marks[np.isfinite(marks)].min(), marks[np.isfinite(marks)].max()
    high = max(high, min(curvatures.max(), high + 2 * (high - low)))
    low, high = style.limits(low, high + 0.1 * (high - low))
    if np.isfinite(spectrum.threshold):
        axes.axhspan(spectrum.threshold, high, color="0.88", linewidth=0)
    labelled = -np.inf
    for number, square in enumerate(spectrum.omega_squared):
        appearance = style.line_style(number) if number < _MOST_DRAWN else {"color": "0.5", "linewidth": 0.5}
        axes.axhline(square, **appearance)
        if square > labelled + 0.08 * (high - low):
            words = f"{square:.4g}".replace("-", "−")
            axes.text(1.02, square, words, transform=axes.get_yaxis_transform(), va="center", fontsize=6.5)
            labelled = square
    axes.set(ylabel=r"$V''$ and $\omega^2$", ylim=(low, high))


def _eigenfunctions(axes: Axes, row: ModeRow, x: Array) -> None:
    """Of several fields, each mode's largest part is drawn boldly."""
    shapes = row.modes.eigenfunctions(x)
    if not len(shapes):
        style.note(axes, "no bound mode")
        return
    for number, parts in enumerate(shapes[:_MOST_DRAWN]):
        sizes = np.abs(parts).max(axis=1)
        axes.plot(x, parts[sizes.argmax()], label=f"mode {number}", **style.line_style(number))
        for part in parts[(sizes < sizes.max()) & (sizes > 1e-6 * sizes.max())]:
            axes.plot(x, part, linewidth=0.5, **style.line_style(number))
    axes.set_ylabel(r"$\eta$")


@style.styled
def modes_figure(rows: Sequence[ModeRow]) -> Figure:
    """One row a scenario: V, the solution, V″ along it with the levels and the continuum, and the eigenfunctions."""
    figure = style.new_figure(1.85 * max(len(rows), 1) + 0.25)
    if not rows:
        style.note(figure.add_subplot(), "No scenario starts from a kink or a static solution.")
        return figure
    entries: list[tuple[Any, str]] = []
    for index, (panels, row) in enumerate(zip(figure.subplots(len(rows), 4, squeeze=False), rows, strict=True)):
        for draw, axes in zip((_potential, _profile, _levels, _eigenfunctions), panels, strict=True):
            x = _places(row.modes, with_modes=draw is _eigenfunctions)
            draw(axes, row, x)
            axes.spines[["top", "right"]].set_visible(False)
            if axes.lines and draw is not _potential:
                axes.set(xlabel=f"${row.coordinate}$", xlim=(x[0], x[-1]))
        for column, words in enumerate((row.label, "profile", "levels", "eigenfunctions")):
            style.title(panels[column], 4 * index + column, words, 22)
        entries += zip(*panels[3].get_legend_handles_labels(), strict=True)
        entries += [(shade, "continuum") for shade in panels[2].patches]
    style.legend(figure, sorted(entries, key=lambda entry: (entry[1] == "continuum", entry[1])), columns=6)
    return figure


@style.styled
def amplitude_figure(runs: Sequence[tuple[str, Array, Mapping[str, Array]]]) -> Figure:
    """One panel for each label, with its times and its series by their stored names."""
    figure, panels, characters = style.panel_grid(len(runs), aspect=0.55)
    entries = []
    for index, (axes, (label, t, series)) in enumerate(zip(panels, runs, strict=True)):
        names = sorted(
            (name for name in series if name.startswith("mode_amplitude")), key=lambda name: (len(name), name)
        )
        for number, name in enumerate(names):
            colour = style.COLOURS[number % len(style.COLOURS)]
            if number and np.allclose(series[name], series[names[0]], atol=1e-9, equal_nan=True):
                continue  # the mirror image in a pair
            words = f"amplitude on soliton {number + 1}" if number else "amplitude"
            entries.append((axes.plot(t, series[name], color=colour, linewidth=0.6, alpha=0.8)[0], words))
            if (envelope := series.get(name.replace("amplitude", "envelope"))) is not None:
                line = axes.plot(t, envelope, t, -envelope, color="0.15", linewidth=0.9, linestyle=style.DASHES[1])[0]
                entries.append((line, "envelope"))
        axes.set(xlabel="$t$", ylabel="amplitude of the mode", xlim=(t[0], t[-1]))
        axes.spines[["top", "right"]].set_visible(False)
        style.title(axes, index, label, characters)
    style.legend(figure, entries)
    return figure
