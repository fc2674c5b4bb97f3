"""How far to trust a scenario's result, from runs with other steps and grids."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from kgflow.config.scenario import Scenario
from kgflow.errors import KgflowError
from kgflow.grid.base import Grid
from kgflow.grid.bounded import FEWEST_POINTS
from kgflow.grid.periodic import fast_size
from kgflow.physics.model.exact import exact_solution
from kgflow.physics.model.problem import Problem
from kgflow.solver.integrators import RKN6, Integrator
from kgflow.solver.splitting import BlowUp
from kgflow.solver.timestep import Schedule, auto_step, safe_step
from kgflow.storage.readers.initial import initial_data_from_file
from kgflow.storage.snapshots import block_slices
from kgflow.studies.accuracy.compared import finer_shape, most_times, thinned
from kgflow.studies.accuracy.refinement import Trial, refined
from kgflow.studies.adaptive_restart import AdaptiveStepper, until_settled
from kgflow.studies.preparation import Choice, prepare
from kgflow.studies.simulation import stop_observers, take
from kgflow.support.arrays import Array

_LADDER_TIMES = 8  # the step ladder compares at this many times, so that its steps can exceed the snapshot interval
_RUNGS = 7

_FINEST_TOLERANCE = 1e-12
# The order is read from errors that are this many times above rounding, and below this share of the field's range.
_ABOVE_ROUNDING, _ASYMPTOTIC = 20, 0.05
_COARSER = (1 / 8, 3 / 16, 1 / 4, 3 / 8, 1 / 2, 3 / 4)


def _places(problem: Problem) -> list[Array]:
    """The points of each axis at which a run is compared."""
    lines = problem.grid.axes
    return [line.x[own] for line, own in zip(lines, thinned([np.arange(line.points) for line in lines]), strict=True)]


def _dividing(interval: float, dt: float) -> float:
    """The longest step up to `dt` of which a whole number fill the interval."""
    return interval / math.ceil(interval / dt)


def _settled(scenario: Scenario, choice: Choice) -> tuple[Problem, Schedule]:
    """The grid and step on which the scenario's own run ends up. With `time.stop`, the schedule ends where that did."""
    setup = prepare(scenario, choice)
    stepper = AdaptiveStepper(setup, stop_observers(setup))
    for block in stepper.blocks() if stepper.automatic or stepper.observers else ():
        take(stepper, block)
    if not stepper.ends_early:
        return stepper.problem, stepper.schedule
    steps = stepper.feed.last
    return stepper.problem, replace(stepper.schedule, end=stepper.time, snapshots=steps + 1, stride=1)


def _coarser_shapes(problem: Problem) -> list[tuple[int, ...]]:
    """An axis of a 2D or 3D grid stays at the fewest points that it can have, while the others get coarser."""
    lines = problem.grid.axes
    if problem.grid.is_lattice:
        return []

    def points(line: Grid, share: float) -> int:
        fewest = FEWEST_POINTS if len(lines) > 1 and not line.is_periodic else 0
        return max(fast_size(int(line.points * share)), fewest)

    return sorted({tuple(points(line, share) for line in lines) for share in _COARSER})


def _finest_step(problem: Problem, own: Schedule) -> float:
    """A step at which rkn6 has an error far below the scenario's own, whatever its settings."""
    dt = min(auto_step(problem, RKN6, _FINEST_TOLERANCE), own.dt / 2 if own.method is RKN6 else math.inf)
    return _dividing(own.duration / (own.snapshots - 1), dt)


def _step_ladder(problem: Problem, own: Schedule) -> tuple[list[tuple[float, float]], float]:
    """(dt, error) from the longest stable step down, and the observed order."""
    times, where = np.linspace(own.start, own.end, _LADDER_TIMES + 1), _places(problem)

    def trial(method: Integrator, dt: float) -> Trial:
        return Trial(problem, method, _dividing(own.duration / _LADDER_TIMES, dt), own.tolerance)

    finest = trial(RKN6, _finest_step(problem, own) / 2)
    reference = finest.field(times, where)
    # Two such runs differ by rounding alone, as amplified by the scenario.
    noise = np.abs(trial(RKN6, 1.3 * finest.dt).field(times, where) - reference).max()
    noise = max(noise, 1e-14 * np.abs(reference).max())
    ladder, longest = {}, safe_step(problem, own.method)
    for rung in range(_RUNGS):
        coarse = trial(own.method, longest / (1.25 if own.method is RKN6 else 1.6) ** rung)
        ladder[coarse.dt] = float(np.abs(coarse.field(times, where) - reference).max())
    usable = [
        (dt, error) for dt, error in ladder.items() if _ABOVE_ROUNDING * noise < error < _ASYMPTOTIC * np.ptp(reference)
    ][-3:]
    logs = np.log(usable).T
    order = float(np.polyfit(logs[0], logs[1], 1)[0]) if len(usable) > 1 else np.nan
    return list(ladder.items()), order


