"""The table of health checks, with the limit and the advice of each."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from kgflow.analysis.context import stored_scenario
from kgflow.analysis.health import accuracy, boundaries, heat
from kgflow.analysis.health.case import Case
from kgflow.analysis.health.findings import CheckValue, Finding, Inapplicable
from kgflow.grid.bounded import BoundedAxis
from kgflow.physics.boundaries.values import does_work, stirs_a_bath
from kgflow.physics.model.problem import Problem

_FIELD_ERROR = 1e-4  # of the field's size: results are trusted to four digits, as in the verification run
_DRIFT = 1e-4  # of a conserved quantity, for the same four digits
_TOP_POWER = 1e-6  # of the power: the top modes then have a thousandth of the amplitude, and aliasing begins to show
_JUMP = 1e-5  # of the range: a tenth of the field's error, since a jump sends out waves for the whole run
_MISMATCH = 1e-3  # of a force or a vacuum's value: it passes the tails of solitons, and values typed to four digits
_RETURNED_ENERGY = 0.05  # the measure is a generous upper bound, so the faint radiation of a collision passes
_THERMAL_SPACING = 1.5  # correlation lengths: on a coarser grid the lattice pins kinks
_ENERGY_IN_A_BATH = heat.BIAS  # the heat flow is only as accurate as the temperature


class _Check(NamedTuple):
    measure: Callable[[Case], float | CheckValue]
    limit: float
    advice: str
    absolute: bool = False  # if so, the limit is scaled by the size of the field


_CHECKS = {
    "energy_error": _Check(
        accuracy.energy_error, _DRIFT, "Energy is not conserved: use a shorter, fixed solver.dt, or `auto`."
    ),
    "momentum_error": _Check(
        accuracy.momentum_error, _DRIFT, "Momentum is not conserved: raise grid.points and keep the time step fixed."
    ),
    "top_modes": _Check(
        partial(Case.worst, measure=accuracy.top_modes),
        _TOP_POWER,
        "The grid does not resolve the field: raise grid.points, or remove a jump.",
    ),
    "edge_jump": _Check(
        partial(Case.worst, measure=boundaries.edge_jump),
        _JUMP,
        "The initial condition jumps at the boundary, or its time derivative does: "
        "widen the domain, use `boundary: auto`, or turn a boundary's value on gently.",
    ),
    "edge_symmetry": _Check(
        boundaries.edge_symmetry,
        _MISMATCH,
        "The field has reached the boundary, across which V or the drive is not continuous: "
        "use `boundary: absorbing`, a wider domain or less time.",
    ),
    "off_vacuum": _Check(
        boundaries.off_vacuum,
        _MISMATCH,
        "The background is not a vacuum and will move everywhere: correct the initial condition's offset.",
    ),
    "wrapped_radiation": _Check(
        boundaries.wrapped_radiation,
        _RETURNED_ENERGY,
        "Radiation has crossed the periodic boundary, or come back from the boundary: "
        "for an open line use `boundary: absorbing`, a wider domain or less time.",
    ),
    "exact_error": _Check(
        accuracy.exact_error,
        _FIELD_ERROR,
        "The run departs from the exact solution: "
        "check the initial and boundary conditions, the time step and the grid.",
        True,
    ),
}


_SHORTER = "use a shorter solver.dt, or `auto`."


_OF_A_BATH = {
    "thermal_step": _Check(heat.thermal_step, heat.BIAS, f"The time step is too long for the bath: {_SHORTER}"),
    "thermal_grid": _Check(
        heat.thermal_grid,
        _THERMAL_SPACING,
        "The grid is coarser than the correlation length or a kink: raise grid.points.",
    ),
    "thermal_walls": _Check(
        heat.thermal_boundaries,
        0.0,
        "A boundary with a slope or a changing value magnifies the noise, so the energy is wrong, and so is the "
        "temperature near the boundary: use a `drive` there instead.",
    ),
    "temperature_error": _Check(
        heat.temperature_error, np.nan, f"The field has not taken the bath's temperature: {_SHORTER}"
    ),
}


_ENERGY_AT_A_BOUNDARY = (
    "The energy does not balance between these boundaries: raise grid.points, or else shorten solver.dt."
)


_CHARGE = "The charge is not conserved: raise grid.points, or use a shorter solver.dt."


def _excuse(check: str, problem: Problem) -> str | None:
    """Why a check that assumes a smooth field in a resting background says nothing of this problem."""
    scenario = problem.scenario
    if scenario.temperature and check in ("top_modes", "off_vacuum", "wrapped_radiation"):
        return "A heat bath fills every mode of any grid, and moves the field everywhere."
    if scenario.grid.is_lattice and check in ("top_modes", "edge_jump"):
        return "The sites of a lattice are the model, and may hold any wave."
    if scenario.grid.is_lattice and check == "momentum_error":
        return "A lattice does not conserve the momentum."
    if scenario.expansion and check in ("energy_error", "off_vacuum", "wrapped_radiation"):
        return "The expansion changes the energy, and the field may move everywhere."
    if scenario.temperature and check == "energy_error" and stirs_a_bath(scenario):
        return "The energy is wrong beside a boundary that magnifies the noise."
    if scenario.initial.is_random and check in ("edge_jump", "off_vacuum"):
        return "A random initial condition is made of the domain's own waves, about any background."
    if not problem.potential.steady and check in ("off_vacuum", "wrapped_radiation"):
        return "V changes with time, and can move the field everywhere."
    if check == "off_vacuum" and (problem.dampings.uses_time or problem.drives.uses_fields):
        return "With a changing damping, or a drive that uses the field, the background need not be a vacuum of V."
    return None


def _problem_if_known(case: Case) -> Problem | None:
    try:
        return case.problem
    except Inapplicable:
        return None


def _has_rough_boundary(problem: Problem) -> bool:
    """Whether a boundary needs corrections, which keep the energy only on a fine grid."""
    lines = (line for grid in problem.grids for line in grid.axes if isinstance(line, BoundedAxis))
    return any(not boundary.smooth for line in lines for boundary in line.boundaries)


def _checks(case: Case, problem: Problem | None) -> Iterator[tuple[str, _Check]]:
    """The checks of every run, followed by those of its charges, its expansion and its heat bath."""
    scenario = stored_scenario(case.run)
    has_bath = bool(scenario and scenario.temperature)
    for name, own in _CHECKS.items():
        if name == "energy_error" and has_bath:
            own = own._replace(limit=_ENERGY_IN_A_BATH)
        elif name == "energy_error" and problem and (does_work(problem.scenario) or _has_rough_boundary(problem)):
            own = own._replace(advice=_ENERGY_AT_A_BOUNDARY)
        yield name, own
    for name, (a, b) in problem.charged_pairs.items() if problem else ():
        yield f"{name}_error", _Check(partial(accuracy.charge_error, a=a, b=b, name=name), _DRIFT, _CHARGE)
    if scenario and scenario.expansion and scenario.expansion.planck_mass:
        yield "friedmann_error", _Check(accuracy.friedmann_error, _DRIFT, f"Friedmann's constraint drifts: {_SHORTER}")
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
    value, field, own_limit = found if isinstance(found, CheckValue) else CheckValue(found)
    limit = limit if own_limit is None else own_limit
    if value <= limit:
        return Finding(name, float(value), limit, "ok", "")
    return Finding(name, float(value), limit, "warning", check.advice + f" It is worst in {field}." * bool(field))


def examine(case: Case) -> list[Finding]:
    """Runs every check but `soliton_in_layer`, which needs the soliton tracks."""
    problem = _problem_if_known(case)
    return [_finding(case, name, check, problem) for name, check in _checks(case, problem)]
