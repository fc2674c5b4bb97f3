import pandas as pd

from kgflow.plots.report.content import health


def table(*checks):
    rows = pd.DataFrame(checks, columns=["check", "value", "limit", "status"])
    return rows.assign(scenario="a", label="A", advice="")


def test_a_health_check_stays_in_its_column_when_a_run_lacks_another():
    paper = table(("top_modes", 0.25, 1e-6, "warning"))
    accurate = table(("trusted_until", 137.5, 200, "warning"), ("top_modes", 0.5, 1, "ok"))
    found = health({"paper": paper, "accurate": accurate})
    assert found["checks"] == ["top_modes", "trusted_until"]
    assert [[check["text"] for check in run["checks"]] for run in found["runs"]] == [["0.25", "–"], ["0.5", "137.5"]]
