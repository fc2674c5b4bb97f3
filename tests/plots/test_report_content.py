import numpy as np
import pandas as pd
import pytest

from kgflow.plots.report.corrections import corrections
from kgflow.plots.report.health import run_health

PARTIAL = "Checked to t = 50, 25% of this long run."


def checks(estimate, trusted, status="ok", advice=""):
    rows = [("top_modes", 3e-17, 1e-6, "ok", "")]
    rows += [("error_estimate", estimate, 1e-4, status, advice), ("trusted_until", trusted, 200, status, advice)]
    return run_health(pd.DataFrame(rows, columns=["check", "value", "limit", "status", "advice"]))


@pytest.mark.parametrize(
    ("run", "verdict", "trusted", "notes"),
    [
        (checks(1e-9, 200), "sound", "the end, 200", []),
        (checks(1e-9, 50, advice=PARTIAL), "sound so far", "50 of 200", [PARTIAL]),
        (checks(0.2, 137.5, "warning", "Refine."), "2 warnings", "137.5 of 200", []),
        (checks(np.nan, np.nan, "undefined", "It is off."), "no warning", "not checked", ["It is off."]),
    ],
)
def test_only_a_run_that_was_checked_to_its_end_is_called_sound(run, verdict, trusted, notes):
    assert (run["verdict"].text, run["trusted"].text, run["notes"]) == (verdict, trusted, notes)
    assert run["checks"][0]["text"] == "3e−17"


def test_a_small_error_is_not_printed_as_zero():
    names = ["none", "start", "all four", "period", "all five", "accurate study"]
    table = pd.DataFrame(
        {"correction": names, "energy_error": 3.14159e-13, "final_error": [1, 1, 0.014, 1, 2e-5, None]}
    )
    found = corrections(table.assign(energy=1.0, momentum=0.0, peak=1.0, centroid_drift=0.0, shannon_mean=1.0))
    assert {row[3].text for row in found["table"].rows} == {"3.1e−13"}
    assert "0.014" in found["remainder"] and "period corrected too, 2e−5" in found["remainder"]
