"""The report's account of why the two studies differ."""

from typing import Any

import numpy as np
import pandas as pd

from kgflow.plots.report.content import Cell, Table, cell_text

_MOVED = 0.02  # a correction moves a number if it changes it by this share
_COLUMNS = {
    "energy": "initial energy",
    "momentum": "initial momentum",
    "energy_error": "energy error",
    "peak": "peak field",
    "centroid_drift": "centroid drift",
    "shannon_mean": "mean Shannon entropy",
    "final_error": "final distance from accurate",
}
_NOT_SINGLE = ("none", "all four", "all five", "accurate study")
_NAMES = {"none": "nothing", "start": "initial condition"}  # in place of those in the table
_ROUNDING = 1e-9  # a smaller number has no more than two digits worth reading


def _text(value: float, digits: int) -> str:
    return "–" if np.isnan(value) else cell_text(float(value), digits if abs(value) > _ROUNDING else 2)


def _changes_in_words(before: pd.Series, after: pd.Series, moved: pd.Series) -> str:
    changes = [f"{_COLUMNS[key]} from {_text(before[key], 3)} to {_text(after[key], 3)}" for key in before.index[moved]]
    if len(changes) > 3:
        changes[3:] = [f"and {len(changes) - 3} more"]
    return "; ".join(changes)


def _remainder(distances: pd.Series) -> str:
    four, five = distances["all four"], distances["all five"]
    if four > max(2 * five, 1e-6):
        return (
            f"The first four together leave it {_text(four, 2)} from the accurate study, since the paper’s period is "
            f"one spacing too long. With the period corrected too, {_text(five, 2)} remains."
        )
    return f"All five together leave it {_text(five, 2)} from the accurate study."


def corrections(frame: pd.DataFrame) -> dict[str, Any]:
    """One scenario's experiments, marking each number that a correction moves, and saying so in words."""
    numbers = frame.set_index("correction")[list(_COLUMNS)]
    uncorrected = numbers.loc["none"]
    larger = numbers.abs().clip(lower=uncorrected.abs(), axis=1)
    moved = (numbers - uncorrected).abs() > _MOVED * larger + 1e-6
    singles = [name for name in numbers.index if name not in _NOT_SINGLE]
    rows = []
    for name in ("none", *singles, *_NOT_SINGLE[1:]):
        styles = ["number moved" if has_moved else "number" for has_moved in moved.loc[name]]
        texts = [_text(value, 4) for value in numbers.loc[name]]
        rows.append([Cell(_NAMES.get(name, name)), *map(Cell, texts, styles)])
    findings = [
        (_NAMES.get(name, name), _changes_in_words(uncorrected, numbers.loc[name], moved.loc[name]))
        for name in singles
        if moved.loc[name].any()
    ]
    header = [Cell("corrected"), *(Cell(text, "number") for text in _COLUMNS.values())]
    return {"table": Table("", header, rows), "findings": findings, "remainder": _remainder(numbers["final_error"])}
