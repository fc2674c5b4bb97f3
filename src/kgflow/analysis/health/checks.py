"""The table of health checks, with the limit and the advice of each. docs/health.md gives the limits' reasons."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from kgflow.analysis.context import stored_scenario
from kgflow.analysis.health import accuracy, boundaries, heat
from kgflow.analysis.health.case import Case
from kgflow.analysis.health.findings import Finding, Inapplicable, Measured
from kgflow.grid.bounded import Walled
from kgflow.physics.boundaries.values import does_work, stirs_a_bath
from kgflow.physics.model import conserved
from kgflow.physics.model.problem import Problem


class _Check(NamedTuple):
    measure: Callable[[Case], float | Measured]
    limit: float
    advice: str
    absolute: bool = False  # if so, the limit is scaled by the size of the field


_CHECKS = {
    "energy_error": _Check(
        accuracy.energy_error, 1e-4, "Energy is not conserved: use a shorter, fixed solver.dt, or `auto`."
    ),
    "momentum_error": _Check(
        accuracy.momentum_error, 1e-4, "Momentum is not conserved: raise grid.points and keep the step fixed."
    ),
    "top_modes": _Check(
        partial(Case.worst, measure=accuracy.top_modes),
        1e-6,
        "The grid does not resolve the field: raise grid.points, or remove a jump.",
    ),
    "edge_jump": _Check(
        partial(Case.worst, measure=boundaries.edge_jump),
        1e-5,
        "The start jumps at the edge: widen the box, use `boundary: auto`, or turn a wall's value on gently.",
    ),
    "edge_symmetry": _Check(
        boundaries.edge_symmetry,
        1e-3,
        "The field has reached the edge of the box, across which V or the drive does not join up: "
        "use `boundary: absorbing`, a wider box or less time.",
    ),
    "off_vacuum": _Check(
        boundaries.off_vacuum,
        1e-3,
        "The background is not a vacuum and will move everywhere: correct the start's offset.",
    ),
    "wrapped_radiation": _Check(
        boundaries.wrapped_radiation,
        0.05,
        "Radiation has wrapped round the box, or come back from its edge: for an open line use `boundary: absorbing`, "
        "a wider box or less time.",
    ),
    "exact_error": _Check(
        accuracy.exact_error,
        1e-4,
        "The run departs from the exact solution: check start, boundary, step and grid.",
        True,
    ),
}


_SHORTER = "use a shorter solver.dt, or `auto`."


_OF_A_BATH = {
    "thermal_step": _Check(heat.thermal_step, 0.02, f"The step is too long for the bath: {_SHORTER}"),
    "thermal_grid": _Check(
        heat.thermal_grid, 1.5, "The grid is coarser than the correlation length or a kink: raise grid.points."
    ),
    "thermal_walls": _Check(
        heat.thermal_walls,
        0.0,
        "A wall with a slope or a changing value magnifies the noise, so the energy is wrong, and so is the "
        "temperature near the wall: use a `drive` there instead.",
    ),
    "temperature_error": _Check(
        heat.temperature_error, np.nan, f"The field has not taken the bath's temperature: {_SHORTER}"
    ),
}


_ENERGY_IN_A_BATH = 0.02  # noise comes in lumps, so the heat that flows is known only as well as the temperature


_ENERGY_AT_A_WALL = "The energy does not balance between these walls: raise grid.points, or else shorten solver.dt."


_CHARGE = "The charge is not conserved: raise grid.points, or use a shorter solver.dt."


def _excuse(check: str, problem: Problem) -> str | None:
    """Why a check that assumes a smooth field in a resting background says nothing of this problem."""
    scenario = problem.scenario
    if scenario.temperature and check in ("top_modes", "off_vacuum", "wrapped_radiation"):
        return "A heat bath fills every mode of any grid, and moves the field everywhere."
    if scenario.temperature and check == "energy_error" and stirs_a_bath(scenario):
        return "The energy is wrong beside a wall that magnifies the noise."
    if scenario.initial.is_random and check in ("edge_jump", "off_vacuum"):
        return "A random start is made of the box's own waves, about any background."
    if not problem.landscape.steady and check in ("off_vacuum", "wrapped_radiation"):
        return "V changes with time, and can move the field everywhere."
    if check == "off_vacuum" and (problem.dampings.uses_time or problem.drives.uses_fields):
        return "With a changing damping, or a drive that uses the field, the background need not be a vacuum of V."
    return None


def _problem_if_known(case: Case) -> Problem | None:
    try:
        return case.problem
    except Inapplicable:
        return None


def _has_rough_wall(problem: Problem) -> bool:
    """Whether a wall needs corrections, which keep the energy only on a fine grid."""
    lines = (line for space in problem.spaces for line in space.axes if isinstance(line, Walled))
    return any(not wall.smooth for line in lines for wall in line.walls)


def _checks(case: Case, problem: Problem | None) -> Iterator[tuple[str, _Check]]:
    """Those of every run, and then those of its charges and its bath."""
    scenario = stored_scenario(case.run)
    has_bath = bool(scenario and scenario.temperature)
    for name, own in _CHECKS.items():
        if name == "energy_error" and has_bath:
            own = own._replace(limit=_ENERGY_IN_A_BATH)
        elif name == "energy_error" and problem and (does_work(problem.scenario) or _has_rough_wall(problem)):
            own = own._replace(advice=_ENERGY_AT_A_WALL)
        yield name, own
    if problem and problem.rotating_pairs:
        for (a, b), name in zip(problem.rotating_pairs, conserved.charge_names(problem), strict=True):
            yield f"{name}_error", _Check(partial(accuracy.charge_error, a=a, b=b, name=name), 1e-4, _CHARGE)
    yield from _OF_A_BATH.items() if has_bath else ()


def _finding(case: Case, name: str, check: _Check, problem: Problem | None) -> Finding:
    limit = check.limit * (case.size or 1) if check.absolute else check.limit
    scenario = stored_scenario(case.run)
    try:
        if not problem and scenario and scenario.temperature:
            raise Inapplicable("The result has a heat bath, and has lost some of its variables or points.")
        if problem and (excuse := _excuse(name, problem)):
            raise Inapplicable(excuse)
        found = check.measure(case)
    except Inapplicable as reason:
        return Finding(name, np.nan, limit, "undefined", str(reason))
    value, field, own_limit = found if isinstance(found, Measured) else Measured(found)
    limit = limit if own_limit is None else own_limit
    if value <= limit:
        return Finding(name, float(value), limit, "ok", "")
    return Finding(name, float(value), limit, "warning", check.advice + f" It is worst in {field}." * bool(field))


def examine(case: Case) -> list[Finding]:
    """All the checks but that for solitons in absorbing layers, which needs their tracks."""
    problem = _problem_if_known(case)
    return [_finding(case, name, check, problem) for name, check in _checks(case, problem)]
