"""The simulate and netcdf stages, killed, starved of disk, and run again."""

import json
import multiprocessing
import os
import resource
import shlex
import signal
import sys

import numpy as np
import pytest
from helpers import KGFLOW, call, scenario

import kgflow
from kgflow.pipeline.job import Job
from kgflow.pipeline.stages.runs import netcdf, simulate
from kgflow.solver import stepper

FORCED = scenario("phi4", "kink_antikink", 40, 256, 30, 61, "absorbing", drive="0.01 * sin(t)", solver={"dt": 0.05})
CASES = {"accurate": (FORCED, None), "paper": (scenario("phi4", "kink", 40, 256, 30, 61), {"dt": 0.02})}
TRACED = ("checkpoint.py", "files.py", "storage/netcdf.py", "runs/simulate.py")


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    """So that checkpoints are many, and fall between snapshots."""
    monkeypatch.setattr(stepper, "_BLOCK_WORK", 256 * 133)


def run_stages(folder, study, **changes):
    case, paper = CASES[study]
    raw, settings = (folder / "raw/a.frames", {"scenario": case | changes, "paper": paper, "checkpoint_seconds": 0})
    settings["measures"] = case.get("measures", {})
    if not raw.exists():
        simulate.main(Job([], [raw], settings))
    netcdf.main(Job([raw], [folder / "a.nc"], {"stored": False}))


def in_child(function):
    child = multiprocessing.get_context("fork").Process(target=function)
    child.start()
    child.join()
    return child.exitcode


def traced(folder, study, on_line):
    def trace(frame, event, argument):
        if frame.f_code.co_filename.endswith(TRACED):
            on_line(frame.f_code.co_filename)
            return trace

    sys.settrace(trace)
    run_stages(folder, study)
    sys.settrace(None)


def killed_at(folder, study, file, count, number):
    """Sends the signal at the `count`-th line run in `file`."""
    left = iter(range(count, -(10**9), -1))
    return in_child(
        lambda: traced(
            folder, study, lambda name: name.endswith(file) and next(left) == 0 and os.kill(os.getpid(), number)
        )
    )


def lines_run(folder, study):
    def count():
        names = []
        traced(folder, study, names.append)
        (folder / "lines").write_text(json.dumps({file: sum(name.endswith(file) for name in names) for file in TRACED}))

    run_stages(folder / "warm", study)
    assert in_child(count) == 0
    return json.loads((folder / "lines").read_text())


@pytest.mark.parametrize("study", CASES)
@pytest.mark.slow
def test_thirty_seeded_kills_all_resume_to_the_same_bits(tmp_path, study, capfd):
    lines, random = lines_run(tmp_path, study), np.random.default_rng(7)
    expected = kgflow.open_result(tmp_path / "a.nc")
    for trial in range(30):
        folder, file = tmp_path / str(trial), TRACED[trial % 4]
        number = signal.SIGTERM if trial % 3 == 0 else signal.SIGKILL
        code = killed_at(folder, study, file, random.integers(lines[file]), number)
        assert code != 0 or number == signal.SIGTERM  # which a job that is nearly done outlasts
        if (folder / "a.nc").exists():
            assert kgflow.open_result(folder / "a.nc").identical(expected)
        assert in_child(lambda folder=folder: run_stages(folder, study)) == 0
        assert kgflow.open_result(folder / "a.nc").identical(expected)
        assert not list(folder.rglob("*.partial"))
    assert capfd.readouterr().err.count("resumed from the checkpoint") >= 15


BOUNDARIES = {"left": "absorbing", "right": {"type": "neumann", "value": "0.1 * sin(t)^4"}}
BALL = {"geometry": "radial", "dimensions": 3, "r_max": 30, "points": 256, "boundary": "absorbing"}
OTHER_KINDS = {
    "walls": scenario("phi4", "kink", 30, 256, 30, 61, BOUNDARIES),
    "radial": FORCED | {"grid": BALL, "initial": {"type": "formula", "phi": "1 - exp(-r^2 / 4)"}},
    "a lattice that expands": scenario(
        "phi4", "kink", 30, 256, 30, 61, expansion={"planck_mass": 3}, solver={"dt": 0.05}
    )
    | {"grid": {"x_min": -30, "x_max": 30, "points": 256, "laplacian": "lattice"}},
    "stopped by an event": scenario("phi4", {"type": "kink", "velocity": 0.2}, 30, 256, solver={"dt": 0.05})
    | {
        "time": {"end": 40, "snapshots": 81, "stop": "arrives"},
        "measures": {"arrives": {"formula": "phi", "at": 6, "take": "first_below", "level": 0}},
    },
    "started again on more points": scenario("sine_gordon", "kink", 20, "auto", 40, damping=0.02, drive=0.15),
}


