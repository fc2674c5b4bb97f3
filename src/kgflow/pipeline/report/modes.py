"""The report's section on modes."""

from kgflow.pipeline.report.measures import number_cell
from kgflow.pipeline.report.sources import Sources
from kgflow.plots.report.content import Cell, Table
from kgflow.plots.report.page import ReportSection
from kgflow.storage.tables import read_records, read_table

_AMPLITUDES = "accurate/figures/mode_amplitude.png"


def _table(sources: Sources, name: str) -> Table:
    rows = [
        [
            Cell(row["label"].removeprefix("'")),
            number_cell(row["mode"]),
            Cell(row["kind"]),
            number_cell(row["omega_squared"], row["error"]),
            number_cell(row["error"], digits=2),
            number_cell(row["threshold"], digits=8),
            number_cell(row["action"], row["action_error"]),
        ]
        for row in read_records(sources.results / name)
    ]
    numbers = [Cell(text, "number") for text in ("ω²", "error", "threshold", "action")]
    return Table("", [Cell("scenario"), Cell("mode", "number"), Cell("kind"), *numbers], rows)


def modes_section(sources: Sources) -> ReportSection | None:
    if not sources.has(table := "accurate/stats/modes.csv"):
        return None
    values = {
        "table": _table(sources, table),
        "notes": read_table(sources.results / "accurate/stats/modes_notes.csv").to_dict("records"),
        "image": sources.image("accurate/figures/modes.png"),
        "amplitudes": sources.image(_AMPLITUDES) if sources.has(_AMPLITUDES) else None,
    }
    return ReportSection("modes", "Modes", values)
