"""The part of a result that a plot shows: its formula, within its ranges, on a line or in a plane."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from kgflow.analysis.context import stored_scenario
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.sections import (
    CrossSection,
    cropped_section,
    formula_section,
    free_spans,
    line_section,
    middle_of,
    plane_places,
)
from kgflow.analysis.shown import PHASE, default_formula
from kgflow.config.plot import Plot
from kgflow.config.values import clipped
from kgflow.plots.latex import number_text
from kgflow.storage.run import Run, coordinates_of, some_rows

_MOST_NUMBERS = 2**19  # of one scenario in a plot's CSV. More are thinned evenly


class LabelledRun(NamedTuple):
    name: str
    label: str
    run: Run


class View:
    """One scenario's formula, along so many axes. By default it keeps all of them."""

    def __init__(self, plot: Plot, source: LabelledRun, axes: int | None = None) -> None:
        self.plot, self.source, run = plot, source, source.run
        self.formula = plot.formula or default_formula(run)
        whole = formula_section(run, self.formula, self._held(axes or len(run.axes)))
        if Quantity(self.formula, stored_scenario(run), len(run.axes)).tree[0] == "arctan2":
            whole = replace(whole, field=PHASE + whole.field)
        whole = whole if plot.layers else self._without_layers(whole)
        ranges = {name: plot.range_of(name) for name in (*whole.axes, "t") if plot.draws_space or name == "t"}
        spans = {name: clipped(own, (-math.inf, math.inf)) for name, own in ranges.items() if own}
        self.section = cropped_section(whole, spans)
        self.picture = cropped_section(whole, spans, margin=1)  # which fills the ranges to their ends

    def _held(self, axes: int) -> dict[str, float]:
        run, given = self.source.run, self.plot.slice or {}
        missing = len(run.axes) - axes - len(given)
        if missing <= 0:
            return dict(given)
        usual = line_section(run).held if axes == 1 else plane_places(run)[0]
        # An axis for which a range is given is one to draw.
        names = list(reversed(coordinates_of(run.attrs)))
        names.sort(key=lambda name: (bool(self.plot.range_of(name)), name not in usual))
        chosen = [name for name in names if name not in given][:missing]
        return dict(sorted({**given, **{name: usual.get(name, middle_of(run)[name]) for name in chosen}}.items()))

    def _without_layers(self, section: CrossSection) -> CrossSection:
        """An end of a range that is given stays, even in a layer."""
        spans = {}
        for name, (low, high) in free_spans(self.source.run).items():
            first, last = self.plot.range_of(name) or (None, None)
            spans[name] = (low if first is None else -math.inf, high if last is None else math.inf)
        return cropped_section(section, spans) if self.plot.draws_space else section

    def rows(self, usual: int) -> list[int]:
        """The rows of the section at the plot's `times`. A single one is the last."""
        t, times = self.section.t, self.plot.times or usual
        if isinstance(times, list):
            return [int(np.abs(t - own).argmin()) for own in times]
        return [len(t) - 1] if times == 1 else some_rows(t, times).tolist()

    def numbers(self, rows: Sequence[int] | None = None) -> pd.DataFrame:
        """The formula at the stored times and points, a row for each. `rows` are those of the times, by default all."""
        section, shape = self.section, [len(self.section.t if rows is None else rows), *self.section.values.shape[1:]]
        strides = [1] * len(shape)
        while math.prod(counts := [math.ceil(n / own) for n, own in zip(shape, strides, strict=True)]) > _MOST_NUMBERS:
            first = 0 if rows is None else 1
            strides[first + int(np.argmax(counts[first:]))] += 1
        times = np.arange(shape[0])[:: strides[0]] if rows is None else np.array(rows)
        points = [slice(None, None, stride) for stride in strides[1:]]
        lines = {name: x[own] for (name, x), own in zip(section.axes.items(), points, strict=True)}
        mesh = np.meshgrid(section.t[times], *lines.values(), indexing="ij")
        values = np.array([section.values[row][*points] for row in times.tolist()])
        columns = {name: own.ravel() for name, own in zip(["t", *lines], mesh, strict=True)}
        return pd.DataFrame({"scenario": self.source.name, **columns, **section.held, "value": values.ravel()})


def joined(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True)


def line_label(views: Sequence[View], view: View, t: float | None) -> str:
    """What the legend calls one line of several."""
    parts = [view.source.label if len(views) > 1 else "", "" if t is None else f"t = {number_text(t, 4)}"]
    return ", ".join(filter(None, parts))


def only_label(views: Sequence[View]) -> str:
    """The title of a panel in which the scenarios are overlaid."""
    return views[0].source.label if len(views) == 1 else ""
