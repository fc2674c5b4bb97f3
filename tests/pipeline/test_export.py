"""`kgflow export`. scripts/package_check.py also runs an archive where there is no kgflow."""

import json
import zipfile

import numpy as np
import pytest
import yaml
from helpers import QUICK, kgflow, moving_kink, starting_from, write_config

from kgflow.pipeline.export import software

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("export")]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A study with an input file outside its folder, a second leg, a sweep that was run and one that was not."""
    top = tmp_path_factory.mktemp("export")
    (folder := top / "my study").mkdir()
    x = np.linspace(-20, 20, 801)
    np.savetxt(top / "kink.csv", np.transpose([x, np.tanh(x / 2**0.5)]), delimiter=",", header="x,phi", comments="")
    scenarios = {"first": starting_from("../kink.csv"), "second": starting_from("results/accurate/data/first.nc")}
    scenarios["moving"] = moving_kink(solver={"integrator": "rkn4", "dt": 0.05})
    sweep = {"scenario": "moving", "vary": {"initial.velocity": [0.1, 0.2]}}
    write_config(folder, {"scenarios": scenarios, "sweeps": {"run": sweep, "skipped": sweep}, **QUICK})
    kgflow(folder, "init", "--snakefile")
    assert "run `kgflow run`" in kgflow(folder, "export", "early.zip", ok=False)
    kgflow(folder, "run", "everything", "results/sweeps/run/figures")
    assert "skipped has not been run" in kgflow(folder, "export", "study.zip")
    return folder


def test_the_archive_regenerates_the_study_elsewhere_and_notices_a_change(study, tmp_path):
    zipfile.ZipFile(study / "study.zip").extractall(tmp_path)
    names = json.loads((tmp_path / "checksums.json").read_bytes())["results"]
    assert {"accurate/data/second.nc", "accurate/stats/health.csv", "sweeps/run/outcomes.csv"} < set(names)
    assert {"own/first_peak.txt"} <= set(names)
    assert f"all {len(names)} results are identical" in kgflow(tmp_path, "reproduce")
    config = yaml.safe_load((tmp_path / "config.yaml").read_bytes())
    config["scenarios"]["second"]["damping"] = 0.1
    config["scenarios"]["second"]["drive"] = 1e-6
    write_config(tmp_path, config)
    said = kgflow(tmp_path, "reproduce", ok=False)
    assert "does not match" in said and "second.nc differs, by" in said and "first.nc" not in said


def test_the_methods_say_what_ran_and_cite_only_that(study):
    with zipfile.ZipFile(study / "study.zip") as archive:
        methods, references = (archive.read(name).decode() for name in ("methods.md", "references.bib"))
    assert "antiperiodic in x" in methods and "the data in kink.csv" in methods and "the end of “first”" in methods
    assert "128 grid points" in methods and "fourth-order" in methods and "time step of 0.05" in methods
    assert "2 values of `initial.velocity`" in methods and "skipped" not in methods
    assert "@article{blanes2002" in references and "Herho" not in references


def test_an_export_replaces_only_another_export(study):
    before = (study / "study.zip").read_bytes()
    kgflow(study, "export", "study.zip")
    assert (study / "study.zip").read_bytes() == before
    (study / "mine.zip").write_text("mine")
    assert "exists already" in kgflow(study, "export", "mine.zip", ok=False)


def test_the_lock_is_that_of_the_libraries_in_use(monkeypatch):
    assert "--hash" in software.own_lock()
    others = software.installed_versions() | {"numpy": "2.0.99"}
    monkeypatch.setattr(software, "installed_versions", lambda: others)
    assert "numpy==2.0.99\n" in software.own_lock() and "snakemake==" in software.own_lock()
