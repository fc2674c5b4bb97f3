"""A plot of results that are in memory, as `kgflow.plot` asks for it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from kgflow.config.field_names import refuse, unknown_name
from kgflow.config.measure import Measure, events_of
from kgflow.config.messages import validate
from kgflow.config.plot import Plot
from kgflow.errors import ConfigError
from kgflow.plots.custom.film import write_animation
from kgflow.plots.custom.measures import CurveLine
from kgflow.plots.custom.views import LabelledRun
from kgflow.plots.panel import by_label
from kgflow.plots.style import save_figure
from kgflow.plots.symbols import formula_text
from kgflow.storage.datasets import as_run
from kgflow.studies.accuracy.setting import verify_setting
from kgflow.studies.measures.results import COLUMNS, CURVE_COLUMNS, checked_measures, curve_rows, measure_run
from kgflow.studies.plot_checks import RunExtent, check_sweep_plot, chosen_measures, faults_of_plot
from kgflow.studies.plotting import draw_curves, draw_formula, draw_sweep, scenario_lines
from kgflow.studies.sweeps.result import SweepResult


def _sources(results: Any, plot: Plot) -> list[LabelledRun]:
    """One result, a list of them, or a mapping from their labels."""
    results = by_label(results)
    names = plot.named_scenarios if plot.named_scenarios and "" not in results else list(results)
    refuse(fault for name in names for fault in unknown_name("scenario", name, list(map(str, results)), "the mapping"))
    labels = plot.labels if plot.labels and len(plot.labels) == len(names) else map(str, names)
    return [LabelledRun(str(name), label, as_run(results[name])) for name, label in zip(names, labels, strict=True)]


def _lines(plot: Plot, source: LabelledRun, definitions: Mapping[str, Any] | None) -> list[CurveLine]:
    known = checked_measures(source.run, definitions)
    names = chosen_measures(plot, known, "the result")
    needed = {own: known[own] for name in names for own in (name, *events_of(known, name))}
    found = measure_run(
        source.run, needed, verify_setting(source.run, None if plot.errors else "off"), with_curves=True
    )
    curves = pd.DataFrame(list(curve_rows(found)), columns=CURVE_COLUMNS)
    values = pd.DataFrame([(name, *own[:3]) for name, own in found.items()], columns=COLUMNS)
    return scenario_lines(source.name, source.label, {name: known[name] for name in names}, curves, values)


def _with_named_measures(keys: dict[str, Any]) -> tuple[dict[str, Any], Mapping[str, Any] | None]:
    """In Python, a measure may be given by its definition. Returns the keys with names alone, and the definitions."""
    if isinstance(measure := keys.get("measure"), Mapping):
        name = re.sub(r"\W+", " ", str(measure.get("formula", ""))).strip()[:40].strip() or "measure"
        return {"label": formula_text(str(measure.get("formula", ""))), **keys, "measure": name}, {name: measure}
    if isinstance(measures := keys.get("measures"), Mapping):
        return keys | {"measures": list(measures)}, measures
    return keys, None


def _plot_of_sweep(result: SweepResult, plot: Plot, ax: Any) -> Figure:
    if not plot.draws_measure:
        raise ConfigError.at("kind", "a sweep keeps no fields; draw its measures with `sweep` or `curves`.")
    check_sweep_plot(plot, result.sweep, result.scenario)
    measures = {name: Measure(**data) for name, data in result.scenario["measures"].items()}
    tables = {"outcomes": result.outcomes, "curves": result.curves}
    tables |= {"means": result.means} if len(result.means) else {}
    return draw_sweep(plot, result.sweep, measures, tables, ax).figure


def _plot_of_runs(sources: list[LabelledRun], plot: Plot, definitions: Mapping[str, Any] | None, ax: Any) -> Figure:
    if plot.kind == "sweep":
        raise ConfigError.at("kind", "`sweep` draws what `kgflow.sweep` returns; for a result, use `curves`.")
    refuse(faults_of_plot(plot, [RunExtent.of_run(source.run) for source in sources]))
    if not plot.draws_measure:
        return draw_formula(plot, sources, ax).figure
    return draw_curves(plot, [line for source in sources for line in _lines(plot, source, definitions)], ax).figure


def plot_results(results: Any, keys: dict[str, Any], ax: Any, path: str | Path | None) -> Figure:
    keys, definitions = _with_named_measures(keys)
    plot = validate(Plot, keys)
    if isinstance(results, SweepResult):
        figure = _plot_of_sweep(results, plot, ax)
    else:
        figure = _plot_of_runs(sources := _sources(results, plot), plot, definitions, ax)
    if path is not None and plot.kind == "animation" and Path(path).suffix.lower() in (".gif", ".mp4"):
        write_animation(Path(path), plot, sources[0], {})
    elif path is not None:
        save_figure(figure, path)
    return figure
