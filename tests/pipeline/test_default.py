"""The default workflow's results, and what makes it run again."""

import re
import sys
import zipfile

import pandas as pd
import pytest
from helpers import DEFAULT, PAPER, call, edited_kgflow, jobs, scenario, snakemake, write_config
from PIL import Image

from kgflow.storage.tables import read_table

FIGURES = ["spacetime", "profiles", "intensity", "phase_space", "entropy", "conservation"]


@pytest.mark.parametrize("study", ["paper", "accurate"])
def test_every_promised_file_is_there(default_run, study):
    folder = default_run / "results" / study
    assert {p.name for p in (folder / "figures").glob("*.*")} == {
        f"{n}.{kind}" for n in FIGURES for kind in ("png", "pdf")
    }
    for name, case in PAPER.items():
        with Image.open(folder / f"gifs/{name}.gif") as gif:
            assert (gif.size, gif.n_frames) == ((960, 600), case["time"]["snapshots"])
        assert (folder / f"gifs/{name}.gif").stat().st_size < 10e6
        assert f'href="{study}/gifs/{name}.gif"' in (default_run / "results/report.html").read_text(encoding="utf-8")
        assert "energy_error" in (default_run / f"results/logs/{study}/health/{name}.log").read_text(encoding="utf-8")
    assert len(read_table(folder / "stats/cliffs_delta.csv")) == 6
    assert r"\toprule" in (folder / "tables/intensity.tex").read_text(encoding="utf-8")


def test_a_second_run_does_nothing_and_each_stage_is_a_target(default_run):
    stages = ["simulate", "netcdf", "entropy_stats", "intensity_stats", "phase_space", "figures", "gifs", "all"]
    assert "Nothing to be done" in snakemake(default_run, *stages)


@pytest.mark.slow
def test_a_second_run_from_nothing_gives_identical_tables(default_run):
    wanted = [
        "paper/claims.csv",
        "paper/stats/cliffs_delta.csv",
        "paper/stats/kruskal_wallis.csv",
        "paper/stats/kde.csv",
    ]
    snakemake(default_run, *(f"again/{name}" for name in wanted), "--config", "results_dir=again")
    for name in wanted:
        assert (default_run / "again" / name).read_bytes() == (default_run / "results" / name).read_bytes()


def planned(folder, config):
    return jobs(snakemake(folder, "-n", "--configfile", write_config(folder, config, "changed.yaml")))


@pytest.mark.parametrize(
    ("section", "redrawn"),
    [("animation", {"animate_scenario": 8}), ("figures", {"draw_figures": 2, "compare_studies": 4})],
)
def test_a_changed_colour_map_only_redraws(default_run, section, redrawn):
    assert planned(default_run, DEFAULT | {section: {"colormap": "magma"}}) == redrawn | {"write_report": 1, "all": 1}


def test_a_new_scenario_alone_is_simulated_and_a_label_simulates_nothing(default_run):
    scenarios = PAPER | {"new": scenario(), "kink": PAPER["kink"] | {"label": "Renamed"}}
    found = planned(default_run, DEFAULT | {"scenarios": scenarios})
    assert (found["simulate_scenario"], found["entropy_scenario"], found["draw_figures"]) == (1, 1, 2)


def test_a_configfile_replaces_the_default_one(default_run):
    found = planned(default_run, {"scenarios": {"only": scenario()}, "results_dir": "other"})
    assert found["simulate_scenario"] == 1 and "compute_claims" not in found


@pytest.mark.parametrize(
    ("source", "edit", "simulations", "drawings"),
    [
        ("grid/laplacian/periodic.py", "# edited\n", None, None),
        ("grid/laplacian/periodic.py", "np.seterr(under='ignore')\n", 8, 2),
        ("plots/fields.py", "np.seterr(under='ignore')\n", None, 2),
    ],
)
@pytest.mark.slow
def test_an_edit_to_the_source_reruns_what_it_can_change(default_run, tmp_path, source, edit, simulations, drawings):
    found = jobs(snakemake(default_run, "-n", env=edited_kgflow(tmp_path, source, edit)))
    assert (found.get("simulate_scenario"), found.get("draw_figures")) == (simulations, drawings)


