"""What a run prints, and what it leaves in the results."""

import os
import pty
import signal
import subprocess
from contextlib import suppress

import pytest
from helpers import KGFLOW, scenario, write_config

from kgflow.pipeline.console.bar import bar_line
from kgflow.pipeline.console.summary import health_lines


def test_the_default_run_is_brief_and_warns_in_words(default_run):
    lines = (default_run / "printed.txt").read_text(encoding="utf-8").splitlines()
    assert len(lines) == len(set(lines)) <= 40
    assert any("kink" in line and "the initial condition jumps at the boundary" in line for line in lines)
    assert any(line.startswith("Sweeps not run: resonance.") for line in lines)
    assert not any("edge_jump" in line for line in lines)


def test_the_default_run_leaves_no_working_files(default_run):
    paths = list((default_run / "results").rglob("*"))
    assert not [path for path in paths if path.name in ("raw", "checkpoints", ".lock")]
    assert not [path for path in paths if not (any(path.iterdir()) if path.is_dir() else path.stat().st_size)]


@pytest.mark.parametrize("columns", [10, 30, 50, 80, 200])
def test_the_bar_fits_any_terminal(columns):
    line = bar_line(50, 100, 61, ["simulating kink 42%", "animating " + "x" * 80], columns)
    assert len(line) < columns and line.count("█") == line.count("░") > 0
    assert ("simulating kink 42%" in line) == (columns >= 50)


def test_a_warning_of_many_scenarios_is_said_once(tmp_path):
    rows = [f"s{number},top_modes,warning,Too coarse: add points." for number in range(50)]
    rows += [
        "s0,energy_error,ok,",
        "s1,error_estimate,warning,Too long. Half checked.",
        "s1,trusted_until,ok,Half checked.",
    ]
    (tmp_path / "health.csv").write_text("\n".join(["scenario,check,status,advice", *rows]))
    assert health_lines(tmp_path / "health.csv", "accurate")[1:] == [
        "  s0, s1, s2, s3, s4, s5 and 44 more: Too coarse: add points.",
        "  s1: Too long. Half checked.",
    ]


@pytest.mark.slow
def test_a_terminal_shows_how_far_a_job_is_and_ctrl_c_keeps_its_work(tmp_path):
    write_config(tmp_path, {"scenarios": {"long": scenario(initial="kink_antikink", end=1e6, snapshots=3)}})
    screen, device = pty.openpty()
    options = {"stdout": device, "stderr": device, "start_new_session": True, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen([*KGFLOW, "run", "netcdf"], cwd=tmp_path, **options) as run:
        os.close(device)
        shown = b""
        try:
            while b"%" not in shown:
                shown += os.read(screen, 4096)
        finally:
            os.killpg(run.pid, signal.SIGINT)
        with suppress(OSError):  # which is how a terminal says that its last writer has gone
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    text = shown.decode()
    assert "simulating long" in text and "Stopped after 0 of 3 jobs" in text
    assert run.returncode and "Failed" not in text and text.count("\n") <= 4
    assert (tmp_path / "results/accurate/checkpoints/long/state.npz").exists()
