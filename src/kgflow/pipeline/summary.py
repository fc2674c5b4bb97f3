"""The closing words of a run: what held, what needs a look, and where things are."""

from collections import Counter, defaultdict
from pathlib import Path

from kgflow.pipeline.flow import Pipeline
from kgflow.plots.report.claim_counts import describe_claims
from kgflow.storage.tables import read_records


def _records(path: Path) -> list[dict[str, str]]:
    return read_records(path) if path.exists() else []


def _measure_lines(flow: Pipeline) -> list[str]:
    """Of the measures that need a look, and of the rows of `expect`. Had one failed, the run would have too."""
    lines, count = [], len(flow.config.expect)
    for row in _records(flow.folder / "accurate/stats/measures.csv") if flow.targets & {"all", "measures"} else ():
        lines += [f"Measure {row['scenario']}/{row['measure']}: {row['note']}"] if row["note"] else []
    about_sweeps = any(row.sweep for row in flow.config.expect)
    if count and (flow.targets & {"all", "expect"} or ("sweeps" in flow.targets and about_sweeps)):
        return [*lines, f"Expected values: {count} of {count} reproduced."]
    return lines + ["The rows of `expect` were not checked: the default target or `expect` does that."] * bool(count)


def closing_summary(flow: Pipeline) -> str:
    plan, targets, results, lines = flow.plan, flow.targets, flow.folder, []
    studies = sorted({study for study, _ in plan.runs})
    claims = _records(results / "paper/claims.csv")
    if any(claim["status"] != "not run" for claim in claims):
        lines.append(f"The paper's claims: {describe_claims(claims)}.")
    lines += _measure_lines(flow)
    lines += (f"Warning: {warning}" for warning in plan.warnings)
    for study in studies:
        warnings = defaultdict(list)
        for row in _records(results / study / "stats/health.csv"):
            is_partial = row["check"] == "trusted_until" and row["status"] == "ok" and row["advice"]
            if row["status"] == "warning" or is_partial:
                warnings[row["scenario"]].append(row)
        for name, rows in warnings.items():
            # What the paper's recipe gets wrong is there on purpose, so it needs no advice.
            found = ", ".join(row["check"] for row in rows) if study == "paper" else " ".join(r["advice"] for r in rows)
            lines.append(f"Health of {study}/{name}: {found}")
    for name in plan.sweeps if "sweeps" in targets else ():
        members = _records(results / "sweeps" / name / "outcomes.csv")
        counts = Counter("failed" if row["status"] == "failed" else row.get("outcome", "finished") for row in members)
        counts["with health warnings"] = sum(bool(row.get("warnings")) for row in members)
        lines.append(f"Sweep {name}: " + ", ".join(f"{count} {kind}" for kind, count in counts.items() if count) + ".")
    extras = {f"sweeps/{name}": "outcomes, windows and figures" for name in plan.sweeps}
    extras["convergence"] = "orders and error estimates"
    places = {
        "report.html": "start here",
        **dict.fromkeys(studies, "data, stats, figures, gifs and LaTeX tables"),
        **{name: what if flow.is_stamped(name) else "out of date or unfinished" for name, what in extras.items()},
        "logs": "one log a job",
    }
    found_places = {str(results / name): what for name, what in places.items() if (results / name).exists()}
    width = max(map(len, found_places), default=0)
    lines += ["Where to look:", *(f"  {path:<{width}}  {what}" for path, what in found_places.items())]
    if targets & {"sweeps", "convergence"} and "all" not in targets:
        lines.append("The default target adds these results to the report.")
    return "\n" + "\n".join(lines)
