"""What the compiled time loops do to one chunk of points.

The state's rows are the fields, their rates, and the energy lost and gained. `arrays` are the state, each field's
Laplacian, a thread's scratch space, and the point at which those Laplacians begin.
"""

from typing import Any

from kgflow.jit.compile import helper, inlined
from kgflow.jit.native import NATIVE
from kgflow.solver import updates
from kgflow.solver.codegen import CHUNK
from kgflow.solver.kernels import apply_to_part
from kgflow.solver.noise import scrambled
from kgflow.support.arrays import Array

HUGE = 1e100
LOST, GAINED = -2, -1  # rows of the state
# A thread's scratch space has these parts, each with a row for each field.
SLOPE, DRIVE, POWER, RATE, TRAVEL, DECAY, BEND, PARTS = 0, 1, 2, 3, 6, 7, 8, 9
UNDAMPED, TABULATED, STEADY, CHANGING = range(4)  # how the damping is worked out

VECTOR, TABLE, BLOCK, _BLOCKS = "float64[::1]", "float64[:, ::1]", "float64[:, :, ::1]", "float64[:, :, :, ::1]"
_BOUNDARY_WORK = f"Tuple((int64[::1], int64[:, ::1], {TABLE}))"
_DAMPING = f"Tuple((int64, boolean, {NATIVE}))"
EQUATION = f"Tuple(({NATIVE}, {NATIVE}, {NATIVE}, {_DAMPING}, float64, {VECTOR}, {_BOUNDARY_WORK}))"
STEP = f"Tuple(({VECTOR}, {VECTOR}, {_BLOCKS}, {_BLOCKS}))"
CLOCK = "Tuple((float64, float64, float64, float64, int64))"
WORKER = f"Tuple((int64, int64, int64[:, ::1], {BLOCK}))"


@inlined
def time_at(clock: Any, steps: float) -> float:
    origin, dt, earliest, latest, _ = clock
    return min(max(origin + steps * dt, earliest), latest)


@inlined
def work_out_terms(equation: Any, state: Array, t: float, scratch: Array, low: int, high: int) -> None:
    slope, drive, power = equation[0], equation[1], equation[2]
    apply_to_part(slope, state, t, scratch[SLOPE], low, high - low)
    if drive[0]:
        apply_to_part(drive, state, t, scratch[DRIVE], low, high - low)
    if power[0]:
        apply_to_part(power, state, t, scratch[POWER], low, high - low)


@helper
def _book_boundary_work(equation: Any, boundaries: Array, arrays: Any, h: float, low: int) -> None:
    """Adds the boundaries' work in a kick of length h. `boundaries` has each boundary's value, then each one's rate."""
    (state, curvature, scratch, origin), weights, (starts, entries, factors) = arrays, equation[5], equation[6]
    count = len(curvature)
    for entry in range(starts[low // CHUNK], starts[low // CHUNK + 1]):
        field, boundary, j = entries[entry, 0], entries[entry, 1], entries[entry, 2]
        force = curvature[field, j - origin] - scratch[SLOPE, field, j - low] + scratch[DRIVE, field, j - low]
        tension = factors[entry, 0] * state[field, j] + factors[entry, 2] * boundaries[field, boundary]
        power = tension * boundaries[field, boundaries.shape[1] // 2 + boundary]
        power += factors[entry, 1] * (state[count + field, j] + 0.5 * h * force) * boundaries[field, boundary]
        state[GAINED, j] += h * power / weights[j]


@helper
def kick(equation: Any, boundaries: Array, arrays: Any, h: float, low: int, high: int) -> None:
    state, curvature, scratch, origin = arrays
    count, gained = len(curvature), state[GAINED, low:high]
    if equation[6][1].size:
        _book_boundary_work(equation, boundaries, arrays, h, low)
    if equation[2][0]:
        updates.add(gained, scratch[POWER, 0], h)
    for field in range(count):
        pi, bend, slope = state[count + field, low:high], curvature[field, low - origin :], scratch[SLOPE, field]
        if equation[1][0]:
            updates.driven_kick(pi, bend, slope, scratch[DRIVE, field], gained, h)
        else:
            updates.kick(pi, bend, slope, h)


@helper
def work_out_decay(damping: Any, clock: Any, start: float, share: float, arrays: Any, low: int, high: int) -> None:
    """Computes the decay for a drift from `start` steps on, over this share of a step."""
    (kind, is_uniform, kernel), (state, curvature, scratch, _) = damping, arrays
    distinct, h = 1 if is_uniform else high - low, share * clock[1]
    for node in range(3 if kind == CHANGING else 1):
        apply_to_part(
            kernel, state, time_at(clock, start + share * updates.NODES[node]), scratch[RATE + node], low, distinct
        )
    for field in range(len(curvature)):
        rate, travel, decay = scratch[RATE, field, :distinct], scratch[TRAVEL, field], scratch[DECAY, field]
        if kind == CHANGING:
            updates.changing_decay(rate, scratch[RATE + 1, field], scratch[RATE + 2, field], h, travel, decay)
        else:
            updates.steady_decay(rate, h, travel, decay)
        first_travel, first_decay = travel[0], decay[0]
        for j in range(distinct, high - low):
            travel[j], decay[j] = first_travel, first_decay


@helper
def warm(equation: Any, clock: Any, step: int, half: int, arrays: Any, low: int, high: int) -> None:
    """Adds the noise at the start (0) or the end (1) of a step."""
    (state, curvature, scratch, _), temperature, weights = arrays, equation[4], equation[5]
    count, key = len(curvature), scrambled(clock[4], 2 * step + half)
    apply_to_part(equation[3][2], state, time_at(clock, step + half), scratch[RATE], low, high - low)
    for field in range(count):
        pi, first = state[count + field, low:high], field * state.shape[1] + low
        updates.warm(pi, state[GAINED, low:], scratch[RATE, field], weights[low:], temperature, clock[1], key, first)


@inlined
def drift_field(
    kind: int, table: Array, arrays: Any, field: int, kicks: Any, drift: float, low: int, high: int
) -> None:
    """A damped one may include the two `kicks` before it, if there is no drive."""
    state, curvature, scratch, origin = arrays
    phi, pi, lost = state[field, low:high], state[len(curvature) + field, low:high], state[LOST, low:]
    if kind == UNDAMPED:
        updates.add(phi, pi, drift)
        return
    travel = table[field, 0, low:] if kind == TABULATED else scratch[TRAVEL, field]
    decay = table[field, 1, low:] if kind == TABULATED else scratch[DECAY, field]
    if kicks[0] or kicks[1]:
        updates.kick_and_damped_drift(
            phi, pi, curvature[field, low - origin :], scratch[SLOPE, field], kicks, lost, travel, decay
        )
    else:
        updates.damped_drift(phi, pi, lost, travel, decay)


@helper
def store(state: Array, weights: Array, rows: Any, row: int, has_ledger: bool, low: int, high: int) -> None:
    snapshots, ledger = rows
    for line in range(len(state) - 2):
        source, target = state[line, low:high], snapshots[row, line, low:]
        for j in range(source.size):
            target[j] = source[j]
    if has_ledger:
        lost = gained = 0.0
        for j in range(low, high):
            lost += weights[j] * state[LOST, j]
            gained += weights[j] * state[GAINED, j]
        ledger[row, low // CHUNK, 0], ledger[row, low // CHUNK, 1] = lost, gained
