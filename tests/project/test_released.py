"""What commit 572ae29 documented and shipped runs unchanged. tests/data/README.md describes the copies.

tests/pipeline/test_examples.py simulates the examples' scenarios from Python.
"""

import doctest
import shutil

import numpy as np
import pytest
import yaml
from helpers import DATA, kgflow

from kgflow.pipeline.plan.load import load_plan
from kgflow.storage.tables import read_table

RELEASED = DATA / "released"
EXAMPLES = sorted(f"examples/{path.name}" for path in RELEASED.glob("examples/*.yaml"))
BLOCKS = sorted(f"docs/{path.name}" for path in RELEASED.glob("docs/*.yaml"))


def study(folder, name):
    """A folder with one released file as its config, and what the docs assume beside it."""
    text = (RELEASED / name).read_text(encoding="utf-8")
    if "scenarios" not in yaml.safe_load(text):  # a block that is meant to be added to the default scenarios
        text = (RELEASED / "config.yaml").read_text(encoding="utf-8").partition("\npaper:")[0] + "\n" + text
    (folder / "config.yaml").write_text(text, encoding="utf-8")
    (folder / "outputs").mkdir()
    shutil.copy(DATA / "collision.nc", folder / "outputs")
    return yaml.safe_load(text)


def test_the_documented_python_gives_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    page = str(RELEASED / "docs/python.md")
    outcome = doctest.testfile(page, module_relative=False, optionflags=flags, encoding="utf-8")
    assert outcome.attempted and not outcome.failed
    assert {"both.png", "both.pdf", "collision.gif"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize("name", ["config.yaml", *EXAMPLES, *BLOCKS])
def test_each_config_plans_the_runs_and_sweeps_that_it_names(name, tmp_path):
    config = study(tmp_path, name)
    plan = load_plan([tmp_path / "config.yaml"])
    runs = {("accurate", scenario) for scenario in config["scenarios"]}
    runs |= {("paper", scenario) for scenario in config.get("paper", {})}
    assert runs <= set(plan.runs)
    assert set(plan.sweeps) == set(config.get("sweeps", {}))


@pytest.mark.slow
def test_the_default_config_gives_every_released_file_and_column(tmp_path):
    study(tmp_path, "config.yaml")
    kgflow(tmp_path, "run", "all", "sweeps", "convergence")
    for line in (RELEASED / "results.txt").read_text(encoding="utf-8").splitlines():
        name, _, columns = line.partition(" ")
        path = tmp_path / "results" / name
        assert path.is_file(), name
        if columns:
            assert set(columns.split(",")) <= set(read_table(path)), name


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_runs_through_the_workflow_in_good_health(name, tmp_path):
    config = study(tmp_path, name)
    kgflow(tmp_path, "run", "all", "sweeps")
    results = tmp_path / config["results_dir"]
    health = read_table(results / "accurate/stats/health.csv")
    assert set(health["scenario"]) == set(config["scenarios"])
    assert "warning" not in set(health["status"])
    assert (results / "report.html").is_file()
    for sweep in config.get("sweeps", {}):
        assert set(read_table(results / "sweeps" / sweep / "outcomes.csv")["status"]) == {"ok"}


@pytest.mark.slow
@pytest.mark.parametrize("name", BLOCKS)
def test_each_block_of_the_docs_runs_through_the_workflow(name, tmp_path):
    config = study(tmp_path, name)
    if "sweeps" in config:
        (sweep,) = config["sweeps"]
        table = f"results/sweeps/{sweep}/outcomes.csv"
        kgflow(tmp_path, "run", table)
        assert set(read_table(tmp_path / table)["status"]) == {"ok"}
    else:
        table = "results/accurate/stats/intensity.csv"
        kgflow(tmp_path, "run", table)
        intensity = read_table(tmp_path / table)
        assert intensity["scenario"].tolist() == list(config["scenarios"])
        assert np.isfinite(intensity["mean"]).all()
