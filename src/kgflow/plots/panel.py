"""What the figures show of one scenario."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import pandas as pd

from kgflow.analysis.context import Span, constraint_errors, has_rates, stored_scenario
from kgflow.analysis.sections import CrossSection, layers_in, line_section, series_of, without_layers
from kgflow.analysis.shown import PHASE, shown_sections
from kgflow.errors import ConfigError
from kgflow.formulas.names import rate_name
from kgflow.grid.stored import grid_of
from kgflow.plots.overview import overview, phase_overview
from kgflow.plots.symbols import formula_text, math_symbol, symbol
from kgflow.storage.datasets import as_run
from kgflow.storage.run import Result, Run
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
    formula: str = ""  # what it shows in place of the field
    pictures: Sequence["Panel"] = ()  # what images and profiles show, if that is not simply each field
    kinetic_energy: float = 0.0  # at the last snapshot
    has_momentum: bool = True  # that the equation could conserve

    @property
    def symbol(self) -> str:
        """The field's symbol, for use between dollar signs."""
        return math_symbol(self.field)

    @property
    def quantity(self) -> str:
        """What it shows, as the label of an axis."""
        return formula_text(self.formula) if self.formula else f"${self.symbol}$"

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


Drawable: TypeAlias = "Panel | Result | Iterable[Panel | Result] | Mapping[str, Result]"


def _analyse(run: Run, names: Collection[str]) -> dict[str, pd.DataFrame]:
    from kgflow import analysis

    makers: dict[str, Callable[[Run], pd.DataFrame]] = {
        "entropy": analysis.entropy_series,
        "tracks": analysis.soliton_tracks,
        "kde": analysis.intensity_density,
        "intensity": analysis.intensity_summary,
        "phase_space": analysis.phase_series,
    }
    tables = {name: make(run) for name, make in makers.items() if name in names}
    if "phase_space" in tables:
        tables["phase_space_summary"] = analysis.phase_summary(tables["phase_space"], peak(run.phi))
    return tables


def _last_kinetic_energy(run: Run) -> float:
    scenario = stored_scenario(run)
    if not (scenario and has_rates(run) and run.phi.shape[1:] == scenario.grid.shape):
        return 0.0
    return sum(float(grid_of(run).integral(run.variables[rate_name(name)][-1] ** 2)) for name in run.fields) / 2


def make_panel(
    result: Result, label: str = "", tables: Mapping[str, pd.DataFrame] | None = None, layers: bool = False
) -> Panel:
    """Reduce a result to what the figures show of it. A 2D or 3D result is shown by a line cut.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        label: its title in the figures.
        tables: its statistics by name, if they are known. By default they are computed as in the accurate study.
        layers: keep the absorbing layers, which are otherwise cropped.

    Returns:
        A panel. The figures take it in place of a result, and then need not compute its statistics again.

    Example:
        spacetime_figure([make_panel(result, "Kink")])
    """
    run = as_run(result)
    tables, panels = _analyse(run, TABLES) if tables is None else tables, []
    for name in run.fields:
        own = {key: table[table["field"] == name] if "field" in table else table for key, table in tables.items()}
        line = line_section(run.seen_as(name))
        panels.append(panel_of_line(run, line if layers else without_layers(run, line), label, own))
    scenario = stored_scenario(run)
    has_momentum = panels[0].coordinate != "r" and not (scenario and scenario.grid.is_lattice)
    panels[0] = replace(panels[0], kinetic_energy=_last_kinetic_energy(run), has_momentum=has_momentum)
    if not (scenario and scenario.complex):
        return replace(panels[0], others=panels[1:])
    of_field, pictures = {panel.field: panel for panel in panels}, []
    for line in shown_sections(run, line_section):
        shown, known = (
            line if layers else without_layers(run, line),
            {} if line.field.startswith(PHASE) else panels[0].tables,
        )
        pictures.append(of_field.get(line.field) or panel_of_line(run, shown, label, known))
    return replace(panels[0], others=panels[1:], pictures=pictures)


def by_label(results: Any) -> Mapping[Any, Any]:
    """One result, several, or a mapping from their labels, as such a mapping."""
    if hasattr(results, "dims") or not isinstance(results, Iterable) or isinstance(results, str | pd.DataFrame):
        return {"": results}
    if not isinstance(results, Mapping):
        listed = list(results)
        results = {str(number) if listed[1:] else "": own for number, own in enumerate(listed, 1)}
    if not results:
        raise ConfigError.at("result", "there is nothing to draw; give at least one result.")
    return results


def as_panels(results: Drawable, *tables: str) -> list[Panel]:
    """A panel for each result, with these of its `tables`."""
    panels = []
    for label, own in by_label(results).items():
        if not isinstance(own, Panel):
            run = as_run(own)
            own = make_panel(run, str(label), _analyse(run, tables))
        panels.append(own)
    return panels


def each_field(panels: Sequence[Panel], as_pictures: bool = False) -> list[Panel]:
    """One panel a field, or `as_pictures` three for a complex one. Where a scenario has several, labels name them."""
    return [
        replace(own, label=f"{symbol(own.field)}: {panel.label}".removesuffix(": ")) if panel.others else own
        for panel in panels
        for own in (as_pictures and panel.pictures) or (panel, *panel.others)
    ]


def panel_of_line(
    run: Run, line: CrossSection, label: str, tables: Mapping[str, pd.DataFrame], rows: Sequence[int] | None = None
) -> Panel:
    """The panel of a line through a run.

    Its profiles are those of the `rows`, by default the first, middle and last.
    """
    ((coordinate, x),) = line.axes.items()
    if line.field.startswith(PHASE):
        field = phase_overview(line.t, len(x), line.values, _COLUMNS)
    else:
        field = overview(line.t, len(x), blocks_of(line.values), _COLUMNS)
    series_t, series = series_of(run) if run.across else (None, run.series)
    if (errors := constraint_errors(run, run.t if series_t is None else series_t, series)) is not None:
        series = {**series, "friedmann_error": errors}
    return Panel(
        label=label,
        x=x,
        t=line.t,
        image=field.image,
        profiles=[(float(line.t[row]), line.values[row].copy()) for row in rows or (0, len(line.t) // 2, -1)],
        low=field.low,
        high=field.high,
        series=series,
        tables=tables,
        layers=layers_in(run, line),
        coordinate=coordinate,
        image_note=field.note.replace("ϕ", formula_text(line.label or line.field)),
        cut=line.place,
        field=line.field,
        series_t=series_t,
        formula=line.label,
    )
