"""Why the two studies differ, by experiment: the paper's recipe with its errors corrected one at a time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from kgflow.analysis.health.case import Case, energy_scale_rows
from kgflow.analysis.health.findings import Inapplicable
from kgflow.analysis.statistics.spread import spread_of, where_present
from kgflow.config.scenario import PaperRun, Scenario
from kgflow.grid.base import Grid
from kgflow.grid.stored import grid_of
from kgflow.physics.model import conserved
from kgflow.physics.model.problem import Problem
from kgflow.storage.run import SERIES, Run, energy_balance
from kgflow.storage.snapshots import block_slices
from kgflow.studies.paper.recipe import PaperStepper
from kgflow.studies.paper.setup import build_as_published
from kgflow.studies.paper.statistics import entropy_sums
from kgflow.studies.simulation import measure
from kgflow.support.arrays import Array

ERRORS = ("boundary", "start", "step changes", "entropy sum")
EXPERIMENTS = {
    "none": (),
    **{error: (error,) for error in ERRORS},
    "all four": ERRORS,
    "period": ("period",),
    "all five": (*ERRORS, "period"),
}
BlockValues = Mapping[str, Array]  # t, φ and the series, at consecutive snapshots


class _RunSeries(NamedTuple):
    """All that the table needs of a run."""

    series: dict[str, Array]  # one number a snapshot
    x: Array
    last: Array  # φ


def _spread(phi: Array, grid: Grid) -> dict[str, Array]:
    """The centroid of p ∝ φ², and its Shannon entropy both as an integral and as the paper's sum."""
    sums, integral = entropy_sums(grid, phi), spread_of(grid, phi**2).entropies["shannon"]
    return {
        "total": sums["total"],
        "centroid": sums["centroid"],
        "shannon_integral": integral,
        "shannon_sum": sums["shannon"],
    }


def _outline(blocks: Iterable[BlockValues], grid: Grid) -> _RunSeries:
    parts = defaultdict(list)
    for block in blocks:
        phi = block["phi"]
        found = {name: block[name] for name in ("t", "excess_energy", *SERIES)} | _spread(phi, grid)
        for name, values in (found | {"peak": np.abs(phi).max(axis=1)}).items():
            parts[name].append(values)
    series = {name: np.concatenate(values) for name, values in parts.items()}
    for name in ("centroid", "shannon_integral", "shannon_sum"):
        series[name] = where_present(series["total"], series[name])
    return _RunSeries(series, grid.x, phi[-1])


def _stepped(problem: Problem, recipe: PaperRun) -> Iterator[BlockValues]:
    """The energy above the vacuum's is found only at the snapshots that the health check could choose for it."""
    for block in (block for block in PaperStepper(problem, recipe).blocks() if len(block.t)):
        values, excess = measure(problem, block), np.full(len(block.t), np.nan)
        rows = energy_scale_rows(values["energy"])
        excess[rows] = conserved.excess_energy(problem, block.t[rows], block.fields[rows], block.rates[rows])
        yield values | {"excess_energy": excess}


def _stored(run: Run) -> Iterator[BlockValues]:
    try:
        excess = np.full(len(run.t), Case(run).energy)
    except Inapplicable:
        excess = np.full(len(run.t), np.nan)
    series = {"t": run.t, "excess_energy": excess} | {name: run.series[name] for name in SERIES}
    for rows in block_slices(run.phi.shape):
        yield {"phi": run.phi[rows]} | {name: values[rows] for name, values in series.items()}


def _field_at(run: Run, t: float, x: Array) -> Array:
    """φ near a stored time, by its first-order Taylor step, and on other points, by its Fourier series."""
    assert run.pi is not None
    grid, nearest = grid_of(run), int(np.abs(run.t - t).argmin())
    return grid.interpolate(run.phi[nearest] + (t - run.t[nearest]) * run.pi[nearest], x)


def _numbers(outline: _RunSeries, integrate: bool) -> dict[str, float]:
    series = outline.series
    energy, centroid = series["energy"], series["centroid"]
    scale = series["excess_energy"][energy_scale_rows(energy)].max()  # as in the health check
    return {
        "energy": energy[0],
        "momentum": series["momentum"][0],
        "energy_error": np.abs(energy_balance(series)).max() / (scale or np.nan),
        "peak": series["peak"].max(),
        "centroid_drift": centroid[-1] - centroid[0],
        "shannon_mean": float(series["shannon_integral" if integrate else "shannon_sum"].mean()),
    }


def correction_table(scenario: Scenario, paper: PaperRun, accurate: Run) -> pd.DataFrame:
    """One row an experiment, then the accurate study, which `final_error` is measured against."""
    rows, outlines = [], {}
    for name, corrected in EXPERIMENTS.items():
        problem = build_as_published(scenario, "start" in corrected, "boundary" in corrected, "period" in corrected)
        adaptive = paper.adaptive and "step changes" not in corrected
        # Where a scenario does not have an error, correcting it repeats an earlier run.
        inputs = (adaptive, *problem.grid.attrs().values(), problem.phi.tobytes(), problem.pi.tobytes())
        if inputs not in outlines:
            outlines[inputs] = _outline(_stepped(problem, PaperRun(dt=paper.dt, adaptive=adaptive)), problem.grid)
        outline = outlines[inputs]
        distance = np.abs(outline.last - _field_at(accurate, outline.series["t"][-1], outline.x)).max()
        rows.append({"correction": name, **_numbers(outline, "entropy sum" in corrected), "final_error": distance})
    reference = _numbers(_outline(_stored(accurate), grid_of(accurate)), integrate=True)
    return pd.DataFrame([*rows, {"correction": "accurate study", **reference, "final_error": np.nan}])
