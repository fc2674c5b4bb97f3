"""The health checks of conservation laws, of the grid's resolution, and against an exact solution."""

from functools import partial

import numpy as np

from kgflow.analysis.context import constraint_errors
from kgflow.analysis.health.boundaries import periodic_axis_of
from kgflow.analysis.health.case import Case
from kgflow.analysis.health.extremes import FieldRecord
from kgflow.analysis.health.findings import Inapplicable, answers
from kgflow.analysis.signals import RESOLUTION
from kgflow.formulas.names import rate_name
from kgflow.physics.boundaries.periodicity import PERIODIC, Periodicity
from kgflow.physics.model import conserved
from kgflow.physics.model.exact import exact_solution
from kgflow.physics.model.line_cuts import line_index
from kgflow.physics.model.rotation import why_charge_changes
from kgflow.storage.run import energy_balance, evenly
from kgflow.storage.snapshots import block_slices

_DETECTABLE = 1e-5  # of the energy: an error above this must also be above the rounding of V to count
_PULL = 1e-6  # of the energy: the most momentum that unequal V at the two ends may add over the run
_EXACT_BLOCKS = 4  # blocks of snapshots that are compared with the exact solution at a time


def energy_error(case: Case) -> float:
    error = np.abs(energy_balance(case.series)).max()
    if (
        _DETECTABLE * case.energy
        < error
        < conserved.energy_noise(case.grid, np.array(case.size), case.series["energy"])
    ):
        raise Inapplicable("The energy is too small to tell from the rounding of V.")
    return error / case.energy


def _pull_across(case: Case, axis: int) -> float:
    """The largest force that a difference in V between the two ends of a periodic axis exerts."""
    periodicities = [
        Periodicity(periodic.sign, periodic.shift)
        for periodic in (periodic_axis_of(case, field, axis) for field in case.fields)
    ]
    if all(periodicity == PERIODIC for periodicity in periodicities):
        return 0.0
    first_point = tuple(0 if own == slice(None) else own for own in line_index(case.grid.shape, axis))
    edge = np.array([field.run.phi[(slice(None), *first_point)] for field in case.fields])
    across = np.array([periodicity.across(own) for periodicity, own in zip(periodicities, edge, strict=True)])
    potential, t = case.problem.potential, case.run.t
    area = case.grid.volume / case.grid.axes[axis].volume
    return area * np.abs(potential.value(across, None, t) - potential.value(edge, None, t)).max()


def _momentum_error_along(case: Case, axis: int) -> float:
    problem = case.problem
    if not case.grid.axes[axis].is_periodic:
        raise Inapplicable("Dirichlet and Neumann boundaries change the momentum, and a radial field has none.")
    if not problem.conserves_momentum_along(axis):
        raise Inapplicable("Damping, a drive, absorbing layers and a V that depends on x all change the momentum.")
    if _pull_across(case, axis) * np.ptp(case.run.t) > _PULL * case.energy:
        raise Inapplicable("V differs between the two ends, and so pulls the field along.")
    momentum = case.series[conserved.momentum_names(problem)[axis]]
    return np.abs(momentum - momentum[0]).max() / case.energy


def momentum_error(case: Case) -> float:
    return max(answers(partial(_momentum_error_along, case), case.axes).values())


def charge_error(case: Case, a: int, b: int, name: str) -> float:
    """The drift of a charge, relative to the largest charge that fields and rates of these sizes could hold."""
    run, problem = case.run, case.problem
    if reason := why_charge_changes(problem, a, b):
        raise Inapplicable(reason)
    if name not in run.series or len(run.t) < 2 or run.phi.shape[1:] != problem.scenario.grid.shape:
        raise Inapplicable("The result has lost its record of the charge, or some of its points or snapshots.")
    pair, scale = [run.fields[a], run.fields[b]], 0.0
    for row in np.unique(evenly(run.t, 5)).tolist():
        names = pair, map(rate_name, pair)
        squares = [sum(problem.grid.integral(run.variables[own][row] ** 2) for own in kind) for kind in names]
        growth = problem.expansion.at(run.t[row])[0] ** (3 - problem.expansion.lapse) if problem.expansion else 1
        scale = max(scale, float(growth * (squares[0] * squares[1]) ** 0.5))
    if scale <= RESOLUTION * case.size**2 * problem.grid.volume:
        raise Inapplicable("These fields are at rest, and hold no charge.")
    return np.abs(run.series[name] - run.series[name][0]).max() / scale


def friedmann_error(case: Case) -> float:
    """The largest |3M²H² − ρ|, relative to ρ at that time."""
    if (errors := constraint_errors(case.run, case.run.t, case.run.series)) is None:
        raise Inapplicable("The result has lost its record of the expansion.")
    return float(errors.max())


def top_modes(case: Case, field: FieldRecord) -> float:
    """The share of the power in the top modes, along the axis that has most."""
    k_max = np.array([line.k_max for line in case.grid.axes])
    floor = (RESOLUTION * max(case.size, case.variation(field)) * k_max) ** 2
    return float((field.top_power / (field.power + floor))[case.axes].max())


def exact_error(case: Case) -> float:
    """max|φ − exact|, for as long as the exact solution holds."""
    problem, run, errors = case.problem, case.run, []
    case.require_first_snapshot()
    case.require_every_point()
    if solution := exact_solution(problem):
        for rows in block_slices((len(run.t), max(problem.grid.points // _EXACT_BLOCKS, 1))):
            exact = solution(run.t[rows])
            differences = run.phi[rows.start : rows.start + len(exact)] - exact
            errors += np.abs(differences).reshape(len(exact), problem.grid.points).max(axis=1).tolist()
            if len(exact) < rows.stop - rows.start:
                break
    if len(errors) < 2:
        raise Inapplicable("No exact solution is known.")
    return float(np.max(errors))
