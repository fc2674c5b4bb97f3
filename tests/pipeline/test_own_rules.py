"""Inputs that change, the user's own rules, and the ends of processes."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from helpers import KGFLOW, ROOT, call, jobs, kgflow, moving_kink, scenario, write_config

from kgflow import open_result
from kgflow.support.locks import acquire
from kgflow.support.machine import cpu_quota

FROM_FILE = scenario("linear", {"type": "file", "path": "start.csv"}, 16, 128, 1, 3)
INCLUDE = 'from kgflow.support.provenance import workflow_root\ninclude: workflow_root() / "Snakefile"\n'
MODULE = f'module kgflow:\n    snakefile: "{ROOT}/Snakefile"\nuse rule * from kgflow as kgflow_*\n'
RULES = """
rule make_start:
    output: "start.csv"
    message: "Making the bump"
    shell: "cp bump.csv {output}"

checkpoint choose:
    output: "choice.txt"
    shell: "echo kink > {output}"

rule late:
    input: lambda w: "results/accurate/data/%s.nc" % open(checkpoints.choose.get().output[0]).read().strip()
    output: "late.txt"
    params: size=lambda w, input: os.path.getsize(input[0]) if os.path.exists(input[0]) else 0
    shell: "echo {params.size} > {output}"

rule broken:
    output: "never.txt"
    shell: "test -e nothing || exit 7"

rule after_a_while:
    output: "{name}.slow"
    priority: -1
    shell: "touch {wildcards.name}.started; sleep {wildcards.name}; touch {output}"
