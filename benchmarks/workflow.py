"""A GIF, the whole paper study, and the cost of an empty cache."""

import contextlib
import io
import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from amangkurat.visualization.animator import Animator
from common import KGFLOW, Row, against, call, default_config, medians, on_cores, over, require, write_config
from peers import amangkurat_case, amangkurat_run
from PIL import Image

import kgflow
from kgflow.plots import write_gif


def _shape(path: Path) -> tuple[tuple[int, int], int]:
    with Image.open(path) as image:
        return image.size, image.n_frames


def _gif(folder: Path) -> Row:
    scenario = default_config()["scenarios"]["linear_wave"]
    ours, theirs = kgflow.simulate(scenario, "paper"), amangkurat_run(scenario, 0.005)
    seconds = medians({"ours": partial(write_gif, folder / "ours.gif", ours, "Linear wave")}, 5)
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        job = partial(Animator.create_gif, theirs, "theirs.gif", str(folder), "Linear wave", dpi=60)
        seconds |= medians({"theirs": job}, 1, warm_up=False)
    require(_shape(folder / "ours.gif") == _shape(folder / "theirs.gif"), "the GIFs' sizes and frames")
    return against("GIF of 201 frames at 960×600, over amangkurat", *seconds.values(), "≥ 20")


def _fresh_run(folder: Path, *targets: str, cache: Path | None = None) -> None:
    for name in ("results", ".snakemake"):
        shutil.rmtree(folder / name, ignore_errors=True)
    call([*KGFLOW, "run", *targets, "--cores", "2"], folder, **({"NUMBA_CACHE_DIR": str(cache)} if cache else {}))


def _paper_study(folder: Path) -> Row:
    config = default_config()
    write_config(folder, config)

    def theirs() -> None:
        for name, scenario in config["scenarios"].items():
            (folder / "case.txt").write_text(amangkurat_case(name, scenario, config["paper"][name]["dt"]))
            call(
                [Path(sys.executable).with_name("amangkurat"), "--quiet", "--cores", "2", "--config", "case.txt"],
                folder,
            )

    seconds = medians({"ours": partial(_fresh_run, folder, "paper")}, 3) | medians({"theirs": theirs}, 1, warm_up=False)
    for name in config["scenarios"]:
        a, b = (kgflow.open_result(folder / place / f"{name}.nc") for place in ("results/paper/data", "outputs"))
        require(np.abs(a.phi.values - b.phi.values)[a.t.values < 20].max() < 1e-6, f"{name}.nc")
        require(
            _shape(folder / f"results/paper/gifs/{name}.gif") == _shape(folder / f"outputs/{name}.gif"), f"{name}.gif"
        )
    return against("whole paper study on two cores, over amangkurat's command line", *seconds.values(), "≥ 10")


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        yield _gif(folder)
        with on_cores(2):
            yield _paper_study(folder)
            default = partial(_fresh_run, folder, cache=folder / "cache")
            seconds = medians({"cold": default, "warm": default}, 1, warm_up=False)
        yield over("default workflow, empty Numba cache over warm", *seconds.values(), "≤ 1.5")
