"""Whole workflows, beside the released kgflow and amangkurat; a GIF; and the cost of an empty cache."""

import contextlib
import io
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from common import (
    ROOT,
    Row,
    against,
    call,
    default_config,
    medians,
    on_cores,
    over,
    released_source,
    require,
    write_config,
)
from PIL import Image

import kgflow
from kgflow.plots import write_gif

RELEASE = "572ae29"
SAMPLES = 3
SLOW_SAMPLES = 2  # of amangkurat, which takes minutes


def _shape(path: Path) -> tuple[tuple[int, int], int]:
    with Image.open(path) as image:
        return image.size, image.n_frames


def _gif(folder: Path) -> Row:
    from amangkurat.visualization.animator import Animator
    from peers import amangkurat_run

    scenario = default_config()["scenarios"]["linear_wave"]
    ours, theirs = kgflow.simulate(scenario, "paper"), amangkurat_run(scenario, 0.005)
    seconds = medians({"ours": partial(write_gif, folder / "ours.gif", ours, "Linear wave")}, 5)
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        job = partial(Animator.create_gif, theirs, "theirs.gif", str(folder), "Linear wave", dpi=60)
        seconds |= medians({"theirs": job}, SLOW_SAMPLES, warm_up=False)
    require(_shape(folder / "ours.gif") == _shape(folder / "theirs.gif"), "the GIFs' sizes and frames")
    return against("GIF of 201 frames at 960×600, over amangkurat", *seconds.values(), "≥ 20")


def _run(source: Path, folder: Path, *targets: str, **environment: str) -> None:
    command = [sys.executable, "-m", "snakemake", *targets, "--snakefile", source / "Snakefile", "--cores", "2"]
    call(command, folder, PYTHONPATH=str(source / "src"), **environment)


def fresh_run(source: Path, folder: Path, *targets: str, **environment: str) -> None:
    """Of the source's own default config."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    shutil.copy(source / "config.yaml", folder)
    _run(source, folder, *targets, **environment)


def edit_and_run(source: Path, folder: Path, edits: Iterator[int]) -> None:
    """The README's scenario, at a speed that it has not had before."""
    scenario = {
        "potential": {"type": "formula", "V": "(phi^2 - 1)^2 / 4"},
        "initial": {"type": "kink_antikink", "separation": 20, "velocity": 0.5 + next(edits) / 1000},
        "grid": {"x_min": -50, "x_max": 50, "points": 1024, "boundary": "absorbing"},
        "time": {"end": 70, "snapshots": 201},
    }
    _run(source, write_config(folder, {"scenarios": {"fast_collision": scenario}}))


def _require_same_fields(ours: Path, theirs: Path, names: list[str], tolerance: float) -> None:
    """At early times, before the paper's chaotic runs part."""
    for name in names:
        a, b = (kgflow.open_result(folder / f"{name}.nc") for folder in (ours, theirs))
        require(np.abs(a.phi.values - b.phi.values)[a.t.values < 20].max() <= tolerance, f"{name}.nc")


def edit_to_report(folder: Path, released: Path, commit: str, target: str) -> Row:
    sources = {folder / "edit": ROOT, folder / "released-edit": released}
    jobs = {place: partial(edit_and_run, source, place, count()) for place, source in sources.items()}
    seconds = medians(jobs, 2 * SAMPLES - 1)
    _require_same_fields(*(place / "results/accurate/data" for place in sources), ["fast_collision"], 1e-4)
    return against(f"one scenario from an edit to its report, over commit {commit}", *seconds.values(), target)


def _beside_release(folder: Path, released: Path, target: str) -> list[float]:
    sources = {folder / target: ROOT, folder / f"released-{target}": released}
    seconds = medians({place: partial(fresh_run, source, place, target) for place, source in sources.items()}, SAMPLES)
    names = list(default_config()["paper"])
    _require_same_fields(*(place / "results/paper/data" for place in sources), names, 0)
    return list(seconds.values())


def _amangkurat_study(folder: Path) -> tuple[float, float]:
    """Two cases at a time, on a core each. Gives the sum of their times, and the time that all took."""
    from peers import amangkurat_case

    config = default_config()
    program = [Path(sys.executable).with_name("amangkurat"), "--quiet", "--cores", "1"]

    def run_case(name: str) -> float:
        case = amangkurat_case(name, config["scenarios"][name], config["paper"][name]["dt"])
        (folder / f"{name}.txt").write_text(case)
        start = time.perf_counter()
        call([*program, "--config", f"{name}.txt"], folder)
        return time.perf_counter() - start

    # The longest first, which shares the cores best.
    names = sorted(config["paper"], key=lambda name: -config["scenarios"][name]["time"]["snapshots"])
    start = time.perf_counter()
    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(run_case, names)), time.perf_counter() - start


def _paper_study(folder: Path, released: Path) -> Iterator[Row]:
    ours, before = _beside_release(folder, released, "paper")
    yield against(f"whole paper study, over commit {RELEASE}", ours, before)
    in_turn, in_pairs = np.median([_amangkurat_study(folder) for _ in range(SLOW_SAMPLES)], axis=0)
    names, results = list(default_config()["paper"]), folder / "paper/results/paper"
    _require_same_fields(results / "data", folder / "outputs", names, 1e-6)
    for name in names:
        require(_shape(results / f"gifs/{name}.gif") == _shape(folder / f"outputs/{name}.gif"), f"{name}.gif")
    yield against("whole paper study on two cores, over amangkurat's command line", ours, in_turn, "≥ 18")
    yield against("the same, with amangkurat running two cases at a time", ours, in_pairs)


def _cold_run(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as cache:
        fresh_run(ROOT, folder, NUMBA_CACHE_DIR=cache)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        released = released_source(folder / "released", RELEASE)
        with on_cores(2):
            yield edit_to_report(folder, released, RELEASE, "≥ 1.8")
            warm, before = _beside_release(folder, released, "all")
            yield against(f"default workflow, over commit {RELEASE}", warm, before, "≥ 1.5")
            (cold,) = medians({"cold": partial(_cold_run, folder / "cold")}, SAMPLES, warm_up=False).values()
            yield over("default workflow, empty Numba cache over warm", cold, warm, "≤ 1.5")
            yield from _paper_study(folder, released)
        yield _gif(folder)
