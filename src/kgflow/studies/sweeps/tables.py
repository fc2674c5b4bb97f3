"""From a sweep's stored runs to its tables."""

import base64
import math
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kgflow.config.sweep import Sweep, with_values
from kgflow.studies.sweeps import windows
from kgflow.studies.sweeps.bisection import refine
from kgflow.studies.sweeps.periods import mode_frequency
from kgflow.studies.sweeps.request import Finer, curve_key
from kgflow.studies.sweeps.store import SweepStore
from kgflow.studies.sweeps.threshold import ThresholdSearch
from kgflow.studies.sweeps.verdicts import Others, SweepLine, Verdict, verdict
from kgflow.support.arrays import Array
from kgflow.support.progress import progress

_FIRST_COLUMNS = ["outcome", "bounces", "escape_velocity", "status", "reason"]
_LAST_COLUMNS = ["fate", "leaving", "leftmost_velocity", "rightmost_velocity", "pairs", "pair_velocities"]
_LAST_COLUMNS += ["escape_vacuum", "decided_at"]
_TIMES = 1200  # of the map, at most
_SAME_SPEED = 0.1  # a kink's initial speed is measured from the field, and so matches the key only to this share


class Tables(NamedTuple):
    outcomes: pd.DataFrame
    refined: pd.DataFrame  # the runs that refinement added
    windows: pd.DataFrame
    unfinished: int  # the changes of outcome that are still wider than `refine`


def _row(values: Mapping[str, float], record: Mapping[str, Any]) -> dict[str, Any]:
    shown = {name: value for name, value in record.items() if not name.startswith(("centre", "detail"))}
    return {**values, "outcome": "undefined", "fate": "undefined", **shown}


