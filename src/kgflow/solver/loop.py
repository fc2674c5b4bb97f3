"""The compiled time loop of the splitting methods.

Damping belongs to the drift, which solves φ_t = π, π_t = −απ exactly, and time advances with it; the drive
belongs to the kick. The drift stays linear in π, so each method keeps its order.
"""

from typing import Any, NamedTuple

from kgflow.solver.kernels import KERNEL, apply
from kgflow.solver.spectral import OPERATOR, laplacian
from kgflow.support.arrays import Array
from kgflow.support.jit import compiled, helper

HUGE = 1e100
# Rows of the state, then of the work array.
PHI, PI, LOST, GAINED = range(4)
CURVATURE, SLOPE, DRIVE = range(3)


class Clock(NamedTuple):
    """Step n starts at origin + n·dt. The drive is never read before `earliest` or after `latest`."""

    origin: float
    dt: float
    earliest: float
    latest: float


@helper
def _time(clock: Any, steps: float) -> float:
    origin, dt, earliest, latest = clock
    return min(max(origin + steps * dt, earliest), latest)


@helper
def _forces(operator: Any, slope: Any, drive: Any, phi: Array, t: float, work: Array) -> None:
    laplacian(operator, phi, work[CURVATURE])
    apply(slope, phi, t, work[SLOPE])
    if drive[0]:
        apply(drive, phi, t, work[DRIVE])


@helper
def _kick(state: Array, work: Array, h: float, driven: bool) -> None:
    pi, gained, curvature, slope, drive = state[PI], state[GAINED], work[CURVATURE], work[SLOPE], work[DRIVE]
    if driven:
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
def _damped_drift(state: Array, travel: Array, decay: Array) -> None:
    phi, pi, lost = state[PHI], state[PI], state[LOST]
    for j in range(pi.size):
        before, after = pi[j], pi[j] * decay[j]
        phi[j] += travel[j] * before
        pi[j] = after
        lost[j] += 0.5 * (before - after) * (before + after)


@compiled(
    f"UniTuple(int64, 2)({OPERATOR}, {KERNEL}, {KERNEL}, float64[::1], float64[::1], float64[:, :, ::1], "
    "UniTuple(float64, 4), float64[:, ::1], float64[:, ::1], int64, int64, int64[::1], "
    "float64[:, ::1], float64[:, ::1], float64[:, ::1])"
)
def advance(
    operator: Any,
    slope: Any,
    drive: Any,
    kicks: Array,
    drifts: Array,
    damping: Array,
    clock: Any,
    state: Array,
    work: Array,
    step: int,
    stop: int,
    marks: Any,
    phi_out: Array,
    pi_out: Array,
    ledger_out: Array,
) -> tuple[int, int]:
    """Step from `step` to `stop`, storing each of the rising `marks`. Returns the step reached and rows stored.

    `damping` is (drifts, 2, points): each drift's travel and decay; empty without damping.
    It stops short if the field blows up. The result does not depend on how a run is cut into calls.
    """
    driven, plain = drive[0] != 0, drive[0] == 0 and damping.size == 0
    phi, pi, dt = state[PHI], state[PI], clock[1]
    stored, owed = 0, 0.0  # a step's last kick waits, to share a pass with the next step's first
    _forces(operator, slope, drive, phi, _time(clock, step), work)
    while step < stop and abs(phi[0]) < HUGE:  # each FFT spreads an overflow to every point
        elapsed = 0.0
        for stage in range(drifts.size):
            if plain:
                _kick_and_drift(state, work, owed, kicks[stage] * dt, drifts[stage] * dt)
                owed = 0.0
            else:
                _kick(state, work, kicks[stage] * dt, driven)
                if damping.size:
                    _damped_drift(state, damping[stage, 0], damping[stage, 1])
                else:
                    _kick_and_drift(state, work, 0.0, 0.0, drifts[stage] * dt)
            elapsed = 1.0 if stage == drifts.size - 1 else elapsed + drifts[stage]
            _forces(operator, slope, drive, phi, _time(clock, step + elapsed), work)
        step += 1
        owed = kicks[-1] * dt
        marked = stored < marks.size and step == marks[stored]
        if not plain or step == stop or marked:
            _kick(state, work, owed, driven)
            owed = 0.0
        if marked:
            for j in range(phi.size):
                phi_out[stored, j], pi_out[stored, j] = phi[j], pi[j]
            if not plain:
                lost = gained = 0.0
                for j in range(phi.size):
                    lost += state[LOST, j]
                    gained += state[GAINED, j]
                ledger_out[stored, 0], ledger_out[stored, 1] = lost, gained
            stored += 1
    return step, stored
