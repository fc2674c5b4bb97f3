"""How far to trust a scenario's result, from runs with other steps and grids."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from kgflow.config.scenario import Scenario
from kgflow.errors import KgflowError
from kgflow.physics.box_exact import exact_in_box
from kgflow.physics.exact import exact_solution
from kgflow.physics.points import as_points
from kgflow.physics.posing import pose
from kgflow.physics.problem import Problem
from kgflow.solver.integrators import RKN6
from kgflow.solver.schedule import Schedule, auto_step, safe_step
from kgflow.solver.stepper import SplittingStepper
from kgflow.space.base import Space
from kgflow.space.ring import fast_size
from kgflow.space.walls import FEWEST_POINTS
from kgflow.storage.snapshots import block_slices
from kgflow.studies.accurate import Choice, prepare, start_from_file
from kgflow.studies.compared import finer_shape, most_times, thinned
from kgflow.studies.guard import GuardedStepper, until_settled
from kgflow.studies.simulation import take
from kgflow.support.arrays import Array, Indices

_LADDER_TIMES = 8  # the step ladder compares at this many times, so that its steps can exceed the snapshot interval
_RUNGS = 7
_COARSER = (1 / 8, 3 / 16, 1 / 4, 3 / 8, 1 / 2, 3 / 4)
Places = list[Array] | None


def _fields(problem: Problem, schedule: Schedule, keep: Indices, where: Places = None) -> Array:
    """(snapshots, fields, *space), at those numbered in `keep`. A box is read at the places `where` alone."""
    kept, first = [], 0
    for block in SplittingStepper(problem, schedule).blocks():
        fields = block.fields[keep[(keep >= first) & (keep < first + len(block.t))] - first]
        if where and len(fields):
            kept.append(np.stack([own.read(fields[:, n], where) for n, own in enumerate(problem.spaces)], axis=1))
        elif not where:
            kept.append(fields)
        first += len(block.t)
    return np.concatenate(kept)


def _places(problem: Problem) -> Places:
    lines = problem.grid.axes
    points = thinned([np.arange(line.points) for line in lines])
    return [line.x[own] for line, own in zip(lines, points, strict=True)] if len(lines) > 1 else None


def _read_at(problem: Problem, fields: Array, x: Array) -> Array:
    if len(problem.grid.shape) > 1:  # every run is read at the same places already
        return fields
    found = np.empty((*fields.shape[:2], len(x)))
    for rows in block_slices(fields.shape):
        for index, space in enumerate(problem.spaces):
            found[rows, index] = space.interpolate(fields[rows, index], x)
    return found


def _settled(scenario: Scenario, choice: Choice) -> tuple[Problem, Schedule]:
    """The grid and step on which the scenario's own run ends up."""
    stepper = GuardedStepper(prepare(scenario, choice))
    for block in stepper.blocks() if stepper.automatic else ():
        take(stepper, block)
    return stepper.problem, stepper.schedule


def _with_step(schedule: Schedule, dt: float) -> Schedule:
    return replace(schedule, stride=math.ceil(schedule.end / (schedule.snapshots - 1) / dt))


def _with_points(scenario: Scenario, shape: Sequence[int]) -> Problem:
    return pose(scenario.with_grid(points=as_points(shape)), start=start_from_file(scenario))


def _coarser_shapes(problem: Problem) -> list[tuple[int, ...]]:
    """An axis of a box stays at the fewest points that it can have, while the others get coarser."""
    lines = problem.grid.axes

    def points(line: Space, share: float) -> int:
        fewest = FEWEST_POINTS if len(lines) > 1 and not line.wraps else 0
        return max(fast_size(int(line.points * share)), fewest)

    return sorted({tuple(points(line, share) for line in lines) for share in _COARSER})


def _finest(problem: Problem, schedule: Schedule) -> Schedule:
    """rkn6 with an error far below the scenario's own, whatever its settings."""
    dt = min(auto_step(problem, RKN6, 1e-12), schedule.dt / 2 if schedule.method is RKN6 else math.inf)
    return _with_step(replace(schedule, method=RKN6, tolerance=1e-12), dt)