def _table(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    counts = dict.fromkeys({"bounces", "pairs", "number", "members"}.intersection(columns), "Int64")
    return pd.DataFrame(rows, columns=columns).astype(counts)


class _SweepLines:
    """A sweep's runs, in lines along its main key."""

    def __init__(self, sweep: Sweep, store: SweepStore) -> None:
        self.sweep, self.store, self.axis = sweep, store, sweep.main_key
        self.other_keys = [key for key in sweep.vary if key != self.axis]
        self.lines: dict[Others, SweepLine] = defaultdict(dict)
        self.members: list[dict[str, Any]] = []
        self.added: list[dict[str, Any]] = []
        self.grids: dict[tuple[Others, float], tuple[int, float]] = {}  # the points and step of each escape
        self.is_speed, self.meets = True, ""
        self.width = None if sweep.threshold else sweep.refine  # to which changes of outcome are located
        for values in map(sweep.values_of_run, range(sweep.size)):
            self.members.append(_row(values, record := store.get(values)))
            others = tuple(values[key] for key in self.other_keys)
            self.lines[others][values[self.axis]] = self._note(others, values[self.axis], record)

    def _values(self, others: Others, value: float) -> dict[str, float]:
        return {**dict(zip(self.other_keys, others, strict=True)), self.axis: value}

    def _note(self, others: Others, value: float, record: Mapping[str, Any]) -> Verdict:
        if record.get("outcome") == "escape":
            detail = record["detail"]
            self.grids[others, value], self.meets = (detail["points"], detail["dt"]), detail["meets"]
            # A parameter of a formula is a speed if a kink is found to start with it.
            is_close = any(
                abs(abs(speed) - abs(value)) <= _SAME_SPEED * abs(value) + 1e-3 for speed in detail["impact_velocities"]
            )
            self.is_speed &= is_close or self.axis == "initial.velocity"
        return verdict(record)

    def refine(self, width: float) -> int:
        with progress("refining") as report:

            def run(others: Others, value: float, most_bounces: int) -> Verdict:
                values = self._values(others, value)
                record = self.store.get(values, self.store.usual._replace(brief=True, most_bounces=most_bounces))
                self.added.append(_row(values, record))
                report(len(self.added) / self.sweep.refine_budget)
                return self._note(others, value, record)

            return refine(self.lines, run, width, self.sweep.refine_budget)

    def _finer(self, others: Others, beside: float, level: int, value: float, most_bounces: int) -> Verdict:
        finer = Finer(level, *self.grids[others, beside])
        request = self.store.usual._replace(brief=True, most_bounces=most_bounces, finer=finer)
        return verdict(self.store.get(self._values(others, value), request))

    def window_rows(self) -> list[dict[str, Any]]:
        tables = {
            others: windows.WindowTable(line, self.is_speed, self.meets == "impurity")
            for others, line in self.lines.items()
        }
        if self.width:
            edges = windows.edges_to_rerun(tables, self.sweep.rerun_edges)
            with progress("running edges more finely") as report:
                for done, (others, edge) in enumerate(edges, 1):
                    tables[others].run_again(edge, partial(self._finer, others), self.width)
                    report(done / len(edges))
        rows = []
        for others, table in tables.items():
            modes: dict[float, float] = {}
            for row in table.rows():
                if not math.isnan(frequency := row["frequency"]) and frequency not in modes:
                    modes[frequency] = mode_frequency(
                        with_values(self.store.base, self._values(others, row["low"])), frequency
                    )
                rows.append(
                    dict(zip(self.other_keys, others, strict=True)) | row | {"mode_frequency": modes.get(frequency)}
                )
        return rows


def tabulate(sweep: Sweep, store: SweepStore) -> Tables:
    survey = _SweepLines(sweep, store)
    unfinished = survey.refine(survey.width) if survey.width else 0
    columns = list(dict.fromkeys(name for row in survey.members for name in row))
    middle = [name for name in columns if name not in (*sweep.vary, *_FIRST_COLUMNS, *_LAST_COLUMNS)]
    if any(row["outcome"] != "undefined" for row in survey.members):
        columns = [*sweep.vary, *_FIRST_COLUMNS, *middle, *_LAST_COLUMNS]
    else:
        columns = [*sweep.vary, "status", "reason", *middle, "outcome", "fate"]
    refined = _table(survey.added, columns).sort_values([*survey.other_keys, survey.axis])
    features = survey.window_rows()
    if sweep.threshold:
        search = ThresholdSearch(sweep, store)
        features += search.rows()
        refined, unfinished = search.refined(), search.unfinished
    return Tables(
        _table(survey.members, columns), refined, _table(features, survey.other_keys + windows.COLUMNS), unfinished
    )


class CentreField(NamedTuple):
    values: Array  # of the main key
    t: Array
    phi: Array  # (values, t); NaN for a run that failed, or beyond its `time.end`
    place: tuple[float, ...]  # empty if it differs from run to run


def _resampled(samples: Array, interval: float, t: Array) -> Array:
    """Interpolates by cubic pieces, since there are only a few samples to an oscillation."""
    from scipy.interpolate import CubicSpline

    if len(samples) < 2:
        return t * np.nan
    times = interval * np.arange(len(samples))
    return np.where(
        (t >= 0) & (t <= times[-1] + interval), CubicSpline(times, samples)(np.minimum(t, times[-1])), np.nan
    )


def centre_field(sweep: Sweep, store: SweepStore, field: int = 0) -> CentreField:
    """A field at the probe, for the runs that are drawn."""
    first, values = sweep.values_of_run(0), sorted(sweep.drawn_values)
    curves, places = [], set()
    for value in values:
        record = store.get(first | {sweep.main_key: value})
        samples = np.frombuffer(base64.b64decode(record.get(curve_key(field), "")), "<f4")
        curves.append((samples, record.get("centre_start", 0), record.get("centre_interval", 1)))
        places |= {tuple(np.ravel(record["centre_place"]).tolist())} if "centre_place" in record else set()
    spans = [(start, start + interval * (len(phi) - 1)) for phi, start, interval in curves if len(phi) > 1] or [(0, 1)]
    t = np.linspace(np.min(spans), np.max(spans), _TIMES)
    phi = np.array([_resampled(phi.astype(float), interval, t - start) for phi, start, interval in curves])
    return CentreField(np.array(values), t, phi, places.pop() if len(places) == 1 else ())
