"""The report's sections on expectations and measures."""

import math

from kgflow.pipeline.report.sources import Sources
from kgflow.plots.report.content import Cell, Table, cell_text
from kgflow.plots.report.page import Card, ClaimCount, ReportSection
from kgflow.storage.tables import read_records

_MOST_DIGITS = 12


def _records(sources: Sources, name: str) -> list[dict[str, str]]:
    records = read_records(sources.results / name)
    return [{column: text.removeprefix("'") for column, text in record.items()} for record in records]


def _as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def number_cell(text: str, error: str = "", digits: int = 6) -> Cell:
    """The number, down to the second digit of its `error` if it has one. A word stays as it is."""
    value, size = _as_number(text), _as_number(error)
    if math.isnan(value):
        return Cell(text or "–", "number")
    if value and size > 0:
        digits = min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(size)) + 2, 2), _MOST_DIGITS)
    return Cell(cell_text(value, digits), "number")


def _header(*names: str, numbers: tuple[str, ...]) -> list[Cell]:
    return [Cell(name, "number" if name in numbers else "") for name in names]


def expectations_section(sources: Sources) -> ReportSection | None:
    if not sources.has("expectations.csv"):
        return None
    records, rows = _records(sources, "expectations.csv"), []
    for row in sorted(records, key=lambda row: row["status"] != "failed"):
        subject = sources.config.label(row["scenario"]) if row["scenario"] else f"sweep {row['sweep']}"
        finest = min(filter(lambda size: _as_number(size) > 0, (row["tolerance"], row["error"])), key=float, default="")
        rows.append(
            [
                Cell(row["status"], "bad" if row["status"] == "failed" else "good"),
                Cell(subject),
                Cell(row["quantity"]),
                number_cell(row["value"], digits=_MOST_DIGITS if len(row["value"]) < _MOST_DIGITS else 8),
                number_cell(row["tolerance"]),
                number_cell(row["computed"], finest),
                number_cell(row["error"].replace("undefined", ""), digits=2),
                Cell(row["source"]),
                Cell(row["note"]),
            ]
        )
    numbers = ("expected", "tolerance", "computed", "error")
    table = Table("", _header("status", "of", "quantity", *numbers, "source", "note", numbers=numbers), rows)
    failed = sum(row["status"] == "failed" for row in records)
    counts = [ClaimCount(f"{len(records) - failed} of {len(records)}", "reproduced", "" if failed else "good")]
    counts += [ClaimCount(str(failed), "failed", "bad")] if failed else []
    return ReportSection(
        "expectations", "Expected values", {"table": table}, Card("Do the expected values hold?", counts)
    )


def _definition(sources: Sources, scenario: str, name: str) -> str:
    if (measure := sources.config.scenarios[scenario].measures.get(name)) is None:
        return "the time at which the field blew up"
    keys = measure.model_dump(exclude_none=True)
    formula = keys.pop("formula")
    return ", ".join([formula, *(f"{key} {cell_text(value, 8)}" for key, value in keys.items())])


def measures_section(sources: Sources) -> ReportSection | None:
    if not sources.has(name := "accurate/stats/measures.csv"):
        return None
    rows = [
        [
            Cell(row["label"]),
            Cell(row["measure"]),
            Cell(_definition(sources, row["scenario"], row["measure"])),
            number_cell(row["value"], row["error"]),
            number_cell(row["error"], digits=2),
            Cell(row["note"]),
        ]
        for row in _records(sources, name)
    ]
    header = _header("scenario", "measure", "definition", "value", "error", "note", numbers=("value", "error"))
    return ReportSection("measures", "Measures", {"table": Table("", header, rows)})