@pytest.mark.slow
def test_snakemakes_own_report_has_captions(default_run):
    snakemake(default_run, "figures", "claims", "--report", "own.zip")
    with zipfile.ZipFile(default_run / "own.zip") as archive:
        assert b"Dashed: the centroid" in archive.read("own/report.html")


def test_the_report_shows_the_verdict_plays_and_filters(default_run, open_page):
    path = default_run / "results/report.html"
    assert path.stat().st_size < 25e6
    page = open_page(path)
    assert page.locator("[data-count]").all_inner_texts() == ["167", "28", "5"]
    assert page.locator(".health tbody tr").count() == 8
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length") >= 12

    kink = page.locator(".player").nth(1)
    kink.locator("input").fill("0")
    assert re.findall(r"energy ([\d.]{4})", kink.inner_text()) == ["29.3", "0.94"]
    before = kink.locator("canvas").first.evaluate("canvas => canvas.toDataURL()")
    kink.locator("input").fill("100")
    assert (
        "t = 25" in kink.inner_text()
        and kink.locator("canvas").first.evaluate("canvas => canvas.toDataURL()") != before
    )
    kink.locator("input").fill("195")
    kink.locator("button").click()
    kink.get_by_text("t = 50").wait_for()

    page.fill("#search", "kink peak_position")
    assert page.locator("#claims-table tbody tr:visible").count() == 3
    page.select_option("#status", "undetermined")
    assert page.locator("#claims-table tbody tr:visible").count() == 1


def test_the_report_says_what_is_wrong_and_shows_it(default_run, open_page):
    page = open_page(default_run / "results/report.html")
    opening = page.locator("main > section").first.inner_text()
    assert "numbers reproduce, but 3 of 4 scenarios do not solve" in opening and "Herho" in opening
    assert "29.3 instead of 0.943" in opening and "−3.52 instead of 0" in opening and "offset −v" in opening
    assert "3 would be rounded" in page.locator("#verdict").inner_text()
    assert all(int(slider.input_value()) > 0 for slider in page.locator(".player input").all())
    page.locator("#scenario-2 img").first.click()
    assert page.locator("dialog img").bounding_box()["width"] > 1000
    page.keyboard.press("Escape")
    assert not page.locator("dialog").is_visible()


def test_the_energy_error_is_one_number_in_every_table(default_run):
    results = default_run / "results"
    corrections = pd.read_csv(results / "paper/stats/corrections.csv", na_values="undefined")
    for study, correction in (("paper", "none"), ("accurate", "accurate study")):
        health = pd.read_csv(results / study / "stats/health.csv", na_values="undefined")
        expected = health[health["check"] == "energy_error"]["value"].tolist()
        assert corrections[corrections["correction"] == correction]["energy_error"].tolist() == pytest.approx(expected)


def test_the_report_fits_a_phone(default_run, open_page):
    page = open_page(default_run / "results/report.html", width=360)
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


HEAVY = {"numba", "matplotlib", "seaborn", "pandas", "xarray", "sympy", "netCDF4", "pydantic", "snakemake"}
USES = {
    "cli.main": "",
    "pipeline.flow": "pydantic",
    "pipeline.stages.runs.simulate": "numba pydantic",
    "pipeline.stages.runs.netcdf": "netCDF4",
    "pipeline.stages.statistics.entropy": "netCDF4 pandas pydantic",
    "pipeline.stages.statistics.intensity": "netCDF4 pandas",
    "pipeline.stages.statistics.phase": "netCDF4 pandas pydantic",
    "pipeline.stages.statistics.diagnostics": "netCDF4 pandas pydantic",
    "pipeline.stages.statistics.collect": "",
    "pipeline.stages.figures.gif": "netCDF4 numba matplotlib pydantic",
    "pipeline.stages.figures.figures": "netCDF4 pandas matplotlib pydantic",
    "pipeline.stages.sweeps.sweep_chunk": "pydantic",
}


@pytest.mark.parametrize("module", USES)
def test_nothing_imports_what_it_does_not_use(tmp_path, module):
    loaded = call([sys.executable, "-c", f"import sys, kgflow.{module}; print(*sys.modules)"], tmp_path).split()
    assert HEAVY & set(loaded) == set(USES[module].split())
