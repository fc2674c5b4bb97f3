"""A sweep's measures as columns, and their means over the seeds."""

import math
from collections.abc import Collection, Sequence

import pandas as pd

from kgflow.analysis.measures.reductions import LOWER_BOUND
from kgflow.config.sweep import SEED, Sweep
from kgflow.studies.sweeps.store import SweepStore


def measure_columns(sweep: Sweep, store: SweepStore) -> pd.DataFrame:
    """One row a run: NAME, NAME_error if runs are verified, and NAME_note if any has one."""
    records = (store.measures(sweep.values_of_run(index)) for index in range(sweep.size))
    sweep_runs, columns = [{name: own[:3] for name, own in run.items()} for run in records], {}
    for name in store.base["measures"]:
        values, errors, notes = zip(*(sweep_run[name] for sweep_run in sweep_runs), strict=True)
        columns[name] = values
        columns |= {f"{name}_error": errors} if store.base["verify"] == "full" else {}
        columns |= {f"{name}_note": notes} if any(notes) else {}
    return pd.DataFrame(columns)


def with_measures(outcomes: pd.DataFrame, sweep: Sweep, store: SweepStore) -> pd.DataFrame:
    """They follow the varied keys. A column whose name a measure takes, such as `energy`, becomes `run_energy`."""
    if not store.base["measures"]:
        return outcomes
    taken = {f"{name}{ending}" for name in store.base["measures"] for ending in ("", "_error", "_note")}
    others = outcomes.drop(columns=list(sweep.vary)).rename(columns={name: f"run_{name}" for name in taken})
    return pd.concat([outcomes[list(sweep.vary)], measure_columns(sweep, store), others], axis=1)


def without_measures(outcomes: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The inverse of `with_measures`."""
    taken = [f"{name}{ending}" for name in names for ending in ("", "_error", "_note")]
    return outcomes.drop(columns=taken, errors="ignore").rename(columns={f"run_{name}": name for name in taken})


def _mean_note(sweep_runs: pd.DataFrame, name: str, is_first_crossing: bool) -> str:
    undefined = sweep_runs[name].isna()
    notes = sweep_runs.get(f"{name}_note", pd.Series("", sweep_runs.index)).fillna("")
    parts = [f"It is undefined for {undefined.sum()} of the seeds, which are left out."] if undefined.any() else []
    if bounded := notes[~undefined].str.startswith(LOWER_BOUND).sum():
        parts.insert(0, f"{LOWER_BOUND}, as it is for {bounded} of the seeds.")
    elif is_first_crossing and undefined.any() and not undefined.all():
        parts.insert(0, f"{LOWER_BOUND}, since some runs never cross; `{name}_rate` counts those too.")
    if misfits := notes.str.contains("does not fit").sum():
        parts.append(f"Its law does not fit {misfits} of the seeds.")
    return " ".join(parts)


def seed_means(
    outcomes: pd.DataFrame, keys: Sequence[str], names: Sequence[str], first_crossings: Collection[str] = ()
) -> pd.DataFrame:
    """One row for each value of the other keys, with each measure's mean and standard error over the seeds."""
    others, rows = [key for key in keys if key != SEED], []
    sweep_runs = outcomes.drop_duplicates(list(keys))  # a seed that is listed twice is no second sample
    for values, group in sweep_runs.groupby(others, sort=False) if others else [((), sweep_runs)]:
        row = dict(zip(others, values, strict=True)) | {"seeds": len(group)}
        for name in names:
            samples = group[name].astype(float).dropna()
            row |= {name: samples.mean(), f"{name}_standard_error": samples.std() / math.sqrt(len(samples) or 1)}
            row[f"{name}_note"] = _mean_note(group, name, name in first_crossings)
        rows.append(row)
    table = pd.DataFrame(rows)
    return table.drop(columns=[f"{name}_note" for name in names if not table[f"{name}_note"].any()])
