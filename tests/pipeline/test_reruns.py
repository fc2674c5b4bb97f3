"""Results are judged by what they were made from, never by dates or by .snakemake/."""

import os
import random
import shutil

import netCDF4
import numpy as np
import pytest
from helpers import (
    DATA,
    QUICK,
    edited_kgflow,
    files_in,
    jobs,
    kgflow,
    moving_kink,
    scenario,
    snakemake,
    starting_from,
    write_config,
)

from kgflow import open_result
from kgflow.storage.tables import read_table

ARCHIVE = "results/accurate/data/{}.nc"
CHAIN = {"b": starting_from(ARCHIVE.format("a")), "a": moving_kink(), "theirs": {"file": "theirs.nc"}}
FULL = {
    "scenarios": {"a": moving_kink(), "b": moving_kink(0.3)},
    "sweeps": {"s": {"scenario": "a", "vary": {"initial.velocity": [0.1, 0.2]}, "chunks": 1}},
    **QUICK,
}
RUNAWAY = scenario({"type": "formula", "V": "-phi^4 / 4"}, {"type": "formula", "phi": 1})


def copy_of(folder, place):
    """Without .snakemake/, and with its dates in no order."""
    shutil.copytree(folder, place, ignore=shutil.ignore_patterns(".snakemake"))
    dates = random.Random(0)
    for path in sorted(place.rglob("*")):
        os.utime(path, (dates.uniform(1e9, 1.5e9),) * 2)
    return place


@pytest.fixture(scope="module")
def chain_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chain")
    shutil.copy(DATA / "collision.nc", folder / "theirs.nc")
    write_config(folder, {"scenarios": CHAIN})
    snakemake(folder, "netcdf")
    return folder


@pytest.fixture
def chain(chain_run, tmp_path):
    return copy_of(chain_run, tmp_path / "copy")


@pytest.fixture(scope="module")
def full_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    write_config(folder, FULL)
    snakemake(folder, "all", "sweeps", "convergence")
    return folder


@pytest.fixture
def full(full_run, tmp_path):
    return copy_of(full_run, tmp_path / "copy")


def test_a_scenario_goes_on_from_anothers_result_in_a_fresh_folder(chain_run):
    result = open_result(chain_run / ARCHIVE.format("b"))
    centre = 0.2 * (2 + result.t.values[:, None])
    exact = np.tanh((result.x.values - centre) / np.sqrt(2 * (1 - 0.2**2)))
    assert np.abs(result.phi.values - exact).max() < 1e-5


def test_an_unchanged_copy_does_nothing_even_with_its_files_renamed(chain):
    (chain / "theirs.nc").rename(chain / "renamed.nc")
    write_config(chain, {"scenarios": CHAIN | {"theirs": {"file": "renamed.nc"}}})
    before = files_in(chain / "results")
    assert "Nothing to be done" in snakemake(chain, "netcdf")
    assert files_in(chain / "results") == before


def test_a_dry_run_of_a_changed_copy_lists_what_follows_and_changes_nothing(chain):
    write_config(chain, {"scenarios": {"a": moving_kink(0.5), "b": CHAIN["b"]}})
    before = files_in(chain / "results")
    assert jobs(snakemake(chain, "netcdf", "-n")) == {"simulate_scenario": 2, "netcdf_scenario": 2, "netcdf": 1}
    assert files_in(chain / "results") == before


def test_an_imported_file_is_known_by_its_content(chain):
    shutil.copy(DATA / "pulse.nc", chain / "theirs.nc")
    os.utime(chain / "theirs.nc", (1, 1))
    assert jobs(snakemake(chain, "netcdf", "-n")) == {"netcdf_scenario": 1, "netcdf": 1}


