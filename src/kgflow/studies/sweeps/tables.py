"""From a sweep's stored members to its tables."""

import base64
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kgflow.config.sweep import Sweep
from kgflow.studies.sweeps.store import MemberStore
from kgflow.studies.sweeps.windows import Line, Others, Verdict, refine, verdict, windows
from kgflow.support.arrays import Array
from kgflow.support.progress import progress

SPEED = "initial.velocity"
_WINDOW_COLUMNS = ["feature", "bounces", "low", "high", "low_uncertainty", "high_uncertainty", "members", "fate"]
_NO_OUTCOME = {"outcome": "undecided", "bounces": None, "escape_velocity": None}
_FATE_COLUMNS = ["fate", "pairs", "pair_velocities", "escape_vacuum"]


def main_key(sweep: Sweep) -> str:
    """The key along which outcomes are refined and drawn."""
    return SPEED if SPEED in sweep.vary else next(iter(sweep.vary))


def _row(values: Mapping[str, float], record: Mapping[str, Any], collision: bool) -> dict[str, Any]:
    blank = _NO_OUTCOME if collision else {}
    return {**values, **blank} | {name: value for name, value in record.items() if not name.startswith("centre")}


def tabulate(sweep: Sweep, store: MemberStore) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, int]:
    """The members, the runs that refinement added, the windows, and the number of changes left unrefined."""
    collision, axis = store.base["initial"]["type"] == "kink_antikink", main_key(sweep)
    other_keys = [key for key in sweep.vary if key != axis]
    lines: dict[Others, Line] = defaultdict(dict)
    members, added, unfinished = [], [], 0
    for values in map(sweep.member, range(sweep.size)):
        record = store.get(values)
        members.append(_row(values, record, collision))
        if collision:
            lines[tuple(values[key] for key in other_keys)][values[axis]] = verdict(record)

    if sweep.refine:
        with progress("refining") as report:

            def run(others: Others, value: float) -> Verdict:
                values = {**dict(zip(other_keys, others, strict=True)), axis: value}
                added.append(_row(values, record := store.get(values), collision))
                report(len(added) / sweep.refine_budget)
                return verdict(record)

            unfinished = refine(lines, run, sweep.refine, sweep.refine_budget)

    outcomes = pd.DataFrame(members)
    if collision:
        outcomes = outcomes.reindex(columns=[*outcomes.columns.difference(_FATE_COLUMNS, sort=False), *_FATE_COLUMNS])
    refined = pd.DataFrame(added, columns=outcomes.columns).sort_values([*other_keys, axis])
    if collision:
        outcomes, refined = (table.astype({"bounces": "Int64", "pairs": "Int64"}) for table in (outcomes, refined))
    found = [
        dict(zip(other_keys, others, strict=True)) | row
        for others, line in lines.items()
        for row in windows(line, axis == SPEED)
    ]
    return outcomes, refined, pd.DataFrame(found, columns=other_keys + _WINDOW_COLUMNS), unfinished


def centre_field(sweep: Sweep, store: MemberStore) -> tuple[Array, Array, Array]:
    """The main key's values, times, and φ(0, t) for each, NaN once a member has stopped.

    The other keys take their first values, and at most 2,000 members are drawn.
    """
    axis, first = main_key(sweep), sweep.member(0)
    values = np.unique([sweep.member_value(axis, index) for index in range(len(sweep.vary[axis]))])
    values = values[:: len(values) // 2001 + 1]
    curves = []
    for value in values.tolist():
        record = store.get(first | {axis: value})
        phi = np.frombuffer(base64.b64decode(record.get("centre", "")), "<f4")
        curves.append((record.get("centre_interval", 1) * np.arange(len(phi)), phi))
    # A few slow members would squeeze all the others into a corner.
    end = np.quantile([times[-1] for times, phi in curves if len(phi)] or [1], 0.95)
    t = np.linspace(0, end, 800)
    rows = [np.interp(t, times, phi, right=np.nan) if len(phi) else t * np.nan for times, phi in curves]
    return values, t, np.array(rows)
