"""One workflow with every awkward name, label and field, in a folder with a space and an accent."""

import csv
import shutil

import netCDF4
import numpy as np
import pytest
import yaml
from helpers import DATA, QUICK, jobs, kgflow, scenario, snakemake
from PIL import Image

from kgflow.storage.tables import read_table

LABEL = """=1+1 $HOME `id` {x} 5% a_b <b>"it's"</b></script>"""
SMALL = {"points": 128, "half": 20, "end": 4, "snapshots": 9}
SCENARIOS = {
    "1": scenario("linear", {"type": "gaussian", "amplitude": 0}, **SMALL),
    "no": scenario("phi4", {"type": "formula", "phi": 1}, **SMALL),
    "v0.3": scenario("phi4", "kink", **SMALL | {"snapshots": 2}, label=LABEL),
    "two words": scenario("linear", {"type": "gaussian", "position": 30}, **SMALL)
    | {"grid": {"x_min": 10, "x_max": 50, "points": 128}},
    "Überschwinger": scenario("linear", {"type": "file", "path": "start file.csv"}, **SMALL),
    "theirs": {"file": "theirs.nc"},
}


@pytest.fixture(scope="module")
def odd_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd") / "mes résultats"
    folder.mkdir()
    shutil.copy(DATA / "collision.nc", folder / "theirs.nc")
    (folder / "start file.csv").write_text("x;phi\n-20;0,5\n20;0,5\n")
    config = {"scenarios": SCENARIOS, "results_dir": "là où", **QUICK}
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True).replace("'1':", "1:").replace("'no':", "no:")
    (folder / "config.yaml").write_text(text, encoding="utf-16", newline="\r\n")
    kgflow(folder, "run", "-c2")
    return folder / "là où"


def table(results, name):
    return read_table(results / f"accurate/stats/{name}.csv").set_index("scenario")


def test_every_scenario_is_in_every_table_and_has_a_gif(odd_run):
    for name in (
        "entropy",
        "entropy_summary",
        "centroid",
        "envelope",
        "intensity",
        "kde",
        "phase_space_summary",
        "health",
    ):
        assert table(odd_run, name).index.unique().tolist() == list(SCENARIOS)
    for name in SCENARIOS:
        with Image.open(odd_run / f"accurate/gifs/{name}.gif") as gif:
            assert gif.n_frames == {"v0.3": 2, "theirs": 17}.get(name, 9)
    assert not (odd_run / "paper").exists()


def test_what_is_undefined_says_so(odd_run):
    assert table(odd_run, "entropy").loc["1", "shannon"].isna().all()
    assert table(odd_run, "entropy_summary").loc["no"].query("weight == 'energy'")["mean"].isna().all()
    assert table(odd_run, "intensity").loc[["1", "no"], "skewness"].isna().all()
    assert table(odd_run, "phase_space_summary").loc[["1", "no", "two words"], "correlation"].isna().all()
    assert "warning" not in set(table(odd_run, "health").loc[["1", "no"], "status"])
    for path in odd_run.glob("accurate/stats/*.csv"):
        with path.open(encoding="utf-8") as file:
            assert not {"nan", "inf", "-inf"} & {cell for row in csv.reader(file) for cell in row}


def test_an_amangkurat_file_gets_its_statistics(odd_run):
    with netCDF4.Dataset(DATA / "collision.nc") as file:
        assert table(odd_run, "intensity")["mean"]["theirs"] == pytest.approx(np.abs(file["phi"][:]).mean())
    assert table(odd_run, "phase_space_summary")["velocity_std"]["theirs"] > 0


def test_a_label_stays_text(odd_run, open_page):
    assert table(odd_run, "intensity")["label"]["v0.3"] == LABEL
    assert "\"'=1+1" in (odd_run / "accurate/stats/intensity.csv").read_text(encoding="utf-8")
    assert r"\$HOME" in (odd_run / "accurate/tables/intensity.tex").read_text(encoding="utf-8")
    page = open_page(odd_run / "report.html")
    assert LABEL in page.locator("article h3").all_inner_texts()
    assert (page.locator("canvas").count(), page.locator("#claims").count()) == (len(SCENARIOS), 0)


def test_snakemake_reads_the_config_as_kgflow_run_did(odd_run):
    assert "Nothing to be done" in snakemake(odd_run.parent)


def test_a_changed_start_file_reruns_its_scenario_alone(odd_run):
    (odd_run.parent / "start file.csv").write_text("x;phi\n-20;0,7\n20;0,7\n")
    assert jobs(snakemake(odd_run.parent, "netcdf")) == {"simulate_scenario": 1, "netcdf_scenario": 1, "netcdf": 1}
