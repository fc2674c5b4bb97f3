"""The compiled time loop of the splitting methods, for any fields on any grid.

Damping belongs to the drift, which solves φ_t = π, π_t = −απ, and time advances with it; V, the drive and the
boundaries belong to the kick. The drift stays linear in π, so each method keeps its order. A bath's noise comes at the
two ends of each step.

The state's rows are the fields, their rates, and the energy lost and gained. After each Laplacian, the rest is done a
chunk of points at a time. Threads share out whole chunks, so their number changes nothing.
"""

from typing import Any

import numpy as np

from kgflow.jit.barrier import NO_PIECE, meet, next_piece, present
from kgflow.jit.compile import compiled, helper, inlined
from kgflow.jit.native import NATIVE, call
from kgflow.solver import updates
from kgflow.solver.codegen import CHUNK
from kgflow.solver.kernels import apply_to_part
from kgflow.solver.noise import scrambled
from kgflow.support.arrays import Array

HUGE = 1e100
LOST, GAINED = -2, -1  # rows of the state
# A thread's scratch space has these parts, each with a row for each field.
SLOPE, DRIVE, POWER, RATE, TRAVEL, DECAY, PARTS = 0, 1, 2, 3, 6, 7, 8
UNDAMPED, TABULATED, STEADY, CHANGING = range(4)  # how the damping is worked out

_ROW, _TABLE, _BLOCK, _BLOCKS = "float64[::1]", "float64[:, ::1]", "float64[:, :, ::1]", "float64[:, :, :, ::1]"
_BOUNDARY_WORK = f"Tuple((int64[::1], int64[:, ::1], {_TABLE}))"
_DAMPING = f"Tuple((int64, boolean, {NATIVE}))"
_EQUATION = f"Tuple(({NATIVE}, {NATIVE}, {NATIVE}, {_DAMPING}, float64, {_ROW}, {_BOUNDARY_WORK}))"
_STEP = f"Tuple(({_ROW}, {_ROW}, {_BLOCKS}, {_BLOCKS}))"
_CLOCK = "Tuple((float64, float64, float64, float64, int64))"
_WORKER = f"Tuple((int64, int64, int64[:, ::1], {_BLOCK}))"


@inlined
def _time(clock: Any, steps: float) -> float:
    origin, dt, earliest, latest, _ = clock
    return min(max(origin + steps * dt, earliest), latest)


@inlined
def _work_out_terms(equation: Any, state: Array, t: float, scratch: Array, low: int, high: int) -> None:
    slope, drive, power = equation[0], equation[1], equation[2]
    apply_to_part(slope, state, t, scratch[SLOPE], low, high - low)
    if drive[0]:
        apply_to_part(drive, state, t, scratch[DRIVE], low, high - low)
    if power[0]:
        apply_to_part(power, state, t, scratch[POWER], low, high - low)


