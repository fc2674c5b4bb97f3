"""What the figures show of one scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from kgflow.analysis.context import Span, layer_spans
from kgflow.analysis.sections import as_line, layers_along, line_section, series_of
from kgflow.plots.overview import overview
from kgflow.plots.symbols import math_symbol, symbol
from kgflow.storage.run import Result, Run, as_run, coordinate_of
from kgflow.storage.snapshots import blocks_of, peak
from kgflow.support.arrays import Array

TABLES = ("entropy", "tracks", "kde", "intensity", "phase_space", "phase_space_summary")
_COLUMNS = 1600


@dataclass(frozen=True, eq=False)
class Panel:
    """A run cut down to what can be seen, with its tables by the names in TABLES."""

    label: str
    x: Array
    t: Array
    image: Array  # φ at equal steps in t and x
    profiles: list[tuple[float, Array]]  # the first, middle and last snapshots
    low: float
    high: float
    series: Mapping[str, Array]
    tables: Mapping[str, pd.DataFrame]
    layers: Sequence[Span] = ()  # the absorbing ones
    coordinate: str = "x"
    image_note: str = ""  # what the image shows, if that is not simply φ
    cut: str = ""  # of a 2D or 3D grid: where the line lies that stands for it
    field: str = "phi"  # the one that it shows
    others: Sequence["Panel"] = ()  # the panels of the run's further fields
    series_t: Array | None = None  # the times of the series, if they are not `t`

    @property
    def symbol(self) -> str:
        """The field's symbol, for use between dollar signs."""
        return math_symbol(self.field)

    @property
    def grid_label(self) -> str:
        return f"${self.coordinate}$" + (f", on the cut {self.cut}" if self.cut else "")

    @property
    def size(self) -> float:
        return max(-self.low, self.high)

    @property
    def grid_span(self) -> Span:
        """A radial axis starts at the centre, though no point lies there."""
        from_centre = self.coordinate == "r" and self.x[0] < self.x[1] - self.x[0]
        return 0.0 if from_centre else float(self.x[0]), float(self.x[-1])

    @property
    def time_span(self) -> Span:
        """The limits of a time axis, which needs some length even for a single snapshot."""
        margin = 0.0 if self.t[-1] > self.t[0] else 0.5
        return float(self.t[0] - margin), float(self.t[-1] + margin)


def _analyse(run: Run) -> dict[str, pd.DataFrame]:
    from kgflow import analysis

    phase = analysis.phase_series(run)
    return {
        "entropy": analysis.entropy_series(run),
        "tracks": analysis.soliton_tracks(run),
        "kde": analysis.intensity_density(run),
        "intensity": analysis.intensity_summary(run),
        "phase_space": phase,
        "phase_space_summary": analysis.phase_summary(phase, peak(run.phi)),
    }


def make_panel(result: Result, label: str = "", tables: Mapping[str, pd.DataFrame] | None = None) -> Panel:
    """Reduce a result to what the figures show of it. A 2D or 3D result is shown by a line cut.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        label: its title in the figures.
        tables: its statistics by name, if they are known. By default they are computed as in the accurate study.

    Returns:
        A panel, for the figures that take a list of them.

    Example:
        spacetime_figure([make_panel(result, "Kink")])
    """
    run = as_run(result)
    tables, panels = tables or _analyse(run), []
    for name in run.fields:
        own = {key: table[table["field"] == name] if "field" in table else table for key, table in tables.items()}
        panels.append(_panel_of_field(run.seen_as(name), label, own))
    return replace(panels[0], others=panels[1:])


def each_field(panels: Sequence[Panel]) -> list[Panel]:
    """One panel a field. Where a scenario has several, their labels name them."""
    return [
        replace(own, label=f"{symbol(own.field)}: {panel.label}".removesuffix(": ")) if panel.others else own
        for panel in panels
        for own in (panel, *panel.others)
    ]


def _panel_of_field(run: Run, label: str, tables: Mapping[str, pd.DataFrame]) -> Panel:
    if run.across:
        cut = line_section(run)
        panel = _panel_of_field(as_line(run, cut), label, tables)
        series_t, series = series_of(run)
        layers = layers_along(run, panel.coordinate)
        return replace(panel, cut=cut.place, layers=layers, series=series, series_t=series_t)
    field = overview(run.t, len(run.x), blocks_of(run.phi), _COLUMNS)
    profiles = [(float(run.t[i]), run.phi[i].copy()) for i in (0, len(run.t) // 2, -1)]
    return Panel(
        label=label,
        x=run.x,
        t=run.t,
        image=field.image,
        profiles=profiles,
        low=field.low,
        high=field.high,
        series=run.series,
        tables=tables,
        layers=layer_spans(run),
        coordinate=coordinate_of(run.attrs),
        image_note=field.note if run.name == "phi" else field.note.replace("ϕ", symbol(run.name)),
        field=run.name,
    )
