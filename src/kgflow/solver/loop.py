"""The compiled time loop of the splitting methods, for any fields on any grid.

Damping belongs to the drift, which solves φ_t = π, π_t = −απ, and time advances with it; V, the drive and the
boundaries belong to the kick. The drift stays linear in π, so each method keeps its order. A bath's noise comes at the
two ends of each step.

After each Laplacian, the rest is done a chunk of points at a time. Threads share out whole chunks, so their number
changes nothing.
"""

from typing import Any

import numpy as np

from kgflow.jit.barrier import NO_PIECE, meet, next_piece, present
from kgflow.jit.compile import compiled
from kgflow.jit.native import call
from kgflow.solver import updates
from kgflow.solver.chunks import (
    BLOCK,
    CLOCK,
    EQUATION,
    HUGE,
    SLOPE,
    STEP,
    TABLE,
    TABULATED,
    UNDAMPED,
    WORKER,
    drift_field,
    kick,
    store,
    time_at,
    warm,
    work_out_decay,
    work_out_terms,
)
from kgflow.solver.codegen import CHUNK
from kgflow.support.arrays import Array


@compiled(
    f"int64({EQUATION}, {STEP}, {CLOCK}, {WORKER}, {TABLE}, {TABLE}, UniTuple(int64, 2), int64[::1], "
    f"UniTuple({BLOCK}, 2))"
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
    (first, stop), dt, kind, arrays = span, clock[1], damping[0], (state, curvature, scratch, np.int64(0))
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
            work_out_terms(equation, state, time_at(clock, step + elapsed), scratch, low, high)
            if closing and not shared:
                kick(equation, before, arrays, kicks[-1] * dt, low, high)
                if temperature:
                    warm(equation, clock, step - 1, np.int64(1), arrays, low, high)
                if marked:
                    store(state, weights, rows, stored, not plain, low, high)
            if opening and plain:
                for field in range(count):
                    phi, pi = state[field, low:high], state[count + field, low:high]
                    updates.kick_and_drift(phi, pi, curvature[field, low:], scratch[SLOPE, field], fused, drift)
            elif opening:
                if temperature and stage == 0:
                    warm(equation, clock, step, np.int64(0), arrays, low, high)
                if not unforced:
                    kick(equation, boundaries, arrays, h, low, high)
                if kind > TABULATED:
                    work_out_decay(damping, clock, step + elapsed, drifts[stage], arrays, low, high)
                for field in range(count):
                    drift_field(kind, decay_table[stage], arrays, field, fused, drift, low, high)
            chunk = next_piece(worker, chunks, chunk)
        meet(gate, workers)
        if not opening:
            return step
        stored += marked
        elapsed, stage = elapsed + drifts[stage], stage + 1
        if stage == drifts.size:
            step, stage, elapsed = step + 1, 0, 0.0
