"""The closing words of a run: what held, what needs a look, and where things are."""

import re
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

from kgflow.pipeline.modes_plan import asks_for_modes
from kgflow.pipeline.sweep_words import describe_sweep
from kgflow.plots.report.claim_counts import describe_claims
from kgflow.storage.tables import read_records

if TYPE_CHECKING:
    from kgflow.pipeline.flow import Pipeline

_MOST_WARNINGS = 8  # of a study
_MOST_NAMES = 6  # of one warning
_FOLDERS = {"data": "data", "stats": "stats", "figures": "figures", "gifs": "gifs", "tables": "LaTeX tables"}


def _records(path: Path) -> list[dict[str, str]]:
    return read_records(path) if path.exists() else []


def _measure_lines(flow: "Pipeline") -> list[str]:
    """Of the measures that need a look, and of the rows of `expect`. Had one failed, the run would have too."""
    lines, count = [], len(flow.config.expect)
    for row in _records(flow.folder / "accurate/stats/measures.csv") if flow.targets & {"all", "measures"} else ():
        lines += [f"Measure {row['scenario']}/{row['measure']}: {row['note']}"] if row["note"] else []
    about_sweeps = any(row.sweep for row in flow.config.expect)
    if count and (flow.targets & {"all", "expect"} or ("sweeps" in flow.targets and about_sweeps)):
        return [*lines, f"Expected values: {count} of {count} reproduced."]
    return lines + ["The rows of `expect` were not checked: the default target or `expect` does that."] * bool(count)


def _sweeps_run(flow: "Pipeline") -> list[str]:
    """Those that were asked for, or that a row of `expect` needed."""
    expected = {row.sweep for row in flow.config.expect} if flow.targets & {"all", "expect"} else set()
    return [name for name in flow.plan.sweeps if "sweeps" in flow.targets or name in expected]


def _in_brief(advice: str) -> str:
    """The finding without its remedy. What the paper's recipe gets wrong is there on purpose."""
    finding = re.split(r"[:,]|\. ", advice)[0].rstrip(".")
    return finding[:1].lower() + finding[1:]


def health_lines(table: Path, study: str) -> list[str]:
    """Each warning once, with the scenarios that it is about."""
    scenarios: dict[str, dict[str, None]] = defaultdict(dict)  # by the warning's words
    last = ("", "")
    for row in _records(table):
        name, advice = row["scenario"], row["advice"]
        is_partial = row["check"] == "trusted_until" and row["status"] == "ok" and advice
        is_repeated = name == last[0] and advice in last[1]
        if (row["status"] == "warning" or is_partial) and not is_repeated:
            scenarios[_in_brief(advice) if study == "paper" else advice][name] = None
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


def closing_summary(flow: "Pipeline", has_succeeded: bool = True) -> str:
    plan, targets, results, lines = flow.plan, flow.targets, flow.folder, []
    studies = sorted({study for study, _ in plan.runs}, reverse=True)
    claims = _records(results / "paper/claims.csv")
    if any(claim["status"] != "not run" for claim in claims):
        lines.append(f"The paper's claims: {describe_claims(claims)}.")
    if has_succeeded:
        lines += _measure_lines(flow)
    for study in studies:
        lines += health_lines(results / study / "stats/health.csv", study)
    if "modes" in targets or asks_for_modes(plan):
        notes = _records(results / "accurate/stats/modes_notes.csv")
        lines += [f"Modes of {row['scenario']}: {row['reason']}" for row in notes[:_MOST_WARNINGS]]
    for name in _sweeps_run(flow):
        lines += describe_sweep(results / "sweeps" / name)
    extras = {f"sweeps/{name}": "outcomes, windows and figures" for name in plan.sweeps}
    extras["convergence"] = "orders and error estimates"
    places = {
        "report.html": "start here",
        **{study: _contents(results / study) for study in studies},
        **{name: what if flow.is_stamped(name) else "out of date or unfinished" for name, what in extras.items()},
        "logs": "what each job had to say",
    }
    found_places = {str(results / name): what for name, what in places.items() if (results / name).exists()}
    width = max(map(len, found_places), default=0)
    if found_places:
        lines += ["Where to look:", *(f"  {path:<{width}}  {what}" for path, what in found_places.items())]
    if targets & {"sweeps", "convergence"} and "all" not in targets:
        lines.append("The default target adds these results to the report.")
    return "\n".join(lines)
