import io
import sys
from dataclasses import replace

import netCDF4
import numpy as np
import pandas as pd
import pytest
from helpers import DEFAULT, PAPER, ROOT, call, kgflow, write_config

from kgflow import simulate
from kgflow.plots.report.claim_counts import describe_claims, rounding_differently
from kgflow.storage.datasets import as_run
from kgflow.storage.tables import read_table
from kgflow.studies.paper.claims import check_claims, published


@pytest.fixture(scope="module")
def runs():
    return {name: as_run(simulate(case | {"solver": DEFAULT["paper"][name]}, "paper")) for name, case in PAPER.items()}


def test_the_workflow_meets_every_claim_that_can_be_judged(default_run):
    claims = pd.read_csv(default_run / "results/paper/claims.csv")
    assert list(claims) == ["scenario", "quantity", "published", "computed", "tolerance", "kind", "status"]
    assert claims["status"].value_counts().to_dict() == {"reproduced": 195, "undetermined": 5}
    judged = claims.dropna(subset="tolerance")
    assert ((judged["computed"].abs() - judged["published"].abs()).abs() <= judged["tolerance"]).all()


def test_the_claims_are_counted_by_how_closely_they_agree(runs):
    claims = check_claims(runs, 0).to_dict("records")
    assert describe_claims(claims) == (
        "167 within one unit of the last printed digit, 28 within the spread of rounding or sampling, 5 undetermined"
    )
    assert rounding_differently(claims) == 3  # 0.42497, 0.28746 and 0.94945 are printed as 0.43, 0.288 and 0.95


def test_a_claim_that_is_not_reproduced_counts_by_its_status():
    rows = [("digits", "failed"), ("mirror", "reproduced"), ("sampled", "changed"), ("undetermined", "not run")]
    words = describe_claims({"kind": kind, "status": status} for kind, status in rows)
    assert words == "1 within one unit of the last printed digit, 1 failed, 1 changed, 1 not run"


def test_the_docs_give_the_counts_of_the_table():
    page = (ROOT / "docs/paper.md").read_text(encoding="utf-8")
    rows = published()["kind"].value_counts()
    for kind, count in rows.items():
        assert f"| `{kind}` | {count} |" in page
    assert f"{rows['digits'] + rows['mirror']} agree within one unit of the last printed digit" in page
    assert f"{rows['roundoff'] + rows['sampled']} lie within the spread" in page


@pytest.mark.slow
def test_the_tolerances_in_use_are_those_that_the_script_derives():
    table = pd.read_csv(io.StringIO(call([sys.executable, "scripts/claim_tolerances.py"], ROOT)))
    judged = table.dropna(subset="tolerance")
    assert len(judged) == published()["kind"].isin(["roundoff", "sampled"]).sum()
    # Two estimates of σ from 80 runs differ by 11 %, so 4 times that is allowed.
    assert np.abs(np.log(judged["derived"] / judged["tolerance"])).max() < 0.45
    assert (judged["offset"].abs() < 4).all()


def test_a_field_that_is_one_percent_off_fails(runs):
    claims = check_claims(runs | {"breather": replace(runs["breather"], phi=1.01 * runs["breather"].phi)}, 0)
    assert set(claims[claims["status"] == "failed"]["scenario"]) == {"breather"}


def test_a_changed_or_missing_scenario_says_so_and_does_not_fail(runs):
    moved = as_run(simulate(PAPER["kink"] | {"initial": {"type": "kink", "position": 1}}, "paper"))
    claims = check_claims({"kink": moved, "breather": runs["breather"]}, 0)
    statuses = claims.groupby("scenario")["status"].agg(set)
    assert statuses["kink"] == statuses["kink:breather"] == {"changed"}
    assert statuses["collision"] == statuses["all"] == {"not run"}
    assert statuses["breather"] == {"reproduced"}


def test_a_failed_claim_fails_the_workflow_and_leaves_the_table(tmp_path):
    write_config(tmp_path, {"scenarios": {"kink": PAPER["kink"]}, "paper": {"kink": {"dt": 0.005}}})
    kgflow(tmp_path, "run", "results/paper/data/kink.nc")
    with netCDF4.Dataset(tmp_path / "results/paper/data/kink.nc", "a") as file:
        file["phi"][:] *= 1.1
    output = kgflow(tmp_path, "run", "claims", ok=False)
    assert "kink field.max: published 1.313" in output and "kink.nc was edited" in output
    assert "failed" in set(read_table(tmp_path / "results/paper/claims.csv")["status"])


def test_each_correction_moves_the_number_that_its_error_spoils(default_run):
    table = read_table(default_run / "results/paper/stats/corrections.csv").set_index(["scenario", "correction"])
    energies = {
        ("kink", "none"): 29.3,
        ("kink", "boundary"): 0.9428,
        ("kink", "start"): 29.3,
        ("breather", "none"): 12.30,
    }
    energies |= {("breather", "start"): 13.856, ("collision", "none"): 58.9, ("collision", "start"): 1.9767}
    assert table["energy"][list(energies)].tolist() == pytest.approx(list(energies.values()), rel=1e-3)
    assert table["momentum"][[("breather", "none"), ("collision", "none")]].tolist() == pytest.approx(
        [-3.52, 0.59], abs=0.01
    )
    assert table["final_error"]["breather", "start"] == pytest.approx(0.56, abs=0.01)
    assert table["final_error"]["breather", "all four"] < 1e-4
    assert table["final_error"]["linear_wave", "all four"] == pytest.approx(0.014, abs=1e-3)
    assert table["final_error"]["linear_wave", "all five"] < 1e-4
    assert table["shannon_mean"]["kink", "entropy sum"] < np.log(100) < table["shannon_mean"]["kink", "none"]
