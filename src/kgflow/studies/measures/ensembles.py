"""A sweep's curves, and what its seeds give together: mean curves, survival curves and decay rates."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kgflow.analysis.measures.signal import TimeSeries
from kgflow.config.measure import FIRST_CROSSINGS
from kgflow.config.sweep import SEED, Sweep
from kgflow.studies.measures.sweep_records import MeasureRecord
from kgflow.studies.measures.sweep_tables import seed_means
from kgflow.studies.sweeps.store import SweepStore

_UNSTEADY = 3.3  # standard errors: early and late rates that differ by more do so by chance once in a thousand


class Ensemble(NamedTuple):
    """The runs that differ in their seed alone."""

    values: tuple[float, ...]  # of the other varied keys
    runs: list[dict[str, float]]


def other_keys(sweep: Sweep) -> list[str]:
    return [key for key in sweep.vary if key != SEED]


def ensembles_of(sweep: Sweep) -> list[Ensemble]:
    """A run that is listed twice is no second sample."""
    groups: dict[tuple[float, ...], dict[float | None, dict[str, float]]] = {}
    for values in map(sweep.values_of_run, range(sweep.size)):
        groups.setdefault(tuple(values[key] for key in other_keys(sweep)), {})[values.get(SEED)] = values
    return [Ensemble(values, list(runs.values())) for values, runs in groups.items()]


class _MeanCurve:
    """The mean of curves at each time, over those that are defined there, by Welford's recurrence."""

    def __init__(self) -> None:
        self.t, self.sums = np.zeros(0), np.zeros((4, 0))

    def add(self, curve: TimeSeries) -> None:
        if (more := len(curve.t) - len(self.t)) > 0:
            self.t, self.sums = curve.t, np.pad(self.sums, ((0, 0), (0, more)))
        (count, mean, squares, errors), rows = self.sums, np.flatnonzero(~np.isnan(curve.value))
        change = curve.value[rows] - mean[rows]
        count[rows] += 1
        mean[rows] += change / count[rows]
        squares[rows] += change * (curve.value[rows] - mean[rows])
        errors[rows] += np.nan_to_num(curve.error[rows])

    @np.errstate(all="ignore")
    def rows(self) -> Iterator[tuple[Any, ...]]:
        count, mean, squares, errors = self.sums
        standard_error = np.sqrt(squares / (count - 1) / count)
        columns = (
            self.t,
            np.where(count, mean, np.nan),
            standard_error + errors / count,
            standard_error,
            count.astype(int),
        )
        return zip(*(column.tolist() for column in columns), strict=True)


def curve_columns(sweep: Sweep) -> list[str]:
    return [*other_keys(sweep), "measure", "t", "value", "error", *["standard_error", "seeds"] * (SEED in sweep.vary)]


def sweep_curve_rows(sweep: Sweep, store: SweepStore) -> Iterator[tuple[Any, ...]]:
    """Each run's curves or, over the seeds, their mean. Its `error` is the standard error plus the runs' mean error."""
    for values, runs in ensembles_of(sweep):
        if SEED not in sweep.vary:
            for name, record in store.measures(runs[0]).items():
                yield from ((*values, name, *row) for row in np.transpose(record.curve).tolist())
            continue
        means = {name: _MeanCurve() for name in store.base["measures"]}
        for run in runs:
            for name, record in store.measures(run).items():
                means[name].add(record.curve)
        for name, mean in means.items():
            yield from ((*values, name, *row) for row in mean.rows())


def first_crossings(store: SweepStore) -> list[str]:
    return [name for name, measure in store.base["measures"].items() if measure["take"] in FIRST_CROSSINGS]


class Lifetimes:
    """How long each run waited for a first crossing, from the window's `start`, and whether the crossing came.

    A run that was already beyond the level at that time, or that could not be made, is left out.
    """

    def __init__(self, records: Sequence[MeasureRecord]) -> None:
        ends = np.array([own.until if math.isnan(own.value) else own.value for own in records])
        self.start = next((own.start for own in records if not math.isnan(own.start)), math.nan)
        counts = ends > self.start
        self.waited, self.left_out = ends[counts] - self.start, int(np.count_nonzero(~counts))
        self.crossed = ~np.isnan([own.value for own in records])[counts]

    def rate(self) -> tuple[float, float]:
        """The maximum-likelihood rate of an exponential law, which is the events over the total time, and its error."""
        events, total = int(self.crossed.sum()), float(self.waited.sum()) or math.nan
        return events / total, math.sqrt(max(events, 1)) / total

    def note(self) -> str:
        notes = [f"The rate leaves out {self.left_out} of the seeds, which failed or began beyond the level."] * bool(
            self.left_out
        )
        events = np.sort(self.waited[self.crossed])
        if len(events) < 2:
            return " ".join([*notes, f"Only {len(events)} crossed, so the rate is little more than an upper bound."])
        # At a constant rate, the shares of the total time that have passed at each event are uniformly distributed.
        waited = np.sort(self.waited)
        ended = np.searchsorted(waited, events, "right")
        shares = (np.append(0, np.cumsum(waited))[ended] + events * (len(waited) - ended)) / waited.sum()
        if abs(shares.mean() - 0.5) * math.sqrt(12 * len(events)) > _UNSTEADY:
            trend = "rises" if shares.mean() > 0.5 else "falls"
            notes.append(
                f"An exponential decay does not fit: the rate {trend} with time; leave a transient out with `after`."
            )
        return " ".join(notes)

    def survival(self) -> Iterator[tuple[float, float, float, int]]:
        """Kaplan and Meier's estimate after each event, with Greenwood's standard error and the runs still waiting."""
        share, variance, waiting = 1.0, 0.0, len(self.waited)
        if waiting:
            yield self.start, share, 0.0, waiting
        for row in np.lexsort((~self.crossed, self.waited)).tolist():
            if self.crossed[row]:
                share *= 1 - 1 / waiting
                variance += 1 / (waiting * max(waiting - 1, 1))
            waiting -= 1
            if self.crossed[row] or not waiting:
                yield self.start + float(self.waited[row]), share, share * math.sqrt(variance), waiting


def decay_tables(sweep: Sweep, store: SweepStore) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each first crossing: the columns that means.csv gains, with a row for each ensemble, and survival.csv."""
    names, rates, survival = first_crossings(store), [], []
    for values, runs in ensembles_of(sweep):
        kept = (
            {name: own._replace(curve_value="", curve_error="") for name, own in store.measures(run).items()}
            for run in runs
        )
        records, row = list(kept) if names else [], dict[str, Any]()
        for name in names:
            lifetimes = Lifetimes([own[name] for own in records])
            row[f"{name}_rate"], row[f"{name}_rate_standard_error"] = lifetimes.rate()
            row[f"{name}_rate_note"] = lifetimes.note()
            survival += [(*values, name, *step) for step in lifetimes.survival()]
        rates.append(row)
    columns = [*other_keys(sweep), "measure", "t", "survival", "standard_error", "waiting"]
    return pd.DataFrame(rates), pd.DataFrame(survival, columns=columns)


def ensemble_tables(sweep: Sweep, store: SweepStore, outcomes: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """means.csv and survival.csv."""
    rates, survival = decay_tables(sweep, store)
    means = seed_means(outcomes, list(sweep.vary), list(store.base["measures"]), first_crossings(store))
    unused = [name for name in rates if name in means or (name.endswith("_note") and not rates[name].any())]
    return pd.concat([means, rates.drop(columns=unused)], axis=1), survival
