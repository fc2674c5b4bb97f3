"""The health checks of a run with a heat bath, on any grid."""

import math

import numpy as np

from kgflow.analysis.health.case import Case
from kgflow.analysis.health.findings import CheckValue, Inapplicable
from kgflow.formulas.names import rate_name
from kgflow.physics.boundaries.values import stirs_a_bath
from kgflow.physics.model.masses import heaviest_mass
from kgflow.solver.integrators import INTEGRATORS
from kgflow.storage.run import evenly

_MOST_VALUES = 2**24  # of π that are read
_SETTLING = 4  # damping times, which the averaging must span for its standard error to hold
BIAS = 0.02  # the error in the temperature that the time step may cause: four times what `dt: auto` aims at
_DEVIATIONS = 5  # standard errors, which chance exceeds in under one run in a million
_VAGUE = 0.3  # a limit above this would pass a plainly wrong temperature, so the check is undefined


def thermal_step(case: Case) -> float:
    """An estimate of the relative error in the temperature of the fastest mode."""
    problem, dt = case.problem, float(case.run.attrs["dt"])
    method = INTEGRATORS[problem.scenario.solver.integrator]
    axes = problem.scenario.grid.axes
    top = 2 if problem.scenario.grid.is_lattice else math.pi
    fastest = math.hypot(*(top * axis.count / axis.length for axis in axes), heaviest_mass(problem))
    return 0.005 * (fastest * dt / method.thermal) ** method.order + (problem.strongest_damping * dt) ** 2 / 3


def thermal_grid(case: Case) -> float:
    """dx over the shortest correlation length."""
    if case.problem.scenario.grid.is_lattice:
        raise Inapplicable("The sites of a lattice are the model.")
    return max(axis.length / axis.count for axis in case.problem.scenario.grid.axes) * heaviest_mass(case.problem)


def thermal_boundaries(case: Case) -> float:
    return float(stirs_a_bath(case.problem.scenario))


def temperature_error(case: Case) -> CheckValue:
    """|⟨π²⟩ dx / T − 1| over the second half of the run, where each point counts as much as it is damped."""
    problem, run, temperature = case.problem, case.run, case.problem.scenario.temperature
    if problem.drives or not problem.potential.steady or stirs_a_bath(problem.scenario):
        raise Inapplicable("A drive, a boundary or a changing V keeps the field out of equilibrium.")
    if run.phi.shape[1:] != problem.scenario.grid.shape or "energy" not in run.series:
        raise Inapplicable("The result has lost some of its points, or its energy.")
    late = np.flatnonzero(run.t >= (problem.scenario.time.first + run.t[-1]) / 2)
    rows = late[np.unique(evenly(run.t[late], min(max(_MOST_VALUES // problem.state[0].size, 2), 512)))]
    duration, sums = float(np.ptp(run.t[rows])), np.zeros((3, len(problem.grids)))
    for row in rows.tolist():
        for field, (name, damping) in enumerate(zip(run.fields, problem.damping_at(run.t[row]), strict=True)):
            pi = run.variables[rate_name(name)][row]
            sums[:, field] += problem.grid.integral(damping * pi**2), damping.sum(), np.sum(damping**2)
    is_damped = sums[1] > 0
    kinetic, rates, squares = sums[:, is_damped] / len(rows)

    # What the bath would exchange in that time, against which any heat that is still flowing in or out must be small.
    exchanged = rates.sum() * duration
    flowing = abs(np.diff(run.series["energy"][rows[[0, -1]]])[0]) / temperature
    chance = 3 * math.sqrt(2 * problem.state[0].size)
    if squares.sum() * duration <= _SETTLING * rates.sum() or flowing > BIAS / 2 * exchanged + chance:
        raise Inapplicable("The field has not settled to the bath's temperature: that takes about 10/α, or longer.")
    deviations = np.sqrt(2 / (rates * duration) + 2 * squares / rates**2 / len(rows))
    errors, limits = np.abs(kinetic / rates / temperature - 1), BIAS + _DEVIATIONS * deviations
    worst = int((errors / limits).argmax())
    if limits[worst] > _VAGUE and errors[worst] <= limits[worst]:
        raise Inapplicable("There are too few points or snapshots to measure the temperature.")
    name = np.array(run.fields)[is_damped][worst] if len(run.fields) > 1 else ""
    return CheckValue(float(errors[worst]), str(name), float(limits[worst]))
