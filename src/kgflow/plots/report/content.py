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


def corrections(frame: pd.DataFrame) -> dict[str, Any]:
    """One scenario's experiments, marking each number that a correction moves, and saying so in words."""
    numbers = frame.set_index("correction")[list(_COLUMNS)]
    numbers = numbers.mask(numbers.abs() < 1e-9, 0.0)
    base = numbers.iloc[0]
    moved = (numbers - base).abs() > _MOVED * numbers.abs().clip(lower=base.abs(), axis=1) + 1e-6
    rows, findings = [], []
    for name, row in numbers.iterrows():
        styles = moved.loc[name].map({True: "number moved", False: "number"})
        texts = row.map(lambda value: "–" if np.isnan(value) else cell_text(float(value)))
        rows.append([Cell("nothing" if name == "none" else name), *map(Cell, texts, styles)])
    for name in numbers.index[1:-2]:
        changes = [
            f"{_COLUMNS[key]} from {cell_text(float(base[key]), 3)} to {cell_text(float(numbers.loc[name, key]), 3)}"
            for key in numbers.columns[moved.loc[name]]
        ]
        if changes:
            findings.append((name, "; ".join(changes[:3]) + (f"; and {len(changes) - 3} more" if changes[3:] else "")))
    header = [Cell("corrected"), *(Cell(text, "number") for text in _COLUMNS.values())]
    return {"table": Table("", header, rows), "findings": findings}


def health(tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """Each run's checks in a row, from each study's health table, with a scenario's studies together."""
    stacked = pd.concat([table.assign(study=study) for study, table in tables.items()])
    runs = []
    for name in tables["accurate"]["scenario"].unique():
        for study, part in stacked[stacked["scenario"] == name].groupby("study", sort=False):
            checks = part.to_dict("records")
            for check in checks:
                check["text"] = "–" if check["status"] == "undefined" else cell_text(float(check["value"]), 2)
            warnings = [check for check in checks if check["status"] == "warning"]
            runs.append(
                {"name": name, "label": checks[0]["label"], "study": study, "checks": checks, "warnings": warnings}
            )
    clean = {study: [not run["warnings"] for run in runs if run["study"] == study] for study in tables}
    return {"runs": runs, "checks": stacked["check"].unique().tolist(), "clean": clean}
