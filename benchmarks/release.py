"""Short runs, an edit and the first start, beside commit 6060ab3. The two versions take turns."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from common import KGFLOW, ROOT, Row, against, call, default_config, medians, on_cores, released_source, write_config

from workflow import edit_to_report

RELEASE = "6060ab3"
RUNS = 40  # of each sweep, evenly spread over it
QUENCH = {
    "potential": {"type": "formula", "V": "phi^4 / 4 - tanh((t - 10) / 5) * phi^2 / 2"},
    "initial": {"type": "random", "amplitude": 0.05},
    "damping": 0.5,
    "temperature": 0.002,
    "grid": {"x_min": -64, "x_max": 64, "points": 256},
    "time": {"end": 40},
    "measures": {"kinks": {"formula": "phi", "over": "kinks"}},
}
IMPURITY = {
    "potential": {"type": "formula", "V": "(1 - 0.5 * sech(x)^2) * (1 - cos(phi))"},
    "initial": {"type": "kink", "position": -12},
    "grid": {"x_min": -40, "x_max": 40, "points": 256, "boundary": "absorbing"},
    "solver": {"integrator": "rkn4", "dt": 0.2},
    "time": {"end": 300},
}
# For each line that it reads, it computes some runs of a sweep afresh, as a job of the workflow does.
SWEEP_WORKER = """
import importlib, shutil, sys
from pathlib import Path
from kgflow.pipeline.job import Job

stage, definition = importlib.import_module(sys.argv[1]), Path(sys.argv[2])
for _ in sys.stdin:
    for folder in filter(Path.is_dir, definition.parent.iterdir()):
        shutil.rmtree(folder)
    stage.main(Job([definition], [definition.with_name("done")], {"chunk": 0, "chunks": int(sys.argv[3])}))
    print(flush=True)
"""
BREATHER_WORKER = """
import sys, kgflow, numpy as np

scenario = {
    "potential": "sine_gordon",
    "initial": {"type": "breather", "frequency": 0.5},
    "grid": {"x_min": -40, "x_max": 40, "points": 256},
    "time": {"end": 80, "snapshots": 2},
    "solver": {"dt": 0.5},
}
for _ in sys.stdin:
    results = [kgflow.simulate(scenario) for _ in range(int(sys.argv[1]))]
    exact = 4 * np.arctan(3**0.5 * np.cos(40) / np.cosh(0.75**0.5 * results[0].x.values))
    assert np.abs(results[0].phi.values[-1] - exact).max() < 2e-5
    print(flush=True)
"""


def sweeps() -> Iterator[tuple[str, dict[str, Any], dict[str, Any], str]]:
    yield (
        "a seed of the quench, with its measure",
        QUENCH,
        {"vary": {"seed": {"from": 1, "to": 200, "count": 200}}},
        "≥ 8",
    )
    speeds = {"initial.velocity": {"from": 0.05, "to": 0.4, "count": 200}}
    yield "a speed of a kink on an impurity", IMPURITY, {"vary": speeds}, "≥ 3"
    config = default_config()
    speeds = {"initial.velocity": {"from": 0.18, "to": 0.3, "count": 200}}
    resonance = {"vary": speeds, "set": config["sweeps"]["resonance"]["set"]}
    yield "a collision, run on for the map of φ(0, t)", config["scenarios"]["collision"], resonance, "≥ 1.8"


def start_worker(source: Path, folder: Path, program: str, *arguments: str) -> subprocess.Popen[str]:
    command, environment = [sys.executable, "-c", program, *arguments], os.environ | {"PYTHONPATH": str(source / "src")}
    return subprocess.Popen(
        command, cwd=folder, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def take_turn(worker: subprocess.Popen[str]) -> None:
    assert worker.stdin and worker.stdout
    print(file=worker.stdin, flush=True)
    if not worker.stdout.readline():
        raise SystemExit("A run failed.")


def seconds_a_run(workers: list[subprocess.Popen[str]], repeats: int) -> list[float]:
    seconds = medians({worker: partial(take_turn, worker) for worker in workers}, repeats)
    for worker in workers:
        worker.communicate()
    return [own / RUNS for own in seconds.values()]


def sweep_rows(scratch: Path, released: Path) -> Iterator[Row]:
    stages = {ROOT: "kgflow.pipeline.stages.sweeps.sweep_chunk", released: "kgflow.pipeline.stages.sweep_chunk"}
    definition = "results/sweeps/runs/sweep.json"
    for number, (what, scenario, sweep, target) in enumerate(sweeps()):
        config = {"scenarios": {"one": scenario}, "sweeps": {"runs": {"scenario": "one", **sweep}}}
        workers = []
        for source, stage in stages.items():
            folder = write_config(scratch / f"{number}-{source.name}", config)
            call([*KGFLOW, "run", definition], folder, PYTHONPATH=str(source / "src"))
            workers.append(start_worker(source, folder, SWEEP_WORKER, stage, definition, str(200 // RUNS)))
        yield against(f"{what}, over commit {RELEASE}", *seconds_a_run(workers, 5), target)


def breather_row(scratch: Path, released: Path) -> Row:
    workers = [start_worker(source, scratch, BREATHER_WORKER, str(RUNS)) for source in (ROOT, released)]
    return against(f"a breather to 2e-5, over commit {RELEASE}", *seconds_a_run(workers, 15), "≥ 2")


def first_start(source: Path) -> None:
    """The README's first command as far as its list of jobs, with no uv, no environment and nothing cached."""
    with tempfile.TemporaryDirectory() as cache:
        command = [Path(sys.executable).resolve(), "run", "snakemake", "--cores", "2", "--dry-run"]
        call(command, source, PATH=os.defpath, XDG_CACHE_HOME=cache)


def start_row(scratch: Path) -> Row:
    sources = [released_source(scratch / f"clone-{commit}", commit) for commit in ("HEAD", RELEASE)]
    seconds = medians({source: partial(first_start, source) for source in sources}, 1, warm_up=False)
    return against(f"the first command until its first job, over commit {RELEASE}", *seconds.values(), "≥ 3")


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        released = released_source(scratch / "released", RELEASE)
        yield from sweep_rows(scratch, released)
        yield breather_row(scratch, released)
        with on_cores(2):
            yield edit_to_report(scratch, released, RELEASE, "≥ 1.3")
            yield start_row(scratch)
