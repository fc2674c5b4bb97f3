"""Snakemake's flags, executors, environments and modules."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from importlib.util import find_spec
from pathlib import Path

import matplotlib
import pytest
from helpers import QUICK, ROOT, call, files_in, jobs, kgflow, moving_kink, snakemake, starting_from, write_config

from kgflow import open_result
from kgflow.cli.main import main
from kgflow.pipeline.plan.load import load_plan
from kgflow.pipeline.plan.resources import Resources
from kgflow.plots.style import new_figure, save_figure, styled

CONFIG = {"scenarios": {"a": moving_kink()}}
SHIPPED = ROOT / "workflow/profiles"


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("typed", "config", "passed"),
    [
        ("--configfile=mine.yaml figures", "mine.yaml", "figures"),
        ("-n -R simulate mine.yaml", "mine.yaml", "-n -R simulate"),
        ("--profile=local mine.yaml", "mine.yaml", f"--profile {SHIPPED}/local"),
        ("--profile profiles/slurm", "config.yaml", f"--profile {SHIPPED}/slurm"),
        ("--profile site.yaml", "config.yaml", "--profile site.yaml"),
        ("--directory=study", "study/config.yaml", "--directory study"),
        ("-dstudy mine.yaml", "mine.yaml", "-d study"),
        ("-d study inner.yaml", "study/inner.yaml", "-d study"),
        ("results/sweeps/s/sweep.json", "config.yaml", "results/sweeps/s/sweep.json"),
        ("--configfile config.yaml mine.yaml", "", "--configfile config.yaml mine.yaml"),
    ],
)
def test_run_finds_the_config_and_profile(tmp_path, monkeypatch, typed, config, passed):
    (tmp_path / "study").mkdir()
    for name in ("config.yaml", "mine.yaml", "study/config.yaml", "study/inner.yaml"):
        write_config(tmp_path, CONFIG, name)
    started = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KGFLOW_CONFIG", str(tmp_path))
    monkeypatch.setenv("KGFLOW_PLAIN_JOBS", "1")
    monkeypatch.setattr("kgflow.cli.run._snakemake", started.extend)
    assert main(["run", *typed.split()]) == 0
    assert Path(os.environ["KGFLOW_CONFIG"]) == tmp_path / config
    assert " ".join(started[started.index("--snakefile") + 2 :]) == passed


@pytest.mark.parametrize("name", ["local", "slurm"])
def test_the_short_path_of_a_profile_has_the_same_settings(name):
    assert (ROOT / "profiles" / name / "config.yaml").read_bytes() == (SHIPPED / name / "config.yaml").read_bytes()


def test_memory_covers_the_measured_peak_at_any_resolution(tmp_path):
    for dpi, measured_mib in ((300, 274), (600, 626), (1200, 1857)):  # of the default config's figures
        plan = load_plan([write_config(tmp_path, CONFIG | {"figures": {"dpi": dpi}})])
        request = Resources(plan).memory(figures=1)({}, 1)
        assert 1.049 * (measured_mib + 187) < request < 3 * measured_mib  # a cluster job's Snakemake takes 187 MiB


def test_the_callers_matplotlib_settings_change_no_figure(tmp_path):
    @styled
    def draw():
        figure = new_figure(2)
        figure.add_subplot().imshow([[0, 1], [2, 3]])
        return figure

    save_figure(draw(), tmp_path / "plain.png", dpi=50)
    odd = {"text.usetex": True, "savefig.bbox": "tight", "savefig.transparent": True, "image.origin": "lower"}
    with matplotlib.rc_context(odd):
        save_figure(draw(), tmp_path / "odd.png", dpi=50)
        assert matplotlib.rcParams["text.usetex"]
    assert (tmp_path / "odd.png").read_bytes() == (tmp_path / "plain.png").read_bytes()


@pytest.mark.slow
def test_a_matplotlibrc_and_backend_change_no_job(tmp_path):
    def pictures(name, settings, backend):
        (folder := tmp_path / name).mkdir()
        write_config(folder, CONFIG | QUICK | {"figures": {"dpi": 50, "colormap": "PuOr"}})
        (folder / "matplotlibrc").write_text(settings)
        snakemake(folder, "figures", "gifs", env={"MPLBACKEND": backend})
        found = files_in(folder / "results/accurate")
        return {name: content for name, (content, _) in found.items() if name.endswith((".png", ".pdf", ".gif"))}

    odd = "text.usetex: True\nsavefig.bbox: tight\naxes.autolimit_mode: round_numbers\nimage.lut: 4\nbackend: pgf\n"
    assert pictures("odd", odd, "no_such_backend") == pictures("plain", "", "agg") != {}


@pytest.mark.slow
def test_the_module_runs_under_a_prefix_and_other_names(tmp_path):
    config = {"scenarios": {"a": moving_kink(), "b": starting_from("kg/results/accurate/data/a.nc")}, **QUICK}
    config["sweeps"] = {"s": {"scenario": "a", "vary": {"damping": [0, 0.1]}}}
    write_config(tmp_path, {"kgflow": config, "other": 1}, "host.yaml")
    (tmp_path / "Snakefile").write_text(f"""
configfile: "host.yaml"

module kg:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: config["kgflow"]
    prefix: "kg"

use rule * from kg as kg_*

rule mine:
    input: "kg/results/report.html"
    output: "copy.html"
    shell: "cp {{input}} {{output}}"