@pytest.mark.slow
def test_a_removed_scenario_is_retired_and_returns_without_simulating(chain):
    before = (chain / ARCHIVE.format("b")).read_bytes()
    write_config(chain, {"scenarios": {"a": CHAIN["a"]}}, "fewer.yaml")
    assert "is not in the config" in snakemake(chain, "netcdf", "--configfile", "fewer.yaml")
    assert sorted(path.name for path in chain.glob("results/accurate/[rd]a*/*")) == ["a.nc"]
    assert "simulate_scenario" not in jobs(snakemake(chain, "netcdf"))
    assert (chain / ARCHIVE.format("b")).read_bytes() == before
    assert not (chain / "results/retired").exists()


def test_forcing_a_stage_redoes_it_and_what_follows(chain):
    found = jobs(snakemake(chain, "netcdf", "-n", "-R", "simulate"))
    assert (found["simulate_scenario"], found["netcdf_scenario"]) == (2, 2)


@pytest.mark.slow
def test_raw_frames_come_when_asked_for_and_outdate_nothing(chain):
    frames = chain / "results/accurate/raw/b.frames"
    assert jobs(snakemake(chain, "results/accurate/raw/b.frames")) == {"simulate_scenario": 1}
    assert "Nothing to be done" in snakemake(chain, "simulate", "netcdf") and frames.exists()
    write_config(chain, {"scenarios": CHAIN | {"b": CHAIN["b"] | {"damping": 0.1}}})
    assert jobs(snakemake(chain, "simulate")) == {"simulate_scenario": 1, "simulate": 1}
    assert frames.stat().st_nlink == 1 and not (chain / ARCHIVE.format("b")).exists()
    assert jobs(snakemake(chain, "netcdf")) == {"netcdf_scenario": 1, "netcdf": 1} and not frames.exists()


@pytest.mark.slow
def test_a_deleted_and_a_damaged_archive_come_back(chain):
    first, second = (chain / ARCHIVE.format(name) for name in "ab")
    before = [open_result(path).phi.values for path in (first, second)]
    for harm in (first.unlink, lambda: second.write_bytes(second.read_bytes()[:2000])):
        harm()
        snakemake(chain, "netcdf")
        np.testing.assert_array_equal([open_result(path).phi.values for path in (first, second)], before)


def test_a_users_files_are_never_overwritten(tmp_path):
    write_config(tmp_path, {"scenarios": {"a": moving_kink()}, "results_dir": "."})
    mine = ["report.html", "logs/report.log", "accurate/data/a.nc"]
    for name in mine:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("mine")
    output = snakemake(tmp_path, ok=False)
    for name in mine:
        assert f"{name}: kgflow did not write this file" in output
        assert (tmp_path / name).read_text() == "mine"


@pytest.mark.slow
def test_an_archive_alone_vouches_for_its_simulation(chain):
    for name in ("kgflow_records", "logs"):
        shutil.rmtree(chain / "results" / name)
    assert "simulate_scenario" not in jobs(snakemake(chain, "netcdf", "-n"))
    write_config(chain, {"scenarios": CHAIN | {"b": CHAIN["b"] | {"damping": 0.1}}})
    assert jobs(snakemake(chain, "netcdf"))["simulate_scenario"] == 1


@pytest.mark.slow
def test_a_result_that_the_config_reads_outlives_its_scenario(chain):
    before = (chain / ARCHIVE.format("a")).read_bytes()
    write_config(chain, {"scenarios": {"b": CHAIN["b"], "renamed": {"file": ARCHIVE.format("a")}}})
    snakemake(chain, "netcdf")
    settled = files_in(chain / "results")
    assert "Nothing to be done" in snakemake(chain, "netcdf")
    assert files_in(chain / "results") == settled and (chain / ARCHIVE.format("a")).read_bytes() == before


