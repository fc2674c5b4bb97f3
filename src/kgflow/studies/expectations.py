"""Each row of `expect` beside what was computed."""

import math
from typing import NamedTuple

from kgflow.config.expectation import Expectation
from kgflow.config.root import Config
from kgflow.config.sweep import SEED

CsvRow = dict[str, str]
COLUMNS = (
    *("scenario", "sweep", "measure", "feature", "quantity"),
    *("value", "tolerance", "computed", "error", "status", "source", "note"),
)


class Computed(NamedTuple):
    value: float | str = math.nan
    error: float = math.nan
    note: str = ""


def table_for(row: Expectation, config: Config) -> str:
    """The file of the results that holds its answer."""
    if row.sweep is None:
        return "accurate/stats/measures.csv" if row.measure else "accurate/stats/modes.csv"
    if row.fit:
        return f"sweeps/{row.sweep}/fits.csv"
    is_mean = SEED in config.sweeps[row.sweep].vary and row.measure and SEED not in row.member
    return f"sweeps/{row.sweep}/{'windows' if row.feature else 'means' if is_mean else 'outcomes'}.csv"


def is_same(a: float, b: float) -> bool:
    """A value of a range need not be typed to its last digit."""
    return math.isclose(a, b, rel_tol=1e-9)


def _number(record: CsvRow, column: str) -> float:
    text = record.get(column, "")
    return math.nan if text in ("", "undefined") else float(text)


def _text(record: CsvRow, column: str) -> str:
    return record.get(column, "").removeprefix("'")


def _of_scenario(row: Expectation, records: list[CsvRow]) -> Computed:
    own = [record for record in records if _text(record, "scenario") == row.scenario]
    if row.measure:
        (found,) = (record for record in own if _text(record, "measure") == row.measure)
        return Computed(_number(found, "value"), _number(found, "error"), _text(found, "note"))
    modes = [record for record in own if not math.isnan(_number(record, "omega_squared"))]
    if row.feature and modes:
        return Computed(_number(modes[0], "action"), _number(modes[0], "action_error"))
    for found in modes:
        if _number(found, "mode") == row.mode:
            return Computed(_number(found, "omega_squared"), _number(found, "error"))
    return Computed(note=f"There is no such mode: the scenario has {len(modes)}, counted from 0.")


def _of_sweep_run(row: Expectation, sweep_run: CsvRow) -> Computed:
    if sweep_run.get("status") == "failed" and math.isnan(_number(sweep_run, row.measure or "")):
        return Computed(note=f"The run failed: {_text(sweep_run, 'reason')}")
    if name := row.measure:
        error = _number(
            sweep_run, f"{name}_standard_error" if f"{name}_standard_error" in sweep_run else f"{name}_error"
        )
        return Computed(_number(sweep_run, name), error, _text(sweep_run, f"{name}_note"))
    column = str(row.outcome)
    value = (sweep_run.get(column) or math.nan) if isinstance(row.value, str) else _number(sweep_run, column)
    is_missing = not isinstance(value, str) and math.isnan(value)
    return Computed(value, note=f"It has none: its fate is {sweep_run.get('fate') or 'unknown'}." if is_missing else "")


def _of_feature(row: Expectation, records: list[CsvRow]) -> Computed:
    found, edge = [record for record in records if record["feature"] == row.feature], row.edge or "low"
    if row.feature == "window":
        found = [r for r in found if (_number(r, "bounces"), _number(r, "number")) == (row.window_bounces, row.number)]
    found = [record for record in found if not math.isnan(_number(record, edge))]
    if not found:
        return Computed(note="The sweep did not find it; widen its range, or add runs.")
    # Runs that are undecided or failed can split a window into parts.
    outermost = (min if edge == "low" else max)(found, key=lambda record: _number(record, edge))
    uncertainty = _number(outermost, f"{edge}_uncertainty")
    if math.isnan(uncertainty):
        return Computed(note="That edge lies beyond the sweep's range; widen it.")
    return Computed(_number(outermost, edge), uncertainty)


def _of_fit(row: Expectation, records: list[CsvRow]) -> Computed:
    for found in records:
        if (_text(found, "measure"), found["fit"]) == (row.measure, row.fit):
            return Computed(_number(found, "value"), _number(found, "error"), _text(found, "note"))
    return Computed(note="There is no such fit: it needs three values, and a logarithm needs them to have one sign.")


def compute(row: Expectation, records: list[CsvRow]) -> Computed:
    if row.sweep is None:
        return _of_scenario(row, records)
    # fits.csv has no column for a key that has one value.
    chosen = [r for r in records if all(is_same(_number(r, key), own) for key, own in row.member.items() if key in r)]
    if row.fit:
        return _of_fit(row, chosen)
    return _of_feature(row, chosen) if row.feature else _of_sweep_run(row, chosen[0])


def holds(row: Expectation, computed: float | str) -> bool:
    """Whether the expectation holds. An undefined value never does."""
    if isinstance(row.value, str) or isinstance(computed, str):
        return computed == row.value
    return abs(computed - row.value) <= (row.tolerance or 0)


def judge(row: Expectation, records: list[CsvRow]) -> dict[str, float | str]:
    """The row of expectations.csv."""
    computed = compute(row, records)
    note = computed.note
    if computed.error > (row.tolerance or math.inf):
        note = f"Its error exceeds the tolerance, so the status may be chance. {note}".strip()
    return {
        **{name: getattr(row, name) or "" for name in ("scenario", "sweep", "measure", "feature", "source")},
        "quantity": row.quantity,
        "value": row.value,
        "tolerance": "" if row.tolerance is None else row.tolerance,
        "computed": computed.value,
        "error": computed.error,
        "status": "reproduced" if holds(row, computed.value) else "failed",
        "note": note,
    }
