"""The health checks of the boundaries. Each is made along every axis, and the worst counts."""

from functools import partial

import numpy as np

from kgflow.analysis.context import stored_scenario
from kgflow.analysis.health.case import Case
from kgflow.analysis.health.extremes import FieldRecord
from kgflow.analysis.health.findings import Inapplicable, answers
from kgflow.analysis.observers.edge_power import EdgePowerObserver, has_still_edges
from kgflow.analysis.observers.feed import observe
from kgflow.analysis.observers.recorder import axis_series
from kgflow.analysis.signals import RESOLUTION
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.segment import segment_of
from kgflow.physics.boundaries.any_fields import ForceComparison, opposite_faces
from kgflow.physics.boundaries.force_jump import force_jump
from kgflow.physics.boundaries.periodicity import Periodicity
from kgflow.physics.model.line_cuts import line_cut, line_index
from kgflow.physics.model.masses import vacuum_below
from kgflow.physics.model.potential import Potential
from kgflow.support.arrays import Array

_NEAR = 16  # points beside a periodic boundary in which smooth waves are told from a jump
_INSIDE = 20  # points from which the value and the slope at a Dirichlet or Neumann boundary are extrapolated
# Shares of the fields' range by which a boundary point must move. Behind an absorbing layer only a soliton counts.
_WAVE_ARRIVED, _SOLITON_IN_LAYER, _KINK_ARRIVED = 1e-3, 0.25, 0.5
# In a static tail φ″ = V′. A boost multiplies that ratio by γ², and the tail of a breather lowers it to 1 − ω².
_TAIL_RATIOS = 0.2, 50
_BACKGROUND = 3  # a background that swings so many times more than the disturbance on it is no slip in an offset


def periodic_axis_of(case: Case, field: FieldRecord, axis: int) -> PeriodicAxis:
    if not isinstance(line := case.grid_of(field).axes[axis], PeriodicAxis):
        raise Inapplicable("The domain is not periodic.")
    return line


def _boundary_jump(case: Case, field: FieldRecord, axis: int) -> float:
    """How far the initial condition misses the boundary conditions, in φ. A slope or a rate counts times dx."""
    problem, grid, h = case.problem, case.grid, 1e-6
    line, ends = grid.axes[axis], problem.scenario.grid.axes[axis].ends
    if not ends:
        raise Inapplicable("The absorbing layers hide the boundary.")
    misses = [0.0]
    for side, end in enumerate(ends):
        times = problem.scenario.time.first + np.array([0.0, h])
        values = problem.boundary_values[field.index].on_face(2 * axis + side, case.run.axes, times)
        given, soon = values[..., :1], values[..., 1:]
        # These are read from the inside alone, since the axis itself would assume that the boundary condition holds.
        near = slice(-_INSIDE, None) if side else slice(_INSIDE)
        phi, pi = (grid.axis_last(own[field.index], axis)[..., near] for own in (case.start, problem.state[1]))
        inside, place = segment_of(line, near), np.array([line.ends[side]])
        value, slope, rate = inside.interpolate(np.array([phi, inside.gradient(phi), pi]), place)
        roughness = 10 * np.abs(np.diff(phi[..., -11:] if side else phi[..., :11], 10))
        if line.coordinate == "r" and side == 0 and problem.scenario.angular_momenta[field.index]:
            misses.append((np.abs(value) - roughness).max())
        elif end.type == "neumann":
            misses.append((line.dx * np.abs(slope - given) - roughness).max())
        elif end.coefficient is not None:
            miss = np.abs((slope if side else -slope) + end.coefficient * value - given)
            misses.append((miss / (1 / line.dx + abs(end.coefficient)) - roughness).max())
        elif end.type == "dirichlet":
            has_value = problem.scenario.value_for(field.run.name, end.value, None) is not None
            miss = np.maximum(np.abs(value - given) * has_value, line.dx * np.abs(rate - (soon - given) / h))
            misses.append((miss - roughness).max())
    return float(max(misses))