@pytest.mark.slow
def test_imports_sweeps_and_the_paper_study_wait_for_a_result_named_through_a_link(tmp_path):
    (tmp_path / "link.nc").symlink_to(ARCHIVE.format("a"))
    scenarios = {"copy": {"file": "link.nc"}, "b": starting_from(ARCHIVE.format("copy")), "a": moving_kink()}
    sweeps = {"s": {"scenario": "b", "vary": {"damping": [0, 0.1]}}}
    write_config(tmp_path, {"scenarios": scenarios, "sweeps": sweeps, "paper": {"b": {"dt": 0.02}}, **QUICK})
    assert "Sweep s: 2 finished" in snakemake(tmp_path, "sweeps", "netcdf", "diagnostics")
    first, second = (open_result(tmp_path / ARCHIVE.format(name)) for name in "ab")
    np.testing.assert_array_equal(second.phi[0], first.phi[-1])
    assert "Nothing to be done" in snakemake(tmp_path, "sweeps", "netcdf", "diagnostics")


@pytest.mark.slow
def test_every_stage_of_a_copy_follows_the_config(full):
    assert "Nothing to be done" in snakemake(full, "all", "sweeps", "convergence")
    write_config(full, FULL | {"analysis": {"probe": 1}})
    assert set(jobs(snakemake(full, "-n"))) == {
        *("phase_scenario", "collect_table", "draw_statistics", "latex_tables", "write_report", "all")
    }
    write_config(full, FULL | {"scenarios": dict(reversed(FULL["scenarios"].items()))})
    found = jobs(snakemake(full, "-n"))
    assert "compare_scenarios" in found and "entropy_scenario" not in found


@pytest.mark.slow
def test_an_edited_result_is_kept_aside_and_made_again(full):
    table = full / "results/accurate/tables/intensity.tex"
    original = table.read_text(encoding="utf-8")
    table.write_text("mine")
    assert jobs(snakemake(full, "latex")) == {"latex_tables": 1, "latex": 1}
    assert table.read_text(encoding="utf-8") == original
    assert (full / "results/retired/accurate/tables/intensity.tex").read_text() == "mine"


@pytest.mark.slow
def test_a_failed_scenario_takes_all_that_showed_it(full):
    write_config(full, FULL | {"scenarios": FULL["scenarios"] | {"b": RUNAWAY}})
    assert "blew up" in snakemake(full, "netcdf", ok=False)
    left = [path for path in files_in(full / "results/accurate") if not path.startswith("checkpoints/")]
    for table in ("measures", "curves", "lumps"):  # which have no rows, as no scenario has a measure
        left.remove(f"stats/{table}.csv")
    assert left and all(path.rpartition("/")[2].startswith("a.") for path in left)
    assert not (full / "results/report.html").exists() and not (full / "results/convergence/summary.csv").exists()
    assert (full / "results/sweeps/s/outcomes.csv").exists()


@pytest.mark.slow
def test_a_users_file_among_a_sweeps_figures_stays(full):
    mine = full / "results/sweeps/s/figures/mine.png"
    mine.write_text("mine")
    write_config(full, FULL | {"figures": {"dpi": 60}})
    assert "draw_sweep" in jobs(snakemake(full, "all", "sweeps"))
    assert "base64,bWluZQ==" not in (full / "results/report.html").read_text(encoding="utf-8")
    assert "kgflow did not write" in snakemake(full, "sweeps", "--delete-all-output", ok=False)
    write_config(full, FULL | {"sweeps": {}})
    snakemake(full, "netcdf")
    left = files_in(full / "results/sweeps/s")
    assert [name for name in left if not name.startswith("members/") and "/." not in name] == ["figures/mine.png"]
    assert mine.read_text() == "mine" and not (full / "results/report.html").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "rule"),
    [
        ("simulate", "simulate_scenario"),
        ("netcdf", "netcdf_scenario"),
        ("entropy_stats", "entropy_scenario"),
        ("intensity_stats", "intensity_scenario"),
        ("phase_space", "phase_scenario"),
        ("diagnostics", "diagnose_scenario"),
        ("figures", "draw_figures"),
        ("gifs", "animate_scenario"),
        ("latex", "latex_tables"),
        ("sweeps", "tabulate_sweep"),
        ("convergence", "refine_scenario"),
    ],
)
def test_each_stage_can_be_forced(full_run, target, rule):
    found = jobs(snakemake(full_run, "-n", "-f", target))
    needs_frames = target in ("simulate", "netcdf")
    assert rule in found and ("simulate_scenario" in found) == needs_frames


