"""The parts of the report, as plain data for the template."""

import base64
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kgflow.analysis.sections import layers_in, whole_section, without_layers
from kgflow.analysis.shown import shown_sections
from kgflow.grid.stored import grid_of
from kgflow.plots.latex import number_text
from kgflow.plots.symbols import symbol
from kgflow.storage.run import Run, evenly

LONGEST_SHOWN = 250  # rows. A longer table shows only its first few
_FIRST_FEW = 12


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


def make_table(
    title: str, frame: pd.DataFrame, most: int = LONGEST_SHOWN, digits: int = 4, missing: str = "undefined"
) -> Table:
    """A long table shows only its first rows."""
    frame = frame.drop(columns="scenario").rename(columns={"label": "scenario"}) if "label" in frame else frame
    shown = frame if len(frame) <= most else frame.head(_FIRST_FEW)
    styles = ["number" if pd.api.types.is_numeric_dtype(dtype) else "" for dtype in frame.dtypes]
    rows = [
        [Cell(missing if pd.isna(v) else cell_text(v, digits), style) for v, style in zip(row, styles, strict=True)]
        for row in shown.astype(object).itertuples(index=False)
    ]
    header = [Cell(name.replace("_", " "), style) for name, style in zip(frame.columns, styles, strict=True)]
    return Table(title, header, rows, len(frame) - len(shown))


def film(run: Run, values: int, layers: bool = False) -> dict[str, Any]:
    """A run for the page's player, cut to about `values` numbers of 16 bits."""
    grid, line = grid_of(run), shown_sections(run, whole_section)[0]
    line = line if layers else without_layers(run, line)
    (x,) = line.axes.values()
    columns = evenly(x, min(1024, max(values // 200, 128)))
    rows = evenly(run.t, max(values // len(columns), 2))
    phi = line.values[np.ix_(rows, columns)]
    low, high = float(phi.min()), float(phi.max())
    levels = np.rint((phi - low) / (high - low or 1) * 65535).astype("<u2")
    found = {
        "symbol": symbol(line.field),
        "coordinate": grid.coordinate,
        "ends": [end if x[side] == run.x[side] else x[side] for side, end in zip((0, -1), grid.ends, strict=True)],
        "layers": layers_in(run, line),
        "x": x[columns].tolist(),
        "t": run.t[rows].tolist(),
        "low": low,
        "high": high,
        "phi": base64.b64encode(levels.tobytes()).decode(),
    }
    if "energy" in run.series:
        found["energy"] = run.series["energy"][rows].tolist()
    if "energy" in run.series and "momentum" in run.series and grid.coordinate != "r":
        momentum, rounding = run.series["momentum"][rows], 1e-12 * np.abs(run.series["energy"]).max()
        found["momentum"] = np.where(np.abs(momentum) > rounding, momentum, 0).tolist()
    return found