def _true_error(problem: Problem, times: Array, where: list[Array], phi: Array) -> float:
    """The error against the exact solution. NaN unless one holds at all the times."""
    if not (solution := exact_solution(problem)):
        return np.nan
    errors = []
    for rows in block_slices((len(times), problem.grid.points)):
        if len(exact := solution(times[rows])) < len(times[rows]):
            return np.nan
        errors.append(np.abs(problem.grid.read(exact, where).reshape(len(exact), -1) - phi[rows]).max())
    return max(errors)


def _with_a_bath(scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
    _, _, problem, own = prepare(scenario)
    summary: dict[str, object] = {
        "integrator": own.method.name,
        "order": own.method.order,
        "observed_order": np.nan,
        "dt": own.dt,
    }
    summary |= {"points": problem.grid.points}
    summary |= dict.fromkeys(["step_error", "grid_error", "error_estimate", "true_error"], np.nan)
    summary["reason"] = "Another grid or time step would draw other noise: sweep over `seed`, and compare averages."
    return pd.DataFrame(columns=["refined", "dt", "points", "error"]), pd.DataFrame([summary])


def study_convergence(scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every refinement's error, and a one-row summary. Errors are max|Δφ| over x and t."""
    if scenario.temperature:
        return _with_a_bath(scenario)
    problem, own = until_settled(lambda choice: _settled(scenario, choice))
    shape, points, where = problem.grid.shape, problem.grid.points, _places(problem)
    count = min(own.snapshots, most_times(math.prod(map(len, where))))
    times = own.time_of(own.stride * np.unique(np.linspace(0, own.snapshots - 1, count).round().astype(int)))
    accurately = partial(
        refined, problem.scenario, initial_data_from_file(scenario), method=RKN6, tolerance=_FINEST_TOLERANCE
    )

    finest = accurately(points=finer_shape(shape, 2), dt=own.dt)
    finest = replace(finest, dt=_finest_step(finest.problem, own))
    coarser = []
    for smaller in _coarser_shapes(problem):
        with suppress(KgflowError):  # too coarse to hold the initial condition at all
            if max(smaller) >= 8 and math.prod(smaller) < points:
                coarser.append(accurately(points=smaller, dt=finest.dt))
    reference, *on_coarser = finest.fields(times, [where, *(_places(trial.problem) for trial in coarser)])
    result = Trial(problem, own.method, own.dt, own.tolerance).field(times, where)
    if not np.isfinite(result).all():
        raise BlowUp(float(times[np.isfinite(result).all(axis=(1, 2)).argmin()]))
    same_grid = replace(finest, problem=problem).field(times, where)
    grid_error = float(np.abs(same_grid - reference).max())
    grids = []
    for trial, expected in zip(coarser, on_coarser, strict=True):
        if np.isfinite(error := float(np.abs(trial.field(times, _places(trial.problem)) - expected).max())):
            grids.append((trial.problem.grid.points, error))

    steps, order = _step_ladder(problem, own)
    summary = {
        "integrator": own.method.name,
        "order": own.method.order,
        "observed_order": order,
        "dt": own.dt,
        "points": points,
        "step_error": np.abs(result - same_grid).max(),
        "grid_error": grid_error,
        "error_estimate": np.abs(result - reference).max(),
        "true_error": _true_error(problem, times, where, result[:, 0]),
    }
    rows = [("step", dt, points, error) for dt, error in steps]
    rows += [("grid", finest.dt, size, error) for size, error in [*grids, (points, grid_error)]]
    return pd.DataFrame(rows, columns=["refined", "dt", "points", "error"]), pd.DataFrame([summary])
