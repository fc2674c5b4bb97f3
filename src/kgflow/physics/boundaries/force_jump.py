"""Whether the equation joins up where a periodic domain's ends meet.

A periodic boundary condition is exact if the force on φ at the left edge, carried across, equals the force on its
image at the right edge.
"""

from collections.abc import Callable

import numpy as np

from kgflow.config.box import GridSpec
from kgflow.config.scenario import Scenario
from kgflow.formulas.tree import variables
from kgflow.grid.periodic import PeriodicAxis
from kgflow.physics.boundaries.periodicity import Periodicity
from kgflow.physics.model.drive import Drive
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.support.arrays import Array

_REFUSED = 1e-2  # a mismatch above this share of the largest force is wrong from t = 0
_ROUNDING = 1e-9
_TIMES, _PLACES = 256, 128


def _slope_mismatch(
    potential: OneFieldPotential, periodicity: Periodicity, phi: Array, left: object, right: object
) -> Array:
    """The jump in V′ from x = `left` to x = `right`, when φ and V′ are both carried across the boundary."""
    there, here = potential.slope(periodicity.across(phi), right), periodicity.sign * potential.slope(phi, left)
    return np.nan_to_num(there - here)


def _drive_mismatch(drive: Drive, periodicity: Periodicity, grid_spec: GridSpec, t: Array) -> Array:
    return np.nan_to_num(drive(grid_spec.x_max, t) - periodicity.sign * drive(grid_spec.x_min, t))


def _largest(values: Array) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def broken_at_once(
    scenario: Scenario, potential: OneFieldPotential, periodicity: Periodicity, x: Array, phi: Array
) -> str | None:
    """Why `periodicity` is wrong even if nothing travels to the edge, or None. `phi` is the initial field at `x`."""
    grid_spec, drive, edge = scenario.grid, Drive.of(scenario), phi[:1]
    joins_up = potential.uniform and (
        periodicity == (1, 0) or potential.is_symmetric(*periodicity, max(_largest(phi), 1e-3))
    )
    if not joins_up:
        # The initial condition may have a node at the edge, so its values nearby are tried too.
        near = phi[: len(phi) // 50 + 2] if not potential.uniform else edge
        mismatch = _largest(_slope_mismatch(potential, periodicity, near, *grid_spec.span))
        if mismatch > _REFUSED * _largest(potential.slope(phi, x)) + 1e-12:
            return "the force V′ on the initial condition differs between the two ends"
    if not drive.tree:
        return None
    # The times are uneven, so that no periodic drive vanishes at all of them.
    t = scenario.time.at(np.linspace(0, 1, _TIMES if "t" in variables(drive.tree) else 1) ** 1.1)
    strongest = max(_largest(drive(x[:: len(x) // _PLACES + 1], t[:, None])), _largest(drive(x, t[len(t) // 3])))
    if _largest(_drive_mismatch(drive, periodicity, grid_spec, t)) > _REFUSED * strongest:
        return (
            "the drive does not change sign across the boundary"
            if periodicity.sign < 0
            else "the drive jumps at the boundary"
        )
    if not joins_up:
        moved = edge + drive(grid_spec.x_min, t) / (potential.mass(edge[0]) ** 2 or 1)
        if _largest(_slope_mismatch(potential, periodicity, moved, *grid_spec.span)) > _REFUSED * strongest:
            return "the drive moves the field at the boundary, where V differs between the two sides"
    return None


def force_jump(
    scenario: Scenario,
    potential: OneFieldPotential,
    grid: PeriodicAxis,
    t: Array,
    edge: Array,
    read: Callable[[slice], Array],
) -> float:
    """The largest jump in the force across the edge, as a share of the largest force in the domain. 0 if exact.

    `edge` has the values that φ took at the left edge, and `read` gives φ at some of the times `t`.
    Behind absorbing layers only a kink that has reached the edge counts.
    """
    grid_spec, drive, periodicity = scenario.grid, Drive.of(scenario), Periodicity(grid.sign, grid.shift)
    if potential.uniform and not drive.tree and periodicity == (1, 0):
        return 0.0
    wells = potential.wells(_largest(edge))
    crossed = bool(np.ptp(wells.holding(edge)))
    if any(grid_spec.absorbs) and not crossed:
        return 0.0
    # Between snapshots the field at the edge has passed through every value in its range.
    visited = np.linspace(edge.min(), edge.max(), 65)
    slope_jump = _largest(_slope_mismatch(potential, periodicity, visited, *grid_spec.span))
    if crossed and periodicity != (1, 0) and not potential.uniform:
        # A kink that has come round as another meets all of V, which must look the same to it at every x.
        x = grid.x[:: grid.points // 1024 + 1]
        slope_jump = max(slope_jump, _largest(_slope_mismatch(potential, periodicity, visited[:, None] + 0 * x, x, x)))
    drive_jump = _largest(_drive_mismatch(drive, periodicity, grid_spec, t))
    if not slope_jump and not drive_jump:
        return 0.0
    some = slice(None, None, len(t) // 64 + 1)
    force = max(_largest(potential.slope(read(some), grid.x)), _largest(drive(grid.x, t[some, None])))
    fault = (slope_jump + drive_jump) / max(force, slope_jump + drive_jump)
    return fault if fault > _ROUNDING else 0.0
