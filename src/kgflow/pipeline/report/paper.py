"""The report's verdict on the paper, and its table of the paper's numbers."""

import pandas as pd

from kgflow.pipeline.report.sources import Sources
from kgflow.plots.report.causes import cause_of
from kgflow.plots.report.claim_counts import TO_THE_DIGIT, count_claims, rounding_differently
from kgflow.plots.report.content import make_table
from kgflow.plots.report.page import Card, ClaimCount, ReportSection
from kgflow.storage.tables import read_table


def _claims(sources: Sources) -> pd.DataFrame | None:
    """None if the config runs none of the paper's own scenarios by its recipe."""
    if not sources.config.paper:
        return None
    claims = read_table(sources.results / "paper/claims.csv")
    return None if (claims["status"] == "not run").all() else claims


def _verdict(statuses: list[str], wrong: int, count: int) -> str:
    finding = f"{wrong} of {count} scenarios {'does' if wrong == 1 else 'do'} not solve the intended problem"
    if count == 1 or not wrong:
        finding = (
            f"{'the' if count == 1 else 'each'} scenario {'does not solve' if wrong else 'solves'} the intended problem"
        )
    if failed := statuses.count("failed"):
        return f"{failed} of the paper’s numbers {'does' if failed == 1 else 'do'} not reproduce, and {finding}."
    if "reproduced" not in statuses:
        return f"By the paper’s recipe, {finding}."
    which = "that were checked " if {"changed", "not run"} & set(statuses) else ""
    return f"The paper’s numbers {which}reproduce, {'but' if wrong else 'and'} {finding}."


def paper_section(sources: Sources) -> ReportSection | None:
    if not sources.has(table := "paper/stats/corrections.csv"):
        return None
    names, scenarios, causes = list(sources.config.scenarios), [], []
    for name, rows in read_table(sources.results / table).groupby("scenario", sort=False):
        causes.append(cause_of(rows, sources.plan.scenario(name).initial.type))
        scenarios.append({"number": names.index(name) + 1, "label": sources.config.label(name), "cause": causes[-1]})
    statuses = [] if (claims := _claims(sources)) is None else claims["status"].tolist()
    verdict = _verdict(statuses, sum(cause.solves_other_problem for cause in causes), len(causes))
    return ReportSection("paper", "The verdict on the paper", {"verdict": verdict, "scenarios": scenarios})


def claims_section(sources: Sources) -> ReportSection | None:
    if (claims := _claims(sources)) is None:
        return None
    records = claims.to_dict("records")
    counts = [
        ClaimCount(str(count), words, "good" if words == TO_THE_DIGIT and count else "bad" if words == "failed" else "")
        for words, count in count_claims(records).items()
    ]
    values = {
        "statuses": list(dict.fromkeys(["reproduced", "failed", "undetermined", *claims["status"]])),
        "table": make_table("", claims, digits=5, missing="–"),
    }
    differently = rounding_differently(records)
    note = f"Of the first group, {differently} would be rounded to another last digit." if differently else ""
    card = Card(f"Do the paper’s {len(claims)} numbers reproduce?", counts, note)
    return ReportSection("claims", "The paper’s claims", values, card)
