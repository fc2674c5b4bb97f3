"""The closing summary of a run: what held, what needs attention, and where the results are."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from kgflow.pipeline.console.sweep_summary import describe_sweep
from kgflow.pipeline.flow import Pipeline
from kgflow.plots.report.claim_counts import describe_claims
from kgflow.storage.tables import read_records

_MOST_WARNINGS = 8  # of a study
_MOST_NAMES = 6  # of one warning

_OUTDATED = "out of date or unfinished"
_FOLDERS = {"data": "data", "stats": "stats", "figures": "figures", "gifs": "gifs", "tables": "LaTeX tables"}


class Results(NamedTuple):
    """The results folder. `reviewed` says of each file that the run has judged whether it is up to date."""

    folder: Path
    reviewed: Mapping[str, bool]

    def is_outdated(self, name: str) -> bool:
        return self.reviewed.get(name) is False

    def rows(self, name: str) -> list[dict[str, str]]:
        """The rows of a table, unless it is missing or is known to be out of date."""
        path = self.folder / name
        return read_records(path) if path.exists() and not self.is_outdated(name) else []

    def checked_rows(self, name: str) -> list[dict[str, str]]:
        """The rows of a table that this run has made, or has found to be up to date."""
        return self.rows(name) if name in self.reviewed else []


def _measure_lines(results: Results, has_expectations: bool) -> list[str]:
    """The lines on the measures that have a note, and on the rows of `expect`."""
    measures = results.checked_rows("accurate/stats/measures.csv")
    lines = [f"Measure {row['scenario']}/{row['measure']}: {row['note']}" for row in measures if row["note"]]
    if rows := results.checked_rows("expectations.csv"):
        held = sum(row["status"] == "reproduced" for row in rows)
        lines.append(f"Expected values: {held} of {len(rows)} reproduced.")
    elif has_expectations:
        lines.append("The rows of `expect` were not checked: the default target or `expect` does that.")
    return lines


def in_brief(advice: str) -> str:
    """The finding without its remedy."""
    finding = re.split(r"[:,]|\. ", advice)[0].rstrip(".")
    return finding[:1].lower() + finding[1:]


def health_lines(table: Path, study: str) -> list[str]:
    """Each warning once, with the scenarios that it is about."""
    scenarios: dict[str, dict[str, None]] = defaultdict(dict)  # by the warning's words
    last = ("", "")
    for row in read_records(table):
        name, advice = row["scenario"], row["advice"]
        is_partial = row["check"] == "trusted_until" and row["status"] == "ok" and advice
        is_repeated = name == last[0] and advice in last[1]
        if (row["status"] == "warning" or is_partial) and not is_repeated:
            scenarios[in_brief(advice) if study == "paper" else advice][name] = None
            last = name, advice
    lines = []
    for words, (*names,) in scenarios.items():
        others = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        about = ", ".join(names[:_MOST_NAMES]) + others
        lines.append(f"  {about}: {words}")
    if len(lines) > _MOST_WARNINGS:
        lines[_MOST_WARNINGS - 1 :] = [f"  {len(lines) - _MOST_WARNINGS + 1} more are in {table}."]
    heading = "Warnings of the paper's recipe, kept as published:" if study == "paper" else "Warnings:"
    return [heading, *lines] if lines else []


def _contents(study: Path) -> str:
    found = [words for name, words in _FOLDERS.items() if any((study / name).glob("*"))]
    return " and ".join(filter(None, [", ".join(found[:-1]), *found[-1:]])) or "working files"


def _places(flow: Pipeline, results: Results, studies: list[str]) -> list[str]:
    extras = {f"sweeps/{name}": "outcomes, windows and figures" for name in flow.plan.sweeps}
    extras["convergence"] = "orders and error estimates"
    places = {
        "report.html": _OUTDATED if results.is_outdated("report.html") else "start here",
        "plots": "your own figures, and their numbers",
        **{study: _contents(results.folder / study) for study in studies},
        **{name: what if flow.is_complete(name) else _OUTDATED for name, what in extras.items()},
        "logs": "what each job had to say",
    }
    found = {str(results.folder / name): what for name, what in places.items() if (results.folder / name).exists()}
    width = max(map(len, found), default=0)
    return ["Where to look:", *(f"  {path:<{width}}  {what}" for path, what in found.items())] if found else []


def _next_steps(flow: Pipeline, has_report: bool) -> list[str]:
    if not has_report:
        is_extra = flow.targets & {"sweeps", "convergence"}
        return ["`kgflow run` makes the report, with these results in it."] if is_extra else []
    left_out = [name for name in flow.plan.sweeps if not flow.is_complete(f"sweeps/{name}")]
    if not left_out or "sweeps" in flow.targets:
        return []
    return [f"Sweeps not run: {', '.join(left_out)}. The target `sweeps` runs them, and adds them to the report."]


def closing_summary(flow: Pipeline, reviewed: Mapping[str, bool]) -> str:
    """Every finding in it is read from a result that is not out of date."""
    plan, results, lines = flow.plan, Results(flow.folder, reviewed), []
    studies = sorted({study for study, _ in plan.runs}, reverse=True)
    claims = results.rows("paper/claims.csv")
    if any(claim["status"] != "not run" for claim in claims):
        lines.append(f"The paper's claims: {describe_claims(claims)}.")
    lines += _measure_lines(results, bool(flow.config.expect))
    for study in studies:
        if results.rows(table := f"{study}/stats/health.csv"):
            lines += health_lines(results.folder / table, study)
    notes = results.checked_rows("accurate/stats/modes_notes.csv")
    lines += [f"Modes of {row['scenario']}: {row['reason']}" for row in notes[:_MOST_WARNINGS]]
    for name in plan.sweeps:
        sweep_runs, windows = (results.checked_rows(f"sweeps/{name}/{table}.csv") for table in ("outcomes", "windows"))
        lines += [f"Sweep {name}: {describe_sweep(sweep_runs, windows)}."] if sweep_runs else []
    lines += _places(flow, results, studies)
    lines += _next_steps(flow, has_report="report.html" in reviewed)
    return "\n".join(lines)
