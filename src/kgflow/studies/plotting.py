"""From results, or from their tables, to one of the user's own plots."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from kgflow.analysis.statistics.laws import errors_of
from kgflow.config.measure import Measure
from kgflow.config.plot import Plot
from kgflow.config.sweep import Sweep
from kgflow.plots import style
from kgflow.plots.custom import distributions, fields, measures
from kgflow.plots.custom.canvas import Canvas, Drawn
from kgflow.plots.custom.measures import CurveLine
from kgflow.plots.custom.views import LabelledRun
from kgflow.plots.sweeps import fixed_values
from kgflow.studies.measures.sweep_figures import drawn_table
from kgflow.studies.plot_checks import chosen_measures

_OF_A_FORMULA = {
    "spacetime": fields.spacetime,
    "profiles": fields.profiles,
    "snapshots": fields.snapshots,
    "animation": fields.snapshots,  # its still picture
    "spectrum": distributions.spectrum,
    "occupation": distributions.occupation,
    "histogram": distributions.histogram,
}


def draw_formula(plot: Plot, sources: Sequence[LabelledRun], ax: Any = None) -> Drawn:
    with style.own_style():
        return _OF_A_FORMULA[plot.kind](Canvas(plot, ax), sources)


def scenario_lines(
    name: str, label: str, drawn: Mapping[str, Measure], curves: pd.DataFrame, values: pd.DataFrame
) -> list[CurveLine]:
    """The lines of one scenario, from its rows of curves.csv and measures.csv."""
    curves, values = curves.assign(scenario=name)[["scenario", *curves]], values.set_index("measure")
    return [
        CurveLine(
            label, own, curves[curves["measure"] == own], measure, *map(float, values.loc[own, ["value", "error"]])
        )
        for own, measure in drawn.items()
    ]


def draw_curves(plot: Plot, lines: Sequence[CurveLine], ax: Any = None) -> Drawn:
    with style.own_style():
        return measures.curves(Canvas(plot, ax), lines)


def _sweep_lines(sweep: Sweep, drawn: Mapping[str, Measure], tables: Mapping[str, pd.DataFrame]) -> list[CurveLine]:
    curves, keys, lines = tables["curves"], sweep.measured_along, []
    values = tables.get("means", tables["outcomes"])
    for chosen, part in curves.groupby(keys, sort=True) if keys else [((), curves)]:
        row = values[(values[keys] == chosen).all(axis=1)]
        label = fixed_values(row, keys) or (f"mean of {row['seeds'].iloc[0]} seeds" if "seeds" in row else "")
        for name, measure in drawn.items():
            errors = errors_of(row, name)
            found = float(row[name].iloc[0]), math.nan if errors is None else float(errors.iloc[0])
            lines.append(CurveLine(label, name, part[part["measure"] == name], measure, *found))
    return lines


def draw_sweep(
    plot: Plot, sweep: Sweep, known: Mapping[str, Measure], tables: Mapping[str, pd.DataFrame], ax: Any = None
) -> Drawn:
    """`known` are the sweep's measures, and `tables` are its own, by the names of their files."""
    rates = [name for name in tables.get("means", ()) if name.removesuffix("_rate") in known and plot.kind == "sweep"]
    names = chosen_measures(
        plot, dict.fromkeys([*known, *(rates if plot.named_measures else ())]), "the sweep's scenario"
    )
    if plot.kind == "curves":
        plot = plot.model_copy(update={"sweep": plot.sweep or "sweep"})
        return draw_curves(plot, _sweep_lines(sweep, {name: known[name] for name in names}, tables), ax)
    table, keys = drawn_table(sweep, tables["outcomes"], tables.get("means"))
    if not set(names) <= set(table):  # the rate of one ensemble
        table, keys = tables["means"], ["seeds"]
    with style.own_style():
        return measures.sweep_values(Canvas(plot, ax), table, sorted(keys, key=lambda key: key != plot.along), names)
