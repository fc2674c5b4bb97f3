"""Rows of `expect` against tables, and the workflow with measures, sweeps and a row that fails."""

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, moving_kink, scenario, snakemake, write_config

from kgflow.config.expectation import Expectation
from kgflow.pipeline.console.summary import Results
from kgflow.storage.tables import read_table
from kgflow.studies.expectations import judge
from kgflow.studies.measures.sweep_tables import seed_means

COLUMNS = ("feature", "bounces", "number", "low", "high", "low_uncertainty", "high_uncertainty")
WINDOWS = [
    dict(zip(COLUMNS, line.split(","), strict=True))
    for line in (
        "window,2,1,0.19,0.20,,0.001",
        "window,3,1,0.21,0.22,0.001,0.001",
        "critical_speed,1,,0.26,0.26,0.1,0.1",
    )
]


@pytest.mark.parametrize(
    ("row", "status", "note"),
    [
        ({"feature": "window", "number": 1, "edge": "high", "value": 0.205}, "reproduced", ""),
        ({"feature": "window", "number": 1, "edge": "high", "value": 0.22}, "failed", ""),
        ({"feature": "window", "number": 1, "edge": "high", "bounces": 3, "value": 0.22}, "reproduced", ""),
        ({"feature": "window", "number": 1, "edge": "low", "value": 0.19}, "failed", "That edge lies beyond"),
        ({"feature": "window", "number": 2, "edge": "low", "value": 0.21}, "failed", "The sweep did not find it"),
        ({"feature": "critical_speed", "value": 0.26}, "reproduced", "Its error exceeds"),
    ],
)
def test_a_feature_holds_only_if_it_was_found(row, status, note):
    judged = judge(Expectation(sweep="s", tolerance=0.01, **row), WINDOWS)
    assert (judged["status"], judged["note"][: len(note) or None]) == (status, note)


@pytest.mark.parametrize(("miss", "status"), [(0.999, "reproduced"), (1.001, "failed")])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_row_holds_up_to_its_tolerance_and_no_further(side, miss, status):
    row = Expectation(sweep="s", feature="critical_speed", value=0.26 + side * miss * 0.01, tolerance=0.01)
    assert judge(row, WINDOWS)["status"] == status


def test_a_run_that_stops_before_the_verdict_claims_none(tmp_path):
    measures = {"top": {"formula": "phi", "over": "max"}}
    row = {"scenario": "a", "measure": "top", "value": 999, "tolerance": 0.1}
    write_config(tmp_path, {"scenarios": {"a": moving_kink(measures=measures)}, "expect": [row]})
    printed = snakemake(tmp_path, "--until", "netcdf_scenario")
    assert (tmp_path / "results/accurate/data/a.nc").exists()
    assert "reproduced" not in printed and "report.html" not in printed


def test_means_leave_out_repeated_seeds_and_name_undefined_members():
    outcomes = pd.DataFrame({"a": [1] * 5, "seed": [0, 1, 2, 2, 3], "m": [1, 2, 6, 6, np.nan]})
    (row,) = seed_means(outcomes, ["a", "seed"], ["m"]).itertuples()
    assert (row.seeds, row.m, row.m_standard_error) == (4, 3, pytest.approx(np.sqrt(7 / 3)))
    assert "undefined for 1" in row.m_note


@pytest.mark.slow
def test_the_default_target_runs_what_rows_need_and_a_failure_leaves_the_report(tmp_path):
    start = {"type": "formula", "phi": "1"}
    measures = {
        "omega": {"formula": "phi", "at": 0, "take": "frequency"},
        "energy": {"formula": "energy_density", "over": "mean"},
    }
    kinetic = {"kinetic": {"formula": "pi^2", "over": "mean", "take": "mean", "after": 10}}
    hot = {"temperature": 0.1, "damping": 1, "measures": kinetic}
    config = QUICK | {
        "scenarios": {"a": scenario("linear", start, 8, 32, 30, measures=measures)},
        "sweeps": {
            "masses": {"scenario": "a", "set": {"verify": "full"}, "vary": {"potential.mass": [1, 2]}},
            "heat": {"scenario": "a", "set": hot, "vary": {"seed": [1, 2, 3], "temperature": [0.1, 0.2]}},
        },
        "expect": [
            {"scenario": "a", "measure": "omega", "value": 1.1, "tolerance": 1e-6, "source": "=1+<b>bold</b>"},
            {"sweep": "masses", "member": {"potential.mass": 2}, "measure": "energy", "value": 2, "tolerance": 1e-6},
            {"sweep": "heat", "member": {"temperature": 0.2}, "measure": "kinetic", "value": 0.4, "tolerance": 0.05},
        ],
    }
    write_config(tmp_path, config)
    assert "expect.0 a, omega: expected 1.1 ± 1e-06" in snakemake(tmp_path, ok=False)
    results = tmp_path / "results"
    assert read_table(results / "expectations.csv")["status"].tolist() == ["failed", "reproduced", "reproduced"]
    page = (results / "report.html").read_text(encoding="utf-8")
    assert "=1+&lt;b&gt;bold" in page and page.index('id="expectations"') < page.index('id="health"')
    members = read_table(results / "sweeps/masses/outcomes.csv")
    assert (np.abs(members["omega"] - [1, 2]) <= members["omega_error"]).all()
    assert members["run_energy"].tolist() == pytest.approx([8, 32])
    assert (results / "sweeps/heat/figures/measures.png").exists()

    costly = [results / "accurate/data/a.nc", *results.glob("sweeps/masses/members/*/*.jsonl")]
    dates = [path.stat().st_mtime_ns for path in costly]
    measures["top"] = {"formula": "pi", "at": 0, "take": "max"}
    config["expect"][0] = {"scenario": "a", "measure": "top", "value": 1, "tolerance": 1e-6}
    write_config(tmp_path, config)
    closing_words = snakemake(tmp_path, "expect")
    assert "3 of 3 reproduced" in closing_words and "Sweep masses: 2 finished" in closing_words
    assert dates == [path.stat().st_mtime_ns for path in costly]
    assert (results / "sweeps/masses/chunks/0.txt").read_text().startswith("0 computed")


def test_the_closing_lines_pass_over_a_table_that_the_run_has_not_judged(tmp_path):
    (tmp_path / "expectations.csv").write_text("status\nreproduced\n")
    for reviewed, count in (({}, 0), ({"expectations.csv": False}, 0), ({"expectations.csv": True}, 1)):
        assert len(Results(tmp_path, reviewed).checked_rows("expectations.csv")) == count
