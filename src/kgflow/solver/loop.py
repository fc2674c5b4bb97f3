"""The compiled time loop of the splitting methods.

Damping belongs to the drift, which solves φ_t = π, π_t = −απ exactly, and time advances with it; the drive and the
walls belong to the kick. The drift stays linear in π, so each method keeps its order.
"""

from typing import Any

from kgflow.solver.kernels import apply
from kgflow.space.operator import laplacian
from kgflow.support.arrays import Array
from kgflow.support.jit import compiled, helper
from kgflow.support.native import NATIVE

HUGE = 1e100
# Rows of the state, then of the work array.
PHI, PI, LOST, GAINED = range(4)
CURVATURE, SLOPE, DRIVE = range(3)

_ROW, _TABLE, _BLOCK = "float64[::1]", "float64[:, ::1]", "float64[:, :, ::1]"
_EQUATION = f"Tuple(({NATIVE}, {NATIVE}, {NATIVE}, {_ROW}, {_BLOCK}))"
_STEP = f"Tuple(({_ROW}, {_ROW}, {_BLOCK}, {_BLOCK}))"


@helper
def _time(clock: Any, steps: float) -> float:
    origin, dt, earliest, latest = clock
    return min(max(origin + steps * dt, earliest), latest)


@helper
def _forces(equation: Any, walls: Array, phi: Array, t: float, work: Array) -> None:
    operator, slope, drive, _, _ = equation
    laplacian(operator, phi, walls, work[CURVATURE])
    apply(slope, phi, t, work[SLOPE])
    if drive[0]:
        apply(drive, phi, t, work[DRIVE])


@helper
def _wall_work(stencils: Array, walls: Array, state: Array, work: Array, h: float) -> float:
    """Done by the walls in a kick of length h. `Space.wall_work` describes the stencils."""
    power = 0.0
    for side in range(2):
        for near in range(stencils.shape[2]):
            j = state.shape[1] - 1 - near if side else near
            midway = state[PI, j] + 0.5 * h * (work[CURVATURE, j] - work[SLOPE, j] + work[DRIVE, j])
            power += stencils[side, 0, near] * state[PHI, j] * walls[2 + side]
            power += stencils[side, 1, near] * midway * walls[side]
    return h * power


@helper
def _kick(equation: Any, walls: Array, state: Array, work: Array, h: float) -> None:
    _, _, kernel, weights, stencils = equation
    pi, gained, curvature, slope, drive = state[PI], state[GAINED], work[CURVATURE], work[SLOPE], work[DRIVE]
    if stencils.size:
        gained[0] += _wall_work(stencils, walls, state, work, h) / weights[0]  # booked to the first point
    if kernel[0]:
        for j in range(pi.size):
            change = h * (curvature[j] - slope[j] + drive[j])
            gained[j] += h * drive[j] * (pi[j] + 0.5 * change)
            pi[j] += change
    else:
        for j in range(pi.size):
            pi[j] += h * (curvature[j] - slope[j])


@helper
def _kick_and_drift(state: Array, work: Array, owed: float, kick: float, drift: float) -> None:
    """The same arithmetic as two `_kick`s and a free drift, in one pass."""
    phi, pi, curvature, slope = state[PHI], state[PI], work[CURVATURE], work[SLOPE]
    for j in range(pi.size):
        force = curvature[j] - slope[j]
        p = pi[j] + owed * force
        p += kick * force
        pi[j] = p
        phi[j] += drift * p


@helper
def _drift(state: Array, damping: Array, stage: int, h: float) -> None:
    phi, pi, lost = state[PHI], state[PI], state[LOST]
    if not damping.size:
        for j in range(pi.size):
            phi[j] += h * pi[j]
        return
    travel, decay = damping[stage, 0], damping[stage, 1]
    for j in range(pi.size):
        before, after = pi[j], pi[j] * decay[j]
        phi[j] += travel[j] * before
        pi[j] = after
        lost[j] += 0.5 * (before - after) * (before + after)


@helper
def _kick_and_damped_drift(state: Array, work: Array, kick: float, travel: Array, decay: Array) -> None:
    """The same arithmetic as a `_kick` without a drive and a `_drift`, in one pass."""
    phi, pi, lost, curvature, slope = state[PHI], state[PI], state[LOST], work[CURVATURE], work[SLOPE]
    for j in range(pi.size):
        before = pi[j] + kick * (curvature[j] - slope[j])
        after = before * decay[j]
        phi[j] += travel[j] * before
        pi[j] = after
        lost[j] += 0.5 * (before - after) * (before + after)


@helper
def _store(state: Array, weights: Array, rows: Any, row: int, has_ledger: bool) -> None:
    phi, pi, phi_out, pi_out = state[PHI], state[PI], rows[0][row], rows[1][row]
    for j in range(phi.size):
        phi_out[j], pi_out[j] = phi[j], pi[j]
    if has_ledger:
        lost = gained = 0.0
        for j in range(phi.size):
            lost += weights[j] * state[LOST, j]
            gained += weights[j] * state[GAINED, j]
        rows[2][row, 0], rows[2][row, 1] = lost, gained


@compiled(
    f"int64({_EQUATION}, {_STEP}, UniTuple(float64, 4), {_TABLE}, {_TABLE}, UniTuple(int64, 2), int64[::1], "
    f"UniTuple({_TABLE}, 3))"
)
def advance(equation: Any, method: Any, clock: Any, state: Array, work: Array, span: Any, marks: Any, rows: Any) -> int:
    """Step over `span`, storing the state in `rows` after each step in `marks`. Returns the step reached.

    The tuples are `splitting`'s Equation, Step, Clock and Rows. It stops short if the field blows up.
    The result does not depend on how a run is cut into calls.
    """
    _, _, drive, weights, stencils = equation
    kicks, drifts, damping, wall_table = method
    unforced = drive[0] == 0 and stencils.size == 0
    plain = unforced and damping.size == 0
    phi, dt, (step, stop) = state[PHI], clock[1], span
    stored, owed = 0, 0.0  # a step's last kick waits, to share a pass with the next step's first
    _forces(equation, wall_table[0, 0], phi, _time(clock, step), work)
    while step < stop and abs(phi[0]) < HUGE:  # each FFT spreads an overflow to every point
        elapsed, walls = 0.0, wall_table[min(step - span[0], len(wall_table) - 1)]
        for stage in range(drifts.size):
            if plain:
                _kick_and_drift(state, work, owed, kicks[stage] * dt, drifts[stage] * dt)
                owed = 0.0
            elif unforced:
                _kick_and_damped_drift(state, work, kicks[stage] * dt, damping[stage, 0], damping[stage, 1])
            else:
                _kick(equation, walls[stage], state, work, kicks[stage] * dt)
                _drift(state, damping, stage, drifts[stage] * dt)
            elapsed = 1.0 if stage == drifts.size - 1 else elapsed + drifts[stage]
            _forces(equation, walls[stage + 1], phi, _time(clock, step + elapsed), work)
        step += 1
        owed = kicks[-1] * dt
        marked = stored < marks.size and step == marks[stored]
        if not plain or step == stop or marked:
            _kick(equation, walls[-1], state, work, owed)
            owed = 0.0
        if marked:
            _store(state, weights, rows, stored, not plain)
            stored += 1
    return step
