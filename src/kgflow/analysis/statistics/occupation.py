"""Occupation numbers: how many quanta each wave of a field holds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kgflow.analysis.context import problem_of, scenario_of
from kgflow.errors import StorageError
from kgflow.grid.spectra import NO_RADIAL_SPECTRUM, shell_power
from kgflow.physics.model.problem import Problem
from kgflow.storage.datasets import as_run
from kgflow.storage.run import Result, Run, coordinate_of, some_rows
from kgflow.support.arrays import Array

OCCUPATION_COLUMNS = ["field", "t", "k", "occupation", "waves"]


def _of_snapshot(problem: Problem, t: float, field: int) -> pd.DataFrame:
    """n = (|φ̇|² + ω²|φ|²)·volume/2ħω − ½, with ω² = k²/a² + ⟨V″⟩, averaged over each shell."""
    grid, (fields, rates), scenario = problem.grids[field], problem.state, problem.scenario
    a, lapse = (float(problem.expansion.at(t)[0]), problem.expansion.lapse) if problem.expansion else (1.0, 0)
    curvatures = (problem.potential.hessian(slab.of(fields), slab.place, t)[field, field] for slab in grid.slabs)
    mass_squared = (
        sum(grid.integral(own, slab.rows) for own, slab in zip(curvatures, grid.slabs, strict=True)) / grid.volume
    )

    def frequency(squares: Array) -> Array:
        squares = squares / a**2 + mass_squared
        return np.sqrt(np.where(squares > 0, squares, np.nan))

    k, of_field, waves = shell_power(grid, fields[field], frequency)
    of_rate = shell_power(grid.of_rates, rates[field] / a**lapse, lambda squares: 1 / frequency(squares)).power
    hbar, drawn = getattr(scenario.initial, "hbar", None) or 1.0, (k > 0) & (waves > 0)
    occupation = (of_field + of_rate)[drawn] * a**3 * grid.volume / (2 * hbar * waves[drawn]) - 0.5
    return pd.DataFrame({"t": t, "k": k[drawn], "occupation": occupation, "waves": waves[drawn].astype(int)})


def occupation_table(run: Run, fields: Sequence[str], rows: Sequence[int]) -> pd.DataFrame:
    if coordinate_of(run.attrs) == "r":
        raise StorageError(NO_RADIAL_SPECTRUM)
    scenario, parts = scenario_of(run), []
    if scenario is None or run.phi.shape[1:] != scenario.grid.shape:
        raise StorageError(
            "occupation numbers need V, and every field, rate and point; use a whole result of kgflow's."
        )
    for row in rows:
        problem = problem_of(run, row)
        assert problem
        parts += [
            _of_snapshot(problem, float(run.t[row]), scenario.fields.index(name)).assign(field=name) for name in fields
        ]
    return pd.concat(parts, ignore_index=True)[OCCUPATION_COLUMNS]


def occupation_numbers(result: Result, times: int | None = None) -> pd.DataFrame:
    """The mean number of quanta in each wave of each field, in shells of |k|.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        times: the most snapshots to use, evenly spread. By default it uses all.

    Returns:
        One row for each snapshot, field and shell. `occupation` is 0 in the vacuum and −½ in an empty mode, for the
        `hbar` of the initial condition or else for ħ = 1. It is undefined where ω² = k²/a² + ⟨V″⟩ is not positive.

    Example:
        occupation_numbers(result_2d, times=1).plot("k", "occupation")
    """
    run = as_run(result)
    rows = some_rows(run.t, len(run.t) if times is None else max(times, 1))
    return occupation_table(run, run.fields, rows.tolist())
