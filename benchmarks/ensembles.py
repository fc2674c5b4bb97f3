"""The cost of one run of a sweep, beside commit 6060ab3. Each version works in a process of its own, in turn."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from common import KGFLOW, ROOT, Row, against, call, default_config, medians, released_source, write_config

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
WORKER = """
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


def start_worker(source: Path, stage: str, folder: Path) -> subprocess.Popen[str]:
    definition, environment = "results/sweeps/runs/sweep.json", {"PYTHONPATH": str(source / "src")}
    call([*KGFLOW, "run", definition], folder, **environment)
    command = ["env", *(f"{name}={value}" for name, value in environment.items()), sys.executable, "-c", WORKER]
    arguments = [stage, definition, str(200 // RUNS)]
    return subprocess.Popen(
        [*command, *arguments], cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def take_turn(worker: subprocess.Popen[str]) -> None:
    assert worker.stdin and worker.stdout
    print(file=worker.stdin, flush=True)
    if not worker.stdout.readline():
        raise SystemExit("A sweep failed.")


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        released = released_source(Path(scratch) / "released", RELEASE)
        stages = {ROOT: "kgflow.pipeline.stages.sweeps.sweep_chunk", released: "kgflow.pipeline.stages.sweep_chunk"}
        for number, (what, scenario, sweep, target) in enumerate(sweeps()):
            config = {"scenarios": {"one": scenario}, "sweeps": {"runs": {"scenario": "one", **sweep}}}
            folders = {source: write_config(Path(scratch) / f"{number}-{source.name}", config) for source in stages}
            workers = [start_worker(source, stage, folders[source]) for source, stage in stages.items()]
            seconds = medians({worker: partial(take_turn, worker) for worker in workers}, 5)
            for worker in workers:
                worker.communicate()
            yield against(f"{what}, over commit {RELEASE}", *(own / RUNS for own in seconds.values()), target)