def _step_ladder(problem: Problem, own: Schedule) -> tuple[list[tuple[float, float]], float]:
    """(dt, error) from the longest stable step down, and the observed order."""
    coarse, every = replace(own, snapshots=_LADDER_TIMES + 1), np.arange(_LADDER_TIMES + 1)
    finest = _with_step(replace(coarse, method=RKN6), _finest(problem, own).dt / 2)
    where = _places(problem)
    reference = _fields(problem, finest, every, where)
    # Two such runs differ by rounding alone, as amplified by the scenario.
    noise = np.abs(_fields(problem, _with_step(finest, 1.3 * finest.dt), every, where) - reference).max()
    noise = max(noise, 1e-14 * np.abs(reference).max())
    ladder, longest = {}, safe_step(problem, own.method)
    for rung in range(_RUNGS):
        schedule = _with_step(coarse, longest / (1.25 if own.method is RKN6 else 1.6) ** rung)
        ladder[schedule.dt] = float(np.abs(_fields(problem, schedule, every, where) - reference).max())
    usable = [(dt, error) for dt, error in ladder.items() if 8 * noise < error < 0.05 * np.ptp(reference)][-3:]
    logs = np.log(usable).T
    order = float(np.polyfit(logs[0], logs[1], 1)[0]) if len(usable) > 1 else np.nan
    return list(ladder.items()), order


def _exact(problem: Problem, t: Array, where: Places) -> Array | None:
    if not where:
        return exact_solution(problem.scenario, problem.grid, (problem.phi, problem.pi), t)
    solution = exact_in_box(problem, problem.state)
    return np.array([problem.grid.read(solution(time), where) for time in t.tolist()]) if solution else None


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
    summary["reason"] = "Another grid or step would draw other noise: sweep over `seed`, and compare averages."
    return pd.DataFrame(columns=["refined", "dt", "points", "error"]), pd.DataFrame([summary])


def study_convergence(scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every refinement's error, and a one-row summary. Errors are max|Δφ| over x and t."""
    if scenario.temperature:
        return _with_a_bath(scenario)
    problem, own = until_settled(lambda choice: _settled(scenario, choice))
    scenario, points = problem.scenario, problem.grid.points
    shape, where = problem.grid.shape, _places(problem)
    count = min(own.snapshots, most_times(math.prod(map(len, where)) if where else points))
    keep = np.unique(np.linspace(0, own.snapshots - 1, count).round().astype(int))
    doubled = _with_points(scenario, finer_shape(shape, 2) if where else [2 * points])
    finest = _finest(doubled, own)
    reference, result = _fields(doubled, finest, keep, where), _fields(problem, own, keep, where)
    at_own_points = _read_at(doubled, reference, problem.grid.x)
    same_grid = _fields(problem, finest, keep, where)
    grid_error = float(np.abs(same_grid - at_own_points).max())

    grids = []
    for coarser in _coarser_shapes(problem):
        try:
            if max(coarser) >= 8 and math.prod(coarser) < points:
                other = _with_points(scenario, coarser)
                fields = _fields(other, finest, keep, where)
                grids.append(
                    (other.grid.points, float(np.abs(fields - _read_at(doubled, reference, other.grid.x)).max()))
                )
        except KgflowError:  # too coarse to hold the start at all
            continue
    steps, order = _step_ladder(problem, own)

    exact = _exact(problem, keep * own.end / (own.snapshots - 1), where)
    summary = {
        "integrator": own.method.name,
        "order": own.method.order,
        "observed_order": order,
        "dt": own.dt,
        "points": points,
        "step_error": np.abs(result - same_grid).max(),
        "grid_error": grid_error,
        "error_estimate": np.abs(result - at_own_points).max(),
        "true_error": np.abs(result[:, 0] - exact).max() if exact is not None and len(exact) == len(keep) else np.nan,
    }
    rows = [("step", dt, points, error) for dt, error in steps]
    rows += [("grid", finest.dt, size, error) for size, error in [*grids, (points, grid_error)]]
    return pd.DataFrame(rows, columns=["refined", "dt", "points", "error"]), pd.DataFrame([summary])