def _jump_along(case: Case, field: FieldRecord, axis: int) -> float:
    """A step of height J adds 10·J to a sixth difference across it. Smooth waves add as much beside it."""
    if not case.grid.axes[axis].is_periodic:
        return _boundary_jump(case, field, axis)
    periodic, lines = (
        periodic_axis_of(case, field, axis),
        case.grid.axis_last(case.start[case.fields.index(field)], axis),
    )
    if periodic.points < _NEAR:
        raise Inapplicable("There are too few points to tell.")
    scenario = stored_scenario(case.run)
    if scenario and not case.run.is_published and any(scenario.grid.axes[axis].absorbs):
        raise Inapplicable("The absorbing layers hide the boundary.")
    first, last = lines[..., :_NEAR], lines[..., -_NEAR:]
    joined = np.concatenate([last[..., -6:], periodic.sign * first[..., :6] + periodic.shift], axis=-1)
    across, *beside = (float(np.abs(np.diff(part, 6)).max()) for part in (joined, first, last))
    return max(across - 2 * max(beside), 0) / 10


def edge_jump(case: Case, field: FieldRecord) -> float:
    return max(answers(partial(_jump_along, case, field), case.axes).values()) / case.variation(field)


def _face_extremes(case: Case, field: FieldRecord, axis: int) -> tuple[Array, Array]:
    """The lowest and highest values over time, on those faces that are not the centre of a radial grid."""
    line = case.grid.axes[axis]
    outer = line.area(np.array(line.ends)) > 0
    return field.face_low[axis][..., outer], field.face_high[axis][..., outer]


def _symmetry_of_any_fields(case: Case, axis: int) -> float:
    """The `edge_symmetry` check for several fields, or for a potential that changes with time."""
    problem = case.problem
    moved = max(np.ptp(_face_extremes(case, field, axis), axis=0).max() for field in case.fields)
    if case.boundaries_were_chosen(axis):
        if not has_still_edges(problem):
            raise Inapplicable("V changes, or a drive moves the field at the boundaries, so no kink can be told there.")
        return float(moved > _KINK_ARRIVED * case.range)
    periodicities = [
        Periodicity(periodic.sign, periodic.shift)
        for periodic in (periodic_axis_of(case, field, axis) for field in case.fields)
    ]
    absorbs = any(problem.scenario.grid.axes[axis].absorbs)
    if moved <= (_SOLITON_IN_LAYER if absorbs else _WAVE_ARRIVED) * case.range:
        return 0.0
    reach = np.array([max(field.size, 1e-3 * case.size) for field in case.fields])
    forces = ForceComparison(problem.scenario, problem.potential, *opposite_faces(problem.scenario.grid, axis), reach)
    return float(bool(forces.broken_by(periodicities)))


def _symmetry_along(case: Case, axis: int) -> float:
    problem, field = case.problem, case.fields[0]
    if not problem.is_plain:
        return _symmetry_of_any_fields(case, axis)
    if case.boundaries_were_chosen(axis):  # 1 if a kink has reached one
        low, high = map(problem.one_field_potential.wells(case.size).holding, _face_extremes(case, field, axis))
        return float((low != high).any())
    periodic, moved = periodic_axis_of(case, field, axis), (field.face_high[axis] - field.face_low[axis])[..., 0]
    across = [int(index) for index in np.unravel_index(moved.argmax(), moved.shape)]
    line, index = line_cut(problem, axis, across), line_index(case.grid.shape, axis, across)
    edge = np.array([field.face_low[axis][*across, 0], field.face_high[axis][*across, 0]])
    return force_jump(
        line.scenario, line.one_field_potential, periodic, case.run.t, edge, lambda rows: case.run.phi[rows, *index]
    )