@pytest.mark.slow
def test_keep_carries_what_fits_across_an_upgrade(full, tmp_path):
    upgraded = edited_kgflow(tmp_path / "upgrade", "grid/laplacian/periodic.py", "np.seterr(under='ignore')\n")
    assert jobs(snakemake(full, "-n", env=upgraded))["simulate_scenario"] == 2
    write_config(full, FULL | {"scenarios": FULL["scenarios"] | {"b": moving_kink(0.4)}})
    assert kgflow(full, "keep", env=upgraded).splitlines() == [
        "accurate/a: kept.",
        "accurate/b: will be simulated: its result is not that of this config.",
        "sweep s: kept.",
    ]
    assert jobs(snakemake(full, "netcdf", "sweeps", env=upgraded))["simulate_scenario"] == 1
    assert (full / "results/sweeps/s/chunks/0.txt").read_text() == "0 computed, 2 reused\n"


@pytest.mark.slow
def test_results_without_records_neither_pass_for_current_nor_block_the_run(full):
    shutil.rmtree(full / "results/kgflow_records")
    for name in "ab":  # as version 0.1.0 wrote them
        with netCDF4.Dataset(full / ARCHIVE.format(name), "r+") as file:
            file.delncattr("identity")
    own = [full / "results/expectations.csv", full / "results/accurate/stats/corrections.csv"]
    for path in own:
        path.write_text("what,value\n")
    write_config(full, FULL | {"scenarios": FULL["scenarios"] | {"b": moving_kink(0.4)}})
    assert jobs(snakemake(full, "-n"))["simulate_scenario"] == 2
    assert "accurate/a: kept." in kgflow(full, "keep")
    assert jobs(snakemake(full, "netcdf"))["simulate_scenario"] == 1
    assert not (full / "results/report.html").exists()
    for path in own:
        assert path.read_text() == "what,value\n"
        path.unlink()
    assert "simulate_scenario" not in jobs(snakemake(full, "all", "sweeps", "convergence"))
    assert '"velocity": 0.4' in open_result(full / ARCHIVE.format("b")).attrs["scenario"]


@pytest.mark.slow
def test_an_edit_to_the_tracker_updates_the_tracks_and_simulates_nothing(tmp_path):
    """The snapshots are too few for tracks, so they come from samples that the simulation took."""
    breather = scenario("sine_gordon", {"type": "breather", "velocity": 0.3}, 30, 256, 20, 2)
    write_config(tmp_path, {"scenarios": {"a": breather}})
    table = "results/accurate/stats/solitons.csv"
    snakemake(tmp_path, table)
    assert read_table(tmp_path / table)["kind"].tolist() == ["lump"]
    blind = "def find_oscillons(grid, density, *_):\n    return _central_oscillons(density, 1, 1, np.inf)\n"
    edited = edited_kgflow(tmp_path / "edit", "analysis/solitons/detection.py", blind)
    assert "simulate_scenario" not in jobs(snakemake(tmp_path, table, env=edited))
    assert read_table(tmp_path / table).empty


@pytest.mark.slow
def test_an_edit_to_a_step_factor_within_a_raise_simulates_again(chain, tmp_path):
    edited = edited_kgflow(tmp_path / "edit", "studies/adaptive_restart.py", "")
    source = tmp_path / "edit/src/kgflow/studies/adaptive_restart.py"
    text = source.read_text(encoding="utf-8")
    assert "raise self._shorter(4," in text
    assert "simulate_scenario" not in jobs(snakemake(chain, "-n", "netcdf", env=edited))
    source.write_text(text.replace("raise self._shorter(4,", "raise self._shorter(3,"), encoding="utf-8")
    assert jobs(snakemake(chain, "-n", "netcdf", env=edited))["simulate_scenario"] == 2
