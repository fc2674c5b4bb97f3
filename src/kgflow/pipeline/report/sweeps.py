"""The report's section on sweeps."""

from typing import Any

from kgflow.pipeline.console.sweep_summary import describe_sweep
from kgflow.pipeline.plan.inputs import last_file
from kgflow.pipeline.report.measures import number_cell
from kgflow.pipeline.report.sources import Sources
from kgflow.plots.report.content import LONGEST_SHOWN, Cell, Table
from kgflow.plots.report.page import ReportSection
from kgflow.storage.tables import read_records

_FIRST_FIGURES = ("measures", "survival", "escape", "critical", "map")


def _findings(windows: list[dict[str, str]], keys: list[str]) -> Table:
    """The critical speeds and thresholds, with their errors. `keys` are the varied keys but the main one."""
    found = [row for row in windows if row["feature"] in ("critical_speed", "threshold")]
    rows = [
        [
            Cell(row["feature"].replace("_", " ")),
            *(number_cell(row[key]) for key in keys),
            number_cell(row["low"], row["low_uncertainty"]),
            number_cell(row["low_uncertainty"], digits=2),
            Cell(row["error_basis"]),
        ]
        for row in found[:LONGEST_SHOWN]
    ]
    numbers = [Cell(name, "number") for name in (*keys, "value", "error")]
    return Table("", [Cell("found"), *numbers, Cell("basis of the error")], rows)


def _sweep(sources: Sources, name: str) -> dict[str, Any]:
    plan, folder = sources.plan.sweeps[name], f"sweeps/{name}"
    outcomes, windows = (read_records(sources.results / folder / f"{table}.csv") for table in ("outcomes", "windows"))
    names = (*plan.measure_tables, "windows", "outcomes", "refined")
    tables = [sources.table(f"{folder}/{table}.csv", digits=6, missing="–") for table in names]
    drawn = (sources.results / last_file(folder)).read_text(encoding="utf-8").splitlines()
    ordered = [*(figure for figure in _FIRST_FIGURES if figure in drawn), *sorted(drawn)]
    return {
        "name": name,
        "varied": list(plan.sweep.vary),
        "summary": describe_sweep(outcomes, windows),
        "findings": _findings(windows, [key for key in plan.sweep.vary if key != plan.sweep.main_key]),
        "images": {figure: sources.image(f"{folder}/figures/{figure}.png") for figure in dict.fromkeys(ordered)},
        "tables": [table for table in tables if table.rows],
    }


def sweeps_section(sources: Sources) -> ReportSection | None:
    sweeps = [_sweep(sources, name) for name in sources.config.sweeps if sources.has(last_file(f"sweeps/{name}"))]
    return ReportSection("sweeps", "Sweeps", {"sweeps": sweeps}) if sweeps else None
