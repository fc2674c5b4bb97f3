"""The health checks of the ends of a line or a radius."""

from typing import cast

import numpy as np

from kgflow.analysis.box_health import Inapplicable
from kgflow.analysis.context import state_at
from kgflow.analysis.edges import edge_power, has_still_edges
from kgflow.analysis.health_case import Case, Field
from kgflow.analysis.sampling import samples_of
from kgflow.analysis.scales import scales_of
from kgflow.physics.joint_wraps import Seam
from kgflow.physics.landscape import Landscape
from kgflow.physics.masses import vacuum_below
from kgflow.physics.seam import seam_fault
from kgflow.physics.wraps import Wrap
from kgflow.space.ring import Ring
from kgflow.storage.snapshots import block_slices
from kgflow.support.arrays import Array


def ring_of(case: Case, field: Field) -> Ring:
    if not isinstance(space := case.spaces[field.index], Ring):
        raise Inapplicable("The ends of the box are not joined.")
    return space


def _wall_jump(case: Case, field: Field) -> float:
    """How far the start misses its walls, in φ or, for a slope or a rate, in the φ that one cell would make of it."""
    problem, space, h = case.problem, case.space, 1e-6
    ends, start, pi = problem.scenario.grid.ends, case.start[field.index], problem.state[1, field.index]
    assert ends
    given, soon = problem.wall_values[field.index](np.array([0.0, h])).T
    # These read from the inside alone, where the space's own reading would take the wall's word for it.
    inside = space.part(slice(None))
    phi, slope, rate = inside.interpolate(np.array([start, inside.gradient(start), pi]), np.array(space.ends))
    fixed = np.array([end.type == "dirichlet" for end in ends])
    walled = np.array([end.type != "absorbing" for end in ends])
    of_fixed = np.maximum(np.abs(phi - given), space.dx * np.abs(rate - (soon - given) / h))
    roughness = 10 * np.abs(np.diff([start[:11], start[:-12:-1]], 10))[:, 0]
    misses = np.where(fixed, of_fixed, space.dx * np.abs(slope - given)) - roughness
    return max(misses[walled].max(initial=0), 0) / case.variation(field)


def edge_jump(case: Case, field: Field) -> float:
    """A step of height J adds 10·J to a sixth difference across it. Smooth waves add as much beside it."""
    if not case.space.wraps:
        return _wall_jump(case, field)
    ring, start = ring_of(case, field), case.start[case.fields.index(field)]
    if ring.points < 16:
        raise Inapplicable("There are too few points to tell.")
    if case.run.attrs.get("boundary") == "absorbing":
        raise Inapplicable("The absorbing layers hide the edge.")
    across = np.abs(np.diff(ring.extend(start, 6)[-12:], 6)).max()
    beside = max(np.abs(np.diff(part, 6)).max() for part in (start[:16], start[-16:]))
    return max(across - 2 * beside, 0) / 10 / case.variation(field)


def _joint_seam_fault(case: Case) -> float:
    """1 if the fields have reached an edge that is not exact for the values which they took, else 0."""
    problem, box = case.problem, case.problem.scenario.grid
    outer = case.space.area(np.array(case.space.ends)) > 0
    moved = max(np.ptp(field.survey.ends[:, outer], axis=0).max() for field in case.fields)
    if case.walls_were_chosen:
        if not has_still_edges(problem):
            raise Inapplicable("V changes, or a drive moves the field at the walls, so no kink can be told there.")
        return float(moved > case.range / 2)
    wraps = [Wrap(ring.sign, ring.shift) for ring in (ring_of(case, field) for field in case.fields)]
    if moved <= (0.25 if problem.has_layers else 1e-3) * case.range:
        return 0.0
    reach = np.array([max(field.size, 1e-3 * case.size) for field in case.fields])
    seam = Seam(problem.scenario, problem.landscape, {"x": box.x_min}, {"x": box.x_max}, reach)
    return float(bool(seam.broken_by(wraps)))


def edge_symmetry(case: Case) -> float:
    problem, field = case.problem, case.fields[0]
    if not problem.is_plain:
        return _joint_seam_fault(case)
    if case.walls_were_chosen:  # 1 if a kink has reached one
        outer = field.survey.ends[:, case.space.area(np.array(case.space.ends)) > 0]
        return float(np.ptp(problem.potential.wells(case.size).holding(outer), axis=0).any())
    phi = cast(Array, case.run.phi)  # of which only the edge and a few snapshots are read
    return seam_fault(problem.scenario, problem.potential, ring_of(case, field), case.run.t, phi)


def _is_tail(landscape: Landscape, end: Array, dx: float) -> bool:
    """Whether the fields' own curvature holds their first three points off the vacuum."""
    curvatures, slopes = np.diff(end[:, :3], 2)[:, 0] / dx**2, landscape.gradient(end[:, 1])
    curvature, slope = (values[np.abs(slopes).argmax()] for values in (curvatures, slopes))
    return bool(curvature * slope > 0 and 0.2 < curvature / slope < 50)


def off_vacuum(case: Case) -> float:
    problem, landscape = case.problem, case.problem.landscape
    if landscape.count > 1 and problem.drives:
        raise Inapplicable("A drive moves the vacuum of several fields.")
    minima = problem.potential.minima(case.size) if landscape.count == 1 else np.zeros(1)
    if not len(minima) or not case.ends_are_flat:
        raise Inapplicable("The potential has no minimum, or the start has no flat background.")
    scale = max(case.range, np.diff(minima).min() if len(minima) > 1 else case.size) or 1
    ends = [end[:, 0] for end in case.open_ends if not _is_tail(landscape, end, case.space.dx)]
    if landscape.count > 1:
        return max((np.abs(end - vacuum_below(landscape, end)).max() for end in ends), default=0.0) / scale
    resting = np.concatenate([minima, problem.potential.biased.minima(case.size)])
    return max((np.abs(end - resting).min() for end in ends), default=0.0) / scale


def wrapped_radiation(case: Case) -> float:
    problem, run, energy, space = case.problem, case.run, case.energy, case.space
    if not space.wraps and not case.walls_were_chosen:
        raise Inapplicable("The walls were asked for, and so are their reflections.")
    if problem.drives or not case.ends_are_flat:
        raise Inapplicable("A drive, or a start that fills the box, moves the field at the edges anyway.")
    is_sparse = "sweep_member" not in run.attrs and np.diff(run.t).max() > space.length / 20  # a member has no samples
    if is_sparse and (samples := samples_of(run)) and "edge_power" in samples:
        return float(np.trapezoid(samples["edge_power"], samples["look_t"])) / energy
    least_lump = scales_of(problem).least_lump if len(case.fields) > 1 else 0.0
    powers = [edge_power(problem, *state_at(run, rows), least_lump) for rows in block_slices(run.phi.shape)]
    return float(np.trapezoid(np.concatenate(powers), run.t)) / energy