""")
    host = [sys.executable, "-m", "snakemake", "-c2", "mine", "kg_sweeps"]
    call(host, tmp_path)
    assert 'id="sweeps"' in (tmp_path / "copy.html").read_text(encoding="utf-8")
    assert not (tmp_path / "results").exists()
    assert "Nothing to be done" in call(host, tmp_path)
    assert {"kg_draw_figures", "mine"} <= set(jobs(call([*host, "-n", "-R", "kg_figures"], tmp_path)))
    shutil.rmtree(tmp_path / ".snakemake")
    config["scenarios"]["b"]["damping"] = 0.1
    write_config(tmp_path, {"kgflow": config}, "host.yaml")
    found = jobs(call([*host, "-n"], tmp_path))
    assert (found["kg_simulate_scenario"], found["mine"]) == (1, 1)


@pytest.mark.slow
def test_the_config_reaches_jobs_that_start_with_no_environment(tmp_path, needs):
    needs(find_spec("snakemake_executor_plugin_cluster_generic"), "the cluster-generic plugin")
    study = tmp_path / "study"
    study.mkdir()
    write_config(study, CONFIG)
    write_config(study, {"scenarios": {"a": moving_kink(0.5)}}, "it's mine.yaml")
    log = shlex.quote(str(tmp_path / "jobs.log"))
    hook = script(tmp_path / "before", "true")
    submit = script(tmp_path / "submit", f'{hook}; env -i PATH=/usr/bin:/bin sh "$1" >> {log} 2>&1; echo 1')
    flags = ["-d", "study", "-j1", "--executor", "cluster-generic", "--cluster-generic-submit-cmd", submit]
    flags += ["--seconds-between-status-checks", "1"]
    kgflow(tmp_path, "run", *flags, "netcdf", "it's mine.yaml", "--config", "seed=3")
    assert '"velocity": 0.5' in open_result(study / "results/accurate/data/a.nc").attrs["scenario"]

    script(hook, f"sed -i 's/velocity: 0.2/velocity: 0.7/' {shlex.quote(str(study / 'config.yaml'))}")
    kgflow(tmp_path, "run", *flags, "netcdf", ok=False)
    assert "this job sees another config" in (tmp_path / "jobs.log").read_text()
    assert not (study / "results/accurate/data/a.nc").exists()


@pytest.mark.slow
def test_a_failed_group_shows_the_message_of_the_job_at_fault(tmp_path, needs):
    needs(find_spec("snakemake_executor_plugin_cluster_generic"), "the cluster-generic plugin")
    runaway = moving_kink(potential={"type": "formula", "V": "-phi^4 / 4"}, initial={"type": "formula", "phi": 2})
    write_config(tmp_path, {"scenarios": {"bad": runaway}})
    submit = script(tmp_path / "submit", 'sh "$1" > /dev/null 2>&1; echo 1')
    flags = ["-j1", "--executor", "cluster-generic", "--cluster-generic-submit-cmd", submit]
    flags += ["--groups", "simulate_scenario=both", "netcdf_scenario=both", "--seconds-between-status-checks", "1"]
    output = kgflow(tmp_path, "run", "netcdf", *flags, ok=False)
    assert output.count("the field blew up") == output.count("Failed") == 1 and "Failed: simulating bad" in output


@pytest.mark.slow
def test_under_conda_a_job_sees_that_environment_alone(tmp_path):
    """A virtual environment stands in for conda's prefix. It has this one's packages, but no kgflow or Snakemake."""
    prefix = tmp_path / "prefix"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", prefix], check=True)
    (packages,) = prefix.glob("lib/*/site-packages")
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if not re.search(r"kgflow|snakemake|\.pth$", path.name):
            (packages / path.name).symlink_to(path)
    (tmp_path / "stray").mkdir()
    (tmp_path / "stray/numba.py").write_text("raise SystemExit('a package from outside the environment')")
    write_config(tmp_path, CONFIG)
    conda = tmp_path / "conda"
    info = json.dumps({"conda_prefix": str(conda), "platform": "linux-64"})
    script(
        conda / "bin/conda",
        f"""case "$*" in
        info*) echo '{info}';;
        --version) echo conda 26.7.0;;
        config*) echo '{{"get": {{"channel_priority": "strict"}}}}';;
        *create*) while [ "$1" != --prefix ]; do shift; done; mkdir -p "$2"
            {sys.executable} -c 'import os, site; print(site.ENABLE_USER_SITE, os.getenv("PYTHONNOUSERSITE"))' > seen
            echo "$PYTHONPATH" >> seen;;
        esac""",
    )
    # As with conda's base active, the host's Python stays first on the path.
    script(conda / "bin/activate", f"export CONDA_PREFIX={prefix} PYTHONPATH={tmp_path / 'stray'}")
    path = os.pathsep.join([str(Path(sys.executable).parent), str(conda / "bin"), os.environ["PATH"]])
    snakemake(tmp_path, "netcdf", "--sdm", "conda", env={"PATH": path, "PYTHONPATH": str(tmp_path / "mine")})
    assert (tmp_path / "seen").read_text().split() == ["False", "1"]  # conda's pip finds no package of the user's
    versions = json.loads(open_result(tmp_path / "results/accurate/data/a.nc").attrs["versions"])
    assert versions["snakemake"] == "not installed"
    assert versions["kgflow"] == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


@pytest.mark.slow
def test_other_deployment_methods_keep_this_python(tmp_path):
    write_config(tmp_path, CONFIG)
    output = snakemake(tmp_path, "simulate", "-n", "-p", "--sdm", "env-modules")
    assert f"{shlex.quote(sys.executable)} -P -m kgflow stage simulate" in output
