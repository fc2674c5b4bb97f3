"""Why the two studies differ, by experiment: the paper's recipe with its errors corrected one at a time."""

import numpy as np
import pandas as pd

from kgflow.analysis.entropy import spread
from kgflow.config.scenario import PaperRun, Scenario
from kgflow.space.stored import space_of
from kgflow.storage.run import Run, energy_balance
from kgflow.studies.paper import statistics
from kgflow.studies.paper.recipe import PaperStepper
from kgflow.studies.paper.setup import pose_as_published
from kgflow.studies.simulation import run_in_memory
from kgflow.support.arrays import Array

ERRORS = ("boundary", "start", "step changes", "entropy sum")
EXPERIMENTS = {"none": (), **{error: (error,) for error in ERRORS}, "all four": ERRORS}


def _field_at(run: Run, t: float, x: Array) -> Array:
    """φ near a stored time, by its first-order Taylor step, and on other points, by its Fourier series."""
    assert run.pi is not None
    space, nearest = space_of(run), np.abs(run.t - t).argmin()
    return space.interpolate(run.phi[nearest] + (t - run.t[nearest]) * run.pi[nearest], x)


def _numbers(run: Run, integrate: bool, accurate: Run) -> dict[str, float]:
    series = spread(run.phi**2, space_of(run)) if integrate else statistics.entropy_series(run)
    energy, centroid = run.series["energy"], np.asarray(series["centroid"])
    return {
        "energy": energy[0],
        "momentum": run.series["momentum"][0],
        "energy_error": np.abs(energy_balance(run.series)).max() / (abs(energy[0]) or np.nan),
        "peak": np.abs(run.phi).max(),
        "centroid_drift": centroid[-1] - centroid[0],
        "shannon_mean": float(np.mean(series["shannon"])),
        "final_error": np.abs(run.phi[-1] - _field_at(accurate, run.t[-1], run.x)).max(),
    }


def correction_table(scenario: Scenario, paper: PaperRun, accurate: Run) -> pd.DataFrame:
    """One row an experiment, then the accurate study, which `final_error` is measured against."""
    rows = []
    for name, corrected in EXPERIMENTS.items():
        problem = pose_as_published(scenario, "start" in corrected, "boundary" in corrected)
        recipe = PaperRun(dt=paper.dt, adaptive=False) if "step changes" in corrected else paper
        run = run_in_memory(PaperStepper(problem, recipe))
        rows.append({"correction": name, **_numbers(run, "entropy sum" in corrected, accurate)})
    reference = _numbers(accurate, True, accurate) | {"final_error": np.nan}
    return pd.DataFrame([*rows, {"correction": "accurate study", **reference}])
