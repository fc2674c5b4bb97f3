"""The report's section on modes."""

from kgflow.pipeline.report.sources import Sources
from kgflow.plots.report.page import ReportSection
from kgflow.storage.tables import read_table

_AMPLITUDES = "accurate/figures/mode_amplitude.png"


def modes_section(sources: Sources) -> ReportSection | None:
    if not sources.has(table := "accurate/stats/modes.csv"):
        return None
    values = {
        "table": sources.table(table, digits=8),
        "notes": read_table(sources.results / "accurate/stats/modes_notes.csv").to_dict("records"),
        "image": sources.image("accurate/figures/modes.png"),
        "amplitudes": sources.image(_AMPLITUDES) if sources.has(_AMPLITUDES) else None,
    }
    return ReportSection("modes", "Modes", values)