@helper
def _book_boundary_work(equation: Any, boundaries: Array, arrays: Any, h: float, low: int) -> None:
    """Adds the boundaries' work in a kick of length h. `boundaries` has each boundary's value, then each one's rate."""
    (state, curvature, scratch), weights, (starts, entries, factors) = arrays, equation[5], equation[6]
    count = len(curvature)
    for entry in range(starts[low // CHUNK], starts[low // CHUNK + 1]):
        field, boundary, j = entries[entry, 0], entries[entry, 1], entries[entry, 2]
        force = curvature[field, j] - scratch[SLOPE, field, j - low] + scratch[DRIVE, field, j - low]
        power = factors[entry, 0] * state[field, j] * boundaries[field, boundaries.shape[1] // 2 + boundary]
        power += factors[entry, 1] * (state[count + field, j] + 0.5 * h * force) * boundaries[field, boundary]
        state[GAINED, j] += h * power / weights[j]


@helper
def _kick(equation: Any, boundaries: Array, arrays: Any, h: float, low: int, high: int) -> None:
    state, curvature, scratch = arrays
    count, gained = len(curvature), state[GAINED, low:high]
    if equation[6][1].size:
        _book_boundary_work(equation, boundaries, arrays, h, low)
    if equation[2][0]:
        updates.add(gained, scratch[POWER, 0], h)
    for field in range(count):
        pi, bend, slope = state[count + field, low:high], curvature[field, low:], scratch[SLOPE, field]
        if equation[1][0]:
            updates.driven_kick(pi, bend, slope, scratch[DRIVE, field], gained, h)
        else:
            updates.kick(pi, bend, slope, h)


@helper
def _work_out_decay(damping: Any, clock: Any, start: float, share: float, arrays: Any, low: int, high: int) -> None:
    """Computes the decay for a drift from `start` steps on, over this share of a step."""
    (kind, is_uniform, kernel), (state, curvature, scratch) = damping, arrays
    distinct, h = 1 if is_uniform else high - low, share * clock[1]
    for node in range(3 if kind == CHANGING else 1):
        apply_to_part(
            kernel, state, _time(clock, start + share * updates.NODES[node]), scratch[RATE + node], low, distinct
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
def _warm(equation: Any, clock: Any, step: int, half: int, arrays: Any, low: int, high: int) -> None:
    """Adds the noise at the start (0) or the end (1) of a step."""
    (state, curvature, scratch), temperature, weights = arrays, equation[4], equation[5]
    count, key = len(curvature), scrambled(clock[4], 2 * step + half)
    apply_to_part(equation[3][2], state, _time(clock, step + half), scratch[RATE], low, high - low)
    for field in range(count):
        pi, first = state[count + field, low:high], field * state.shape[1] + low
        updates.warm(pi, state[GAINED, low:], scratch[RATE, field], weights[low:], temperature, clock[1], key, first)


@inlined
def _drift(kind: int, table: Array, arrays: Any, field: int, kicks: Any, drift: float, low: int, high: int) -> None:
    """A damped one may include the two `kicks` before it, if there is no drive."""
    state, curvature, scratch = arrays
    phi, pi, lost = state[field, low:high], state[len(curvature) + field, low:high], state[LOST, low:]
    if kind == UNDAMPED:
        updates.add(phi, pi, drift)
        return
    travel = table[field, 0, low:] if kind == TABULATED else scratch[TRAVEL, field]
    decay = table[field, 1, low:] if kind == TABULATED else scratch[DECAY, field]
    if kicks[0] or kicks[1]:
        updates.kick_and_damped_drift(
            phi, pi, curvature[field, low:], scratch[SLOPE, field], kicks, lost, travel, decay
        )
    else:
        updates.damped_drift(phi, pi, lost, travel, decay)


@helper
def _store(state: Array, weights: Array, rows: Any, row: int, has_ledger: bool, low: int, high: int) -> None:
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


@compiled(
    f"int64({_EQUATION}, {_STEP}, {_CLOCK}, {_WORKER}, {_TABLE}, {_TABLE}, UniTuple(int64, 2), int64[::1], "
    f"UniTuple({_BLOCK}, 2))"
)
def advance(
    equation: Any,
    method: Any,
    clock: Any,
    worker: Any,
    state: Array,
    curvature: Array,
    span: Any,
    marks: Any,
    rows: Any,
) -> int:
    """Step over `span`, storing the state in `rows` after each step in `marks`. Returns the step reached.

    The tuples are an Equation, a Step, a Clock, a Thread and Rows. It stops short if the field blows up.
    """
    _, drive, power, damping, temperature, weights, boundary_work = equation
    kicks, drifts, decay_table, boundary_table = method
    rank, gate, operators, scratch = worker
    workers = present(gate)
    worker = (gate, rank, workers)
    (first, stop), dt, kind, arrays = span, clock[1], damping[0], (state, curvature, scratch)
    count, points = curvature.shape
    chunks = (points + CHUNK - 1) // CHUNK
    unforced = drive[0] == 0 and power[0] == 0 and boundary_work[1].size == 0
    plain = unforced and kind == UNDAMPED
    step, stage, elapsed, stored = first, 0, 0.0, np.int64(0)  # for each literal, Numba would compile a helper anew
    while True:
        # The force between two steps closes the one and opens the other.
        closing, opening = stage == 0 and step > first, step < stop
        marked = closing and stored < marks.size and step == marks[stored]
        shared = closing and opening and unforced and not (marked or temperature)  # then its two kicks share a pass
        before = boundary_table[min(max(step - first - 1, 0), len(boundary_table) - 1), -1]
        boundaries = boundary_table[min(step - first, len(boundary_table) - 1), stage]
        for field in range(count):
            if not abs(state[field, 0]) < HUGE:  # each FFT spreads an overflow to every point
                return step
        for field in range(count):
            values = before[field] if closing else boundaries[field]
            call(operators[field, 0], (state[field], curvature[field], points, values, operators[field, 1]))

        h, drift = kicks[stage] * dt, drifts[stage] * dt
        fused = (kicks[-1] * dt if shared else 0.0, h if unforced else 0.0)
        chunk = next_piece(worker, chunks, np.int64(NO_PIECE))
        while chunk != NO_PIECE:
            low, high = chunk * CHUNK, min((chunk + 1) * CHUNK, points)
            _work_out_terms(equation, state, _time(clock, step + elapsed), scratch, low, high)
            if closing and not shared:
                _kick(equation, before, arrays, kicks[-1] * dt, low, high)
                if temperature:
                    _warm(equation, clock, step - 1, np.int64(1), arrays, low, high)
                if marked:
                    _store(state, weights, rows, stored, not plain, low, high)
            if opening and plain:
                for field in range(count):
                    phi, pi = state[field, low:high], state[count + field, low:high]
                    updates.kick_and_drift(phi, pi, curvature[field, low:], scratch[SLOPE, field], fused, drift)
            elif opening:
                if temperature and stage == 0:
                    _warm(equation, clock, step, np.int64(0), arrays, low, high)
                if not unforced:
                    _kick(equation, boundaries, arrays, h, low, high)
                if kind > TABULATED:
                    _work_out_decay(damping, clock, step + elapsed, drifts[stage], arrays, low, high)
                for field in range(count):
                    _drift(kind, decay_table[stage], arrays, field, fused, drift, low, high)
            chunk = next_piece(worker, chunks, chunk)
        meet(gate, workers)
        if not opening:
            return step
        stored += marked
        elapsed, stage = elapsed + drifts[stage], stage + 1
        if stage == drifts.size:
            step, stage, elapsed = step + 1, 0, 0.0
