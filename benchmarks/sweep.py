"""The resonance sweep beside a loop over amangkurat's solver, on two cores, and as a dry run."""

import itertools
import json
import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import KGFLOW, ROOT, Row, against, call, default_config, medians, on_cores, over, require, write_config
from peers import amangkurat_run

from kgflow.pipeline.plan.load import load_plan
from kgflow.studies.sweeps.request import Request
from kgflow.studies.sweeps.run import run_sweep_point

REFERENCE = json.loads((ROOT / "tests/reference/scattering.json").read_text())
WINDOWS = REFERENCE["two_bounce_windows"][:3]  # the later ones are too narrow for EDGE
CRITICAL = REFERENCE["critical_speed"]
ESCAPES = dict(REFERENCE["escape_speeds"])
EDGE = 3e-4  # each edge is tried this far to either side
SPEED = 0.002  # the tolerance of an escape speed
Answer = tuple[int | None, float]  # the bounces before escape (None for no escape), and the escape speed


def is_right(collide: Any) -> bool:
    probes = [(CRITICAL + EDGE, 1, True), (CRITICAL - EDGE, 1, False)]
    for low, high in WINDOWS:
        probes += [(low - EDGE, 2, False), (low + EDGE, 2, True), (high - EDGE, 2, True), (high + EDGE, 2, False)]
    speeds_agree = all(abs(collide(v)[1] - expected) <= SPEED for v, expected in ESCAPES.items())
    return speeds_agree and all((collide(v)[0] == bounces) == inside for v, bounces, inside in probes)


def with_kgflow(base: dict[str, Any], speed: float) -> Answer:
    record = run_sweep_point(base, {"initial.velocity": speed})
    return record["bounces"] if record["outcome"] == "escape" else None, record["escape_velocity"]


def with_amangkurat(half: float, points: int, dt: float, end: float, speed: float) -> Answer:
    """The right start and a fixed step. Any pair still apart at the end is given to it as an escape."""
    scale = 1 / np.sqrt(2 * (1 - speed**2))

    def start(x: Any) -> tuple[Any, Any]:
        left, right = np.tanh(scale * (x + 10)), np.tanh(scale * (x - 10))
        return left - right - 1, -speed * scale * (2 - left**2 - right**2)

    scenario = {"potential": {"type": "phi4", "lambda": 1, "vacuum": 1}, "initial": {}}
    scenario |= {"grid": {"x_min": -half, "x_max": half, "points": points}, "time": {"end": end, "snapshots": int(end)}}
    result = amangkurat_run(scenario, dt, start)
    t, phi = result["t"], result["phi"]
    gap = np.clip((phi + 0.6) / 1.2, 0, 1).sum(axis=1) * half / (points - 1)
    valid = np.cumsum(gap > half - 5) == 0  # until the kinks meet again across the edge
    apart = phi[valid, points // 2] > -0.5
    leg = valid & (t > t[valid][~apart][-1]) & (gap > 4)
    if leg.sum() < 10:
        return None, np.nan
    return int(np.sum(apart[:-1] & ~apart[1:])), np.polyfit(t[leg][:50], gap[leg][:50], 1)[0]


def cheapest_for_amangkurat() -> tuple[float, int, float, float]:
    """The first right setting, in order of cost: a step costs it about as much as 1,500 points do."""
    options = [
        (half, points, share * 0.5 * 2 * half / (points - 1) / np.pi, end)  # 0.5/k_max is its longest step
        for half, points in ((48, 256), (64, 320), (80, 384), (96, 512), (128, 640))
        for share, end in itertools.product((0.99, 0.7, 0.5, 0.35), (150, 200, 250, 300))
    ]
    for option in sorted(options, key=lambda o: o[3] / o[2] * (o[1] + 1500)):
        if is_right(partial(with_amangkurat, *option)):
            return option
    raise SystemExit("No setting of amangkurat met the tolerances.")


def _sweep_of(folder: Path, count: int) -> Path:
    config = default_config()
    sweep = config["sweeps"]["resonance"]
    sweep["vary"]["initial.velocity"]["count"] = count
    del sweep["refine"]
    return write_config(folder / str(count), config)


def _run(folder: Path, cores: int) -> None:
    shutil.rmtree(folder / "results", ignore_errors=True)
    with on_cores(cores):
        call([*KGFLOW, "run", "results/sweeps/resonance/outcomes.csv", "--cores", str(cores)], folder)


def measure() -> Iterator[Row]:
    base = load_plan([ROOT / "config.yaml"]).sweeps["resonance"].base
    ours = partial(with_kgflow, base)
    require(is_right(ours), "kgflow and the reference windows")
    half, points, dt, end = setting = cheapest_for_amangkurat()
    speeds = np.linspace(0.18, 0.30, 100).tolist()
    jobs = {
        "ours": lambda: [ours(v) for v in speeds],
        "drawn": lambda: [run_sweep_point(base, {"initial.velocity": v}, Request(drawn=True)) for v in speeds],
        "theirs": lambda: [with_amangkurat(*setting, v) for v in speeds[::25]],  # its cost is the same for all
    }
    seconds = medians(jobs, 9)
    what = f"one collision, over amangkurat (box ±{half}, N = {points}, dt = {dt:.3f}, to t = {end})"
    yield against(what, seconds["ours"] / 100, seconds["theirs"] / 4, "≥ 100")
    yield against("the same, run on to t = 400 for the map of φ(0, t)", seconds["drawn"] / 100, seconds["theirs"] / 4)

    with tempfile.TemporaryDirectory() as scratch:
        folders = {count: _sweep_of(Path(scratch), count) for count in (1000, 20_000, 100_000)}
        for count, repeats, target in ((1000, 3, ""), (20_000, 2, "≥ 1.7")):
            seconds = medians({cores: partial(_run, folders[count], cores) for cores in (2, 1)}, repeats, warm_up=False)
            yield against(f"{count:,} runs, start-up included, two cores over one", *seconds.values(), target)
        shutil.rmtree(folders[1000] / "results")
        dry = {count: partial(call, [*KGFLOW, "run", "sweeps", "-n"], folders[count]) for count in (100_000, 1000)}
        yield over("dry run of 100,000 runs over 1,000", *medians(dry, 3).values(), "≤ 3")