"""
RESULT = "results/accurate/data/bump.nc"


def write_bump(path, height):
    x = np.linspace(-16, 16, 129)
    np.savetxt(path, np.transpose([x, height * np.exp(-(x**2) / 4)]), header="x phi")


def height(folder):
    return float(open_result(folder / RESULT).phi[0].max())


def study(folder, opening=INCLUDE):
    write_config(folder, {"scenarios": {"bump": FROM_FILE, "kink": moving_kink()}})
    (folder / "Snakefile").write_text(opening + RULES)
    write_bump(folder / "bump.csv", 1)
    return lambda *words, **options: call([sys.executable, "-m", "snakemake", "-c2", *words], folder, **options)


@pytest.mark.slow
@pytest.mark.parametrize("opening", [INCLUDE, MODULE], ids=["include", "module"])
def test_a_rule_may_make_an_input_and_the_result_is_known_by_what_it_made(tmp_path, opening):
    run = study(tmp_path, opening)
    assert "Making the bump" in run(RESULT) and height(tmp_path) == pytest.approx(1)
    assert "Nothing to be done" in run(RESULT)
    write_bump(tmp_path / "bump.csv", 0.5)
    run(RESULT, "-R", "make_start")
    assert height(tmp_path) == pytest.approx(0.5)
    write_bump(tmp_path / "start.csv", 1)
    run(RESULT)
    assert height(tmp_path) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("opening", [INCLUDE, MODULE], ids=["include", "module"])
def test_behind_a_checkpoint_kgflows_jobs_run_and_overwrite_nothing_of_the_users(tmp_path, opening):
    run, mine = study(tmp_path, opening), tmp_path / "results/accurate/data/kink.nc"
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    assert "did not write this file" in run("late.txt", ok=False) and mine.read_text() == "mine"
    mine.unlink()
    (tmp_path / "choice.txt").unlink()
    run("late.txt", RESULT)
    assert int((tmp_path / "late.txt").read_text()) == mine.stat().st_size and height(tmp_path) == pytest.approx(1)


@pytest.mark.slow
def test_a_failed_rule_shows_its_command_and_status_and_may_stop_the_others(tmp_path):
    run = study(tmp_path)
    said = run("-c1", "broken", "0.slow", "--config", "keep_going=false", ok=False)
    assert "exit 7" in said and "exit status 7" in said and "memory" not in said
    assert not (tmp_path / "0.slow").exists()
    run("-c1", "broken", "0.slow", ok=False)
    assert (tmp_path / "0.slow").exists()


@pytest.mark.slow
def test_the_lock_can_be_turned_off_and_names_its_owner(tmp_path):
    write_config(tmp_path, {"scenarios": {"kink": moving_kink()}})
    (tmp_path / "results").mkdir()
    with acquire(tmp_path / "results/.lock"):
        assert f"(process {os.getpid()} on " in kgflow(tmp_path, "run", "netcdf", ok=False)
        kgflow(tmp_path, "run", "netcdf", "--nolock")
    (tmp_path / ".snakemake/locks").mkdir(exist_ok=True)
    (tmp_path / ".snakemake/locks/0.output.lock").write_text("results/accurate/data/kink.nc\n")
    assert "cannot be locked" in kgflow(tmp_path, "run", "-f", "netcdf", "--config", "lock=all", ok=False)
    kgflow(tmp_path, "run", "-f", "netcdf")


def test_a_process_that_waits_for_a_lock_says_whose(tmp_path):
    script = "from pathlib import Path; from kgflow.support.locks import acquire; acquire(Path('lock'))"
    with acquire(tmp_path / "lock"):
        waiting = subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        said = waiting.stderr.readline()
    waiting.communicate()
    assert f"which process {os.getpid()} on " in said and waiting.returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_every_job_ends_with_its_run(tmp_path, number):
    study(tmp_path)
    plane = scenario("phi4", "kink", 40, 256, 1e4, 2, solver={"dt": 0.05})
    plane["grid"] |= {"y_min": -40, "y_max": 40}
    write_config(tmp_path, {"scenarios": {"plane": plane}})
    words = [*KGFLOW, "run", "simulate", "600.slow", "--cores", "3", "--set-threads", "simulate_scenario=2"]
    run = subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while not all(
        (tmp_path / name).exists() for name in ("600.started", "results/accurate/checkpoints/plane/state.npz")
    ):
        assert run.poll() is None
        time.sleep(0.05)
    family = psutil.Process(run.pid).children(recursive=True)
    run.send_signal(number)
    run.wait(30)
    _, alive = psutil.wait_procs(family, timeout=20)
    survivors = [own.cmdline() for own in alive if own.status() != psutil.STATUS_ZOMBIE]
    for process in alive:
        process.kill()
    assert not survivors


def test_a_file_that_changes_under_a_job_is_not_read(tmp_path):
    write_config(tmp_path, {"scenarios": {"bump": FROM_FILE}})
    write_bump(tmp_path / "start.csv", 1)
    planned = kgflow(tmp_path, "run", "simulate", "-n", "-p")
    (command,) = (line for line in planned.splitlines() if " stage simulate " in line)
    write_bump(tmp_path / "start.csv", 2)
    said = call(["bash", "-c", command.partition(" 2> ")[0].removeprefix("Shell command: ")], tmp_path, ok=False)
    assert "start.csv: it has changed since this job was planned" in said
    assert not list(tmp_path.rglob("*.frames"))


@pytest.mark.slow
def test_a_date_in_the_future_and_a_new_name_simulate_nothing(tmp_path):
    write_config(tmp_path, {"scenarios": {"first": FROM_FILE}})
    write_bump(tmp_path / "start.csv", 1)
    os.utime(tmp_path / "start.csv", (time.time() + 1e4,) * 2)
    kgflow(tmp_path, "run", "netcdf")
    write_config(tmp_path, {"scenarios": {"bump": FROM_FILE}})
    assert jobs(kgflow(tmp_path, "run", "netcdf")) == {"netcdf_scenario": 1, "netcdf": 1}
    assert height(tmp_path) == pytest.approx(1) and not (tmp_path / "results/retired").exists()


@pytest.mark.parametrize(
    ("line", "files", "cores"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, 2.5),
        (
            "3:cpu,cpuacct:/a",
            {"cpu,cpuacct/a/cpu.cfs_quota_us": "100000", "cpu,cpuacct/a/cpu.cfs_period_us": "50000"},
            2,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, np.inf),
    ],
)
def test_the_cpu_quota_is_that_of_the_tightest_control_group(tmp_path, line, files, cores):
    for name, text in {"proc/self/cgroup": line, **{f"sys/fs/cgroup/{n}": own for n, own in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path) == cores