def edge_symmetry(case: Case) -> float:
    """The jump in the force across a boundary that the fields have reached, on the line where they moved most."""
    return max(answers(partial(_symmetry_along, case), case.axes).values())


def _is_tail(potential: Potential, end: Array, dx: float) -> bool:
    """Whether the fields' own curvature holds their first three points off the vacuum."""
    curvatures, slopes = np.diff(end[:, :3], 2)[:, 0] / dx**2, potential.gradient(end[:, 1])
    curvature, slope = (values[np.abs(slopes).argmax()] for values in (curvatures, slopes))
    return bool(curvature * slope > 0 and _TAIL_RATIOS[0] < curvature / slope < _TAIL_RATIOS[1])


def _off_vacuum_along(case: Case, axis: int) -> float:
    _require_a_resting_background(case, axis)
    problem, potential = case.problem, case.problem.potential
    minima = problem.one_field_potential.minima(case.size) if potential.count == 1 else np.zeros(1)
    if not len(minima) or not case.ends_are_flat(axis):
        raise Inapplicable("The potential has no minimum, or the initial condition has no flat background.")
    scale = max(case.range, np.diff(minima).min() if len(minima) > 1 else case.size) or 1
    middles = [end[:, *(points // 2 for points in end.shape[1:-1])] for end in case.open_ends(axis)]
    ends = [end[:, 0] for end in middles if not _is_tail(potential, end, case.grid.axes[axis].dx)]
    if potential.count > 1:
        return max((np.abs(end - vacuum_below(potential, end)).max() for end in ends), default=0.0) / scale
    resting = np.concatenate([minima, problem.one_field_potential.biased.minima(case.size)])
    return max((np.abs(end - resting).min() for end in ends), default=0.0) / scale


def _require_a_resting_background(case: Case, axis: int) -> None:
    """Raises Inapplicable if the whole field is meant to oscillate, as when it is uniform but for a small ripple."""
    problem = case.problem
    if not case.grid.axes[axis].is_periodic or any(problem.scenario.grid.axes[axis].absorbs):
        return  # the boundary would disturb such a background
    fields, rates = problem.state.reshape(2, len(problem.grids), -1)
    swing = max(np.abs(fields[:, 0] - vacuum_below(problem.potential, fields[:, 0])).max(), np.abs(rates[:, 0]).max())
    if swing > _BACKGROUND * max(np.ptp(fields, axis=1).max(), np.ptp(rates, axis=1).max()) + RESOLUTION * case.size:
        raise Inapplicable("The background itself oscillates, by more than anything on it.")


def off_vacuum(case: Case) -> float:
    if any(case.problem.scenario.angular_momenta):
        raise Inapplicable("The centrifugal term holds the field off its vacuum.")
    if case.problem.potential.count > 1 and case.problem.drives:
        raise Inapplicable("A drive moves the vacuum of several fields.")
    return max(answers(partial(_off_vacuum_along, case), case.axes).values())


def _require_open_axis(case: Case, axis: int) -> None:
    """Raises Inapplicable unless the axis stands for open space, and its ends are at rest until something arrives."""
    if case.problem.scenario.grid.axes[axis].ends and not case.boundaries_were_chosen(axis):
        raise Inapplicable("The boundaries were asked for, and so are their reflections.")
    if case.problem.drives or not case.ends_are_flat(axis):
        raise Inapplicable(
            "A drive, or an initial condition that fills the domain, moves the field at the boundaries anyway."
        )
    _require_a_resting_background(case, axis)


def wrapped_radiation(case: Case) -> float:
    """An upper bound on the share of the energy that waves have carried to the boundaries."""
    energy, axes = case.energy, list(answers(partial(_require_open_axis, case), case.axes))
    samples, _ = observe(case.run, case.scope, partial(EdgePowerObserver, axes=axes))
    power = sum(samples[axis_series("edge_power", axis)] for axis in axes)
    return float(np.trapezoid(power, samples["edge_times"])) / energy
