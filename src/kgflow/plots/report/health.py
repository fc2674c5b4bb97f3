"""The health of each run, as the report shows it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from kgflow.plots.report.content import Cell, cell_text

CheckRow = dict[str, Any]  # a row of health.csv
_UNCHECKED = Cell("not checked", "undefined")


def _shown(check: CheckRow) -> CheckRow:
    """A check with the text of its value, and a hint: its limit and advice, or why it is undefined."""
    advice = check["advice"] if isinstance(check["advice"], str) else ""
    if pd.isna(check["value"]):
        return check | {"text": "undefined", "advice": advice, "hint": advice and f"– {advice}"}
    is_time = check["check"] == "trusted_until"  # the others are sizes of errors
    value, limit = (cell_text(float(check[name]), 4 if is_time else 2) for name in ("value", "limit"))
    bound = f"of {limit}." if is_time else f"(limit {limit})."
    return check | {"text": value, "advice": advice, "hint": f"{bound} {advice}".strip()}


def _trusted(check: CheckRow | None) -> Cell:
    if check is None or pd.isna(check["value"]):
        return _UNCHECKED
    if check["value"] >= check["limit"]:
        return Cell(f"the end, {check['text']}", check["status"])
    return Cell(f"{check['text']} of {cell_text(float(check['limit']))}", check["status"])


def _verdict(warnings: list[CheckRow], trusted: CheckRow | None) -> Cell:
    """A run is called sound only if the verification run has confirmed it to its end."""
    if warnings:
        return Cell(f"{len(warnings)} warning{'s' * (len(warnings) > 1)}", "bad")
    if trusted is None or pd.isna(trusted["value"]):
        return Cell("no warning")
    return Cell("sound", "good") if trusted["value"] >= trusted["limit"] else Cell("sound so far")


def run_health(rows: pd.DataFrame) -> dict[str, Any]:
    """One run's health, from its rows of health.csv."""
    checks = {check["check"]: _shown(check) for check in rows.to_dict("records")}
    estimate, trusted = checks.get("error_estimate"), checks.get("trusted_until")
    warnings = [check for check in checks.values() if check["status"] == "warning"]
    notes = [check["advice"] for check in checks.values() if check["status"] == "ok" and check["advice"]]
    if estimate and estimate["status"] == "undefined":
        notes.append(estimate["advice"])
    said = " ".join(check["advice"] for check in warnings)
    return {
        "checks": list(checks.values()),
        "warnings": warnings,
        "notes": [note for note in dict.fromkeys(notes) if note not in said],
        "verdict": _verdict(warnings, trusted),
        "estimate": Cell(estimate["text"], estimate["status"])
        if estimate and pd.notna(estimate["value"])
        else _UNCHECKED,
        "trusted": _trusted(trusted),
    }


def health(tables: Mapping[str, pd.DataFrame]) -> list[dict[str, Any]]:
    """Each run, from each study's health table, with a scenario's studies together."""
    runs = []
    for name in tables["accurate"]["scenario"].unique():
        for study, table in tables.items():
            if len(rows := table[table["scenario"] == name]):
                runs.append({"label": rows["label"].iloc[0], "study": study, **run_health(rows)})
    return runs