@pytest.mark.parametrize("kind", OTHER_KINDS)
@pytest.mark.slow
def test_other_kinds_of_run_resume_to_the_same_bits(tmp_path, capfd, monkeypatch, kind):
    monkeypatch.setitem(CASES, kind, (OTHER_KINDS[kind], None))
    lines = lines_run(tmp_path, kind)
    assert killed_at(tmp_path / "killed", kind, "checkpoint.py", lines["checkpoint.py"] * 9 // 10, signal.SIGKILL)
    assert in_child(lambda: run_stages(tmp_path / "killed", kind)) == 0
    assert "resumed from the checkpoint at t" in capfd.readouterr().err
    assert kgflow.open_result(tmp_path / "killed/a.nc").identical(kgflow.open_result(tmp_path / "a.nc"))


@pytest.mark.parametrize("cause", ["settings", "code", "frames", "state"])
def test_a_checkpoint_that_does_not_match_is_never_used(tmp_path, capfd, monkeypatch, cause):
    killed_at(tmp_path, "accurate", "checkpoint.py", 300, signal.SIGKILL)
    folder, changes = tmp_path / "checkpoints/a", {"damping": 0.1} if cause == "settings" else {}
    assert (folder / "state.npz").exists()
    if cause == "code":
        monkeypatch.setattr(simulate, "logic_digest", lambda module: "edited")
    elif cause != "settings":
        with (folder / {"frames": "frames", "state": "state.npz"}[cause]).open("r+b") as file:
            file.seek(3000)
            file.write(b"damage")
    assert in_child(lambda: run_stages(tmp_path, "accurate", **changes)) == 0
    assert "resumed" not in capfd.readouterr().err
    np.testing.assert_array_equal(kgflow.open_result(tmp_path / "a.nc").phi, kgflow.simulate(FORCED | changes).phi)


LARGE = scenario("phi4", "kink_antikink", snapshots=600, end=60)
SIMULATE = [
    *KGFLOW,
    "stage",
    "simulate",
    "-o",
    "raw/a.frames",
    "-s",
    json.dumps({"scenario": LARGE, "paper": None, "checkpoint_seconds": 0}),
]
PACK = [*KGFLOW, "stage", "netcdf", "-i", "raw/a.frames", "-s", '{"stored": false}', "-o"]


def test_a_run_that_finished_unseen_is_not_repeated(tmp_path):
    call(SIMULATE, tmp_path)
    first = (tmp_path / "raw/a.frames").read_bytes()
    (tmp_path / "raw/a.frames").unlink()  # as Snakemake does after it was killed
    assert "at the end of the run" in call(SIMULATE, tmp_path)
    assert (tmp_path / "raw/a.frames").read_bytes() == first
    call([*PACK, "a.nc"], tmp_path)
    assert (tmp_path / "raw/a.frames").stat().st_nlink == 1


@pytest.mark.slow
def test_a_file_size_limit_is_named_and_loses_nothing(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2 * 10**6,) * 2)

    assert "file-size limit" in call(SIMULATE, tmp_path, ok=False, preexec_fn=limit)
    assert not (tmp_path / "raw/a.frames").exists()
    assert "resumed from the checkpoint" in call(SIMULATE, tmp_path)
    assert "file-size limit" in call([*PACK, "data/a.nc"], tmp_path, ok=False, preexec_fn=limit)
    assert not list((tmp_path / "data").iterdir())
    call([*PACK, "data/a.nc"], tmp_path)
    np.testing.assert_array_equal(kgflow.open_result(tmp_path / "data/a.nc").phi, kgflow.simulate(LARGE).phi)


@pytest.mark.slow
def test_a_full_disk_is_named_and_keeps_the_checkpoint(tmp_path, own_mounts):
    script = f"""mount -t tmpfs -o size=2m none . && cd "$PWD"
        {shlex.join(SIMULATE)} || find . -type f
        mount -o remount,size=6m . && {shlex.join(SIMULATE)}
        {shlex.join(PACK)} data/a.nc || echo "left: [$(ls -A data)]"
    """
    output = call([*own_mounts, script], tmp_path)
    assert output.count("the disk is full") == 2
    assert "./checkpoints/a/state.npz" in output and "./raw/a.frames" not in output
    assert "resumed from the checkpoint" in output and "left: []" in output
