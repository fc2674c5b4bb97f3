"""What each release documented, shipped and stored works unchanged. tests/data/README.md describes the copies.

tests/pipeline/test_examples.py simulates the first release's examples from Python.
"""

import doctest
import re
import shutil
import sys

import numpy as np
import pytest
import yaml
from helpers import DATA, DEFAULT, QUICK, call, files_in, jobs, kgflow, moving_kink, snakemake, write_config

from kgflow.pipeline.plan.load import load_plan
from kgflow.storage.tables import read_table

RELEASED = DATA / "released"


def released(pattern):
    return sorted(path.relative_to(RELEASED).as_posix() for path in RELEASED.glob(pattern))


CONFIGS, EXAMPLES, BLOCKS = map(released, ("*/config.yaml", "*/examples/*.yaml", "*/docs/*.yaml"))


def study(folder, name):
    """A folder with one released file as its config, and what the docs assume beside it."""
    text = (RELEASED / name).read_text(encoding="utf-8")
    if "scenarios" not in yaml.safe_load(text):  # a block that is meant to be added to the default scenarios
        default = RELEASED / name.partition("/")[0] / "config.yaml"
        text = default.read_text(encoding="utf-8").partition("\npaper:")[0] + "\n" + text
    (folder / "config.yaml").write_text(text, encoding="utf-8")
    (folder / "outputs").mkdir()
    shutil.copy(DATA / "collision.nc", folder / "outputs")
    return yaml.safe_load(text)


@pytest.mark.parametrize("page", released("*/docs/*.md"))
def test_the_documented_python_gives_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```pycon\n(.*?)```", (RELEASED / page).read_text(encoding="utf-8"), re.DOTALL)
    test = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page, page, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test)
    assert outcome.attempted and not outcome.failed
    if page.endswith("python.md"):
        assert {"both.png", "both.pdf", "collision.gif"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize("name", [*CONFIGS, *EXAMPLES, *BLOCKS])
def test_each_config_plans_the_runs_and_sweeps_that_it_names(name, tmp_path):
    config = study(tmp_path, name)
    plan = load_plan([tmp_path / "config.yaml"])
    runs = {("accurate", scenario) for scenario in config["scenarios"]}
    runs |= {("paper", scenario) for scenario in config.get("paper", {})}
    assert runs <= set(plan.runs)
    assert set(plan.sweeps) == set(config.get("sweeps", {}))


def test_keep_accepts_the_results_of_a_release(tmp_path):
    shutil.copytree(RELEASED / "6060ab3/study", tmp_path, dirs_exist_ok=True)
    archives = files_in(tmp_path / "results/accurate/data")
    printed = kgflow(tmp_path, "keep")
    assert printed.splitlines() == ["accurate/line: kept.", "accurate/plane: kept.", "sweep speeds: kept."]
    tables = [f"results/accurate/stats/{name}.csv" for name in ("measures", "solitons", "phase_space")]
    assert "simulate_scenario" not in jobs(kgflow(tmp_path, "run", *tables, "results/sweeps/speeds/outcomes.csv"))
    assert files_in(tmp_path / "results/accurate/data") == archives
    assert (tmp_path / "results/sweeps/speeds/chunks/0.txt").read_text() == "0 computed, 2 reused\n"
    measures, solitons, phase = (read_table(tmp_path / table) for table in tables)
    assert measures["value"].tolist() == pytest.approx([np.tanh(1 / np.sqrt(2 * (1 - 0.2**2)))], abs=1e-3)
    assert solitons["final_velocity"][0] == pytest.approx(0.2, abs=1e-3)
    assert (phase.groupby("scenario").size() > 10).all()  # from the stored samples, as there are only two snapshots


@pytest.mark.slow
def test_the_documented_module_runs(tmp_path):
    shutil.copy(RELEASED / "6060ab3/docs/module.txt", tmp_path / "Snakefile")
    write_config(tmp_path, {"kgflow": {"scenarios": {"a": moving_kink()}, **QUICK}})
    call([sys.executable, "-m", "snakemake", "-c2", "kgflow_netcdf"], tmp_path)
    assert (tmp_path / "waves/results/accurate/data/a.nc").is_file()
    assert "waves/results/report.html" in call([sys.executable, "-m", "snakemake", "-n", "kgflow_all"], tmp_path)


@pytest.mark.slow
def test_the_default_config_gives_every_released_file_and_column(default_run):
    configs = [yaml.safe_load((RELEASED / name).read_bytes()) for name in CONFIGS]
    assert DEFAULT in configs and all(config["scenarios"] == DEFAULT["scenarios"] for config in configs)
    snakemake(default_run, "all", "sweeps", "convergence")
    for listing in released("*/results.txt"):
        for line in (RELEASED / listing).read_text(encoding="utf-8").splitlines():
            name, _, columns = line.partition(" ")
            path = default_run / "results" / name
            assert path.is_file(), name
            if columns:
                assert set(columns.split(",")) <= set(read_table(path)), name


@pytest.mark.slow
@pytest.mark.parametrize("name", released("572ae29/examples/*.yaml"))
def test_each_example_runs_through_the_workflow_in_good_health(name, tmp_path):
    config = study(tmp_path, name)
    kgflow(tmp_path, "run", "all", "sweeps", "--config", "figures={dpi: 50}", "animation={max_frames: 10}")
    results = tmp_path / config["results_dir"]
    health = read_table(results / "accurate/stats/health.csv")
    assert set(health["scenario"]) == set(config["scenarios"])
    assert "warning" not in set(health["status"])
    assert (results / "report.html").is_file()
    for sweep in config.get("sweeps", {}):
        assert set(read_table(results / "sweeps" / sweep / "outcomes.csv")["status"]) == {"ok"}


@pytest.mark.slow
@pytest.mark.parametrize("name", released("572ae29/docs/*.yaml"))
def test_each_block_of_the_docs_runs_through_the_workflow(name, tmp_path):
    config = study(tmp_path, name)
    if "sweeps" in config:
        (sweep,) = config["sweeps"]
        config_file = tmp_path / "config.yaml"
        config_file.write_text(config_file.read_text(encoding="utf-8").replace("count: 100", "count: 6"), "utf-8")
        table = f"results/sweeps/{sweep}/outcomes.csv"
        kgflow(tmp_path, "run", table)
        assert set(read_table(tmp_path / table)["status"]) == {"ok"}
    else:
        table = "results/accurate/stats/intensity.csv"
        kgflow(tmp_path, "run", table)
        intensity = read_table(tmp_path / table)
        assert intensity["scenario"].tolist() == list(config["scenarios"])
        assert np.isfinite(intensity["mean"]).all()
