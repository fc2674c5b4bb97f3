"""The parts of the report, as plain data for the template."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kgflow.plots.latex import number_text
from kgflow.storage.run import Run, evenly

_MOVED = 0.02  # a correction moves a number if it changes it by this share
_COLUMNS = {
    "energy": "starting energy",
    "momentum": "starting momentum",
    "energy_error": "energy error",
    "peak": "peak field",
    "centroid_drift": "centroid drift",
    "shannon_mean": "mean Shannon entropy",
    "final_error": "final distance from accurate",
}


class Cell(NamedTuple):
    text: str
    style: str = ""


@dataclass
class Table:
    title: str
    header: list[Cell]
    rows: list[list[Cell]]
    omitted: int = 0
    download: str = ""

    def records(self) -> list[dict[str, str]]:
        """The text of each row that is shown, by heading."""
        headings = [cell.text for cell in self.header]
        return [{heading: cell.text for heading, cell in zip(headings, row, strict=True)} for row in self.rows]


def data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def cell_text(value: Any, digits: int = 4) -> str:
    return value if isinstance(value, str) else number_text(value, digits).replace("-", "−")


def make_table(title: str, frame: pd.DataFrame, most: int = 250, digits: int = 4, missing: str = "undefined") -> Table:
    """A long table shows only its first rows."""
    frame = frame.drop(columns="scenario").rename(columns={"label": "scenario"}) if "label" in frame else frame
    shown = frame if len(frame) <= most else frame.head(12)
    styles = ["number" if pd.api.types.is_numeric_dtype(dtype) else "" for dtype in frame.dtypes]
    rows = [
        [Cell(missing if pd.isna(v) else cell_text(v, digits), style) for v, style in zip(row, styles, strict=True)]
        for row in shown.astype(object).itertuples(index=False)
    ]
    header = [Cell(name.replace("_", " "), style) for name, style in zip(frame.columns, styles, strict=True)]
    return Table(title, header, rows, len(frame) - len(shown))


def film(run: Run, values: int) -> dict[str, Any]:
    """A run for the page's player, cut to about `values` numbers of 16 bits."""
    columns = evenly(run.x, min(1024, max(values // 200, 128)))
    rows = evenly(run.t, max(values // len(columns), 2))
    phi = run.phi[np.ix_(rows, columns)]
    low, high = float(phi.min()), float(phi.max())
    levels = np.rint((phi - low) / (high - low or 1) * 65535).astype("<u2")
    found = {"x": run.x[columns].round(6).tolist(), "t": run.t[rows].tolist(), "low": low, "high": high}
    if "energy" in run.series:
        noise = 1e-12 * np.abs(run.series["energy"]).max()
        for name in ("energy", "momentum"):
            series = run.series[name][rows]
            found[name] = np.where(np.abs(series) > noise, series, 0).tolist()
    return found | {"phi": base64.b64encode(levels.tobytes()).decode()}


def _changes_in_words(before: pd.Series, after: pd.Series, moved: pd.Series) -> str:
    changes = [
        f"{_COLUMNS[key]} from {cell_text(float(before[key]), 3)} to {cell_text(float(after[key]), 3)}"
        for key in before.index[moved]
    ]
    if len(changes) > 3:
        changes[3:] = [f"and {len(changes) - 3} more"]
    return "; ".join(changes)


def corrections(frame: pd.DataFrame) -> dict[str, Any]:
    """One scenario's experiments, marking each number that a correction moves, and saying so in words."""
    numbers = frame.set_index("correction")[list(_COLUMNS)]
    numbers = numbers.mask(numbers.abs() < 1e-9, 0.0)
    uncorrected = numbers.iloc[0]
    larger = numbers.abs().clip(lower=uncorrected.abs(), axis=1)
    moved = (numbers - uncorrected).abs() > _MOVED * larger + 1e-6
    rows = []
    for name, row in numbers.iterrows():
        styles = moved.loc[name].map({True: "number moved", False: "number"})
        texts = row.map(lambda value: "–" if np.isnan(value) else cell_text(float(value)))
        rows.append([Cell("nothing" if name == "none" else name), *map(Cell, texts, styles)])
    single_corrections = numbers.index[1:-2]  # the rows after them are all four together, and the accurate study
    findings = [
        (name, _changes_in_words(uncorrected, numbers.loc[name], moved.loc[name]))
        for name in single_corrections
        if moved.loc[name].any()
    ]
    header = [Cell("corrected"), *(Cell(text, "number") for text in _COLUMNS.values())]
    return {"table": Table("", header, rows), "findings": findings}


def _shown(check: dict[str, Any]) -> dict[str, Any]:
    """A health check with the text of its cell, and the hint that appears over it."""
    advice = check["advice"] if isinstance(check["advice"], str) else ""
    if check["status"] == "undefined":
        return check | {"text": "–", "hint": advice}
    digits = 4 if check["check"] == "trusted_until" else 2  # a time, where the others are sizes of errors
    hint = f"Limit {check['limit']:.{digits}g}. {advice}"
    return check | {"text": cell_text(float(check["value"]), digits), "hint": hint}


def health(tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """Each run's checks in a row, from each study's health table, with a scenario's studies together."""
    stacked = pd.concat([table.assign(study=study) for study, table in tables.items()])
    columns = stacked["check"].unique().tolist()
    absent = {"status": "undefined", "text": "–", "hint": ""}
    runs = []
    for name in tables["accurate"]["scenario"].unique():
        for study, part in stacked[stacked["scenario"] == name].groupby("study", sort=False):
            found = {check["check"]: _shown(check) for check in part.to_dict("records")}
            checks = [found.get(column, absent) for column in columns]
            warnings = [check for check in checks if check["status"] == "warning"]
            label = part["label"].iloc[0]
            runs.append({"name": name, "label": label, "study": study, "checks": checks, "warnings": warnings})
    clean = {study: [not run["warnings"] for run in runs if run["study"] == study] for study in tables}
    return {"runs": runs, "checks": columns, "clean": clean}
