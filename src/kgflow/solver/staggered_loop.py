"""The compiled time loop for a lattice or an expanding universe. It takes the same substeps as `loop.py`.

There a chunk's drift follows its kick at once. Here it must wait: a lattice's next chunk still needs the old field, and
Friedmann's equation needs sums over all the chunks. So each drift is made just before the next force. On a lattice it
runs a few chunks ahead of that force, and the fields pass through the cache once a substep.

Each thread has a fixed run of chunks, and sums are taken chunk by chunk, so the number of threads changes nothing.
"""

from typing import Any

import numpy as np

from kgflow.grid.laplacian import three_point
from kgflow.jit.barrier import meet, present
from kgflow.jit.compile import compiled, helper
from kgflow.jit.native import call
from kgflow.solver import scale_factor, updates
from kgflow.solver.chunks import (
    BEND,
    BLOCK,
    CLOCK,
    EQUATION,
    HUGE,
    POWER,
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
from kgflow.solver.kernels import apply_to_part
from kgflow.support.arrays import Array

HEIGHTS, BENDS, OVERFLOWS, SUMS = range(4)  # the columns of what each chunk reports
_WATCHED = 64  # one site in so many is checked for an overflow, which spreads by a site in each substep


@helper
def _drift(equation: Any, method: Any, clock: Any, arrays: Any, due: Any, chunk: int) -> None:
    """`due` has the drift's number, the time in steps at which it starts, and its travel and decay if undamped."""
    state, damping, (stage, start, travel, decay) = arrays[0], equation[3], due
    count, low, high = len(arrays[1]), chunk * CHUNK, min((chunk + 1) * CHUNK, state.shape[1])
    if damping[0] > TABULATED:
        work_out_decay(damping, clock, start, method[1][stage], arrays, low, high)
    for field in range(count):
        phi, pi = state[field, low:high], state[count + field, low:high]
        if damping[0] != UNDAMPED:
            drift_field(damping[0], method[2][stage], arrays, field, (0.0, 0.0), travel, low, high)
        elif decay == 1:
            updates.add(phi, pi, travel)
        else:
            updates.uniform_drift(phi, pi, travel, decay)


@helper
def _report(universe: Any, arrays: Any, sums: Array, low: int, high: int) -> None:
    state, curvature, scratch, _ = arrays
    sums[HEIGHTS] = sums[OVERFLOWS] = 0.0
    for field in range(len(curvature)):
        for j in range(low, high, _WATCHED):
            sums[OVERFLOWS] += not abs(state[field, np.uint64(j)]) < HUGE
    if universe[0] == scale_factor.FRIEDMANN:
        apply_to_part(universe[3], state, 0.0, scratch[POWER], low, high - low)
        sums[HEIGHTS] = updates.total(scratch[POWER, 0, : high - low])


@helper
def _force_on_sites(lattice: Any, arrays: Any, values: Array, weights: Any, direct: bool, high: int) -> float:
    """Makes both kicks if `direct`, or else leaves the whole force in place of the Laplacian. Returns Σφ∇²φ."""
    (state, force, scratch, low), total = arrays, 0.0
    for field in range(len(force)):
        target, slope = state[len(force) + field, low:high], scratch[SLOPE, field, : high - low]
        if not direct:  # a kick of unit length, from rest, gives the force
            target, weights = force[field, : high - low], (weights[0], weights[1], 1.0, 0.0)
            updates.clear(target)
        total += three_point.kick_sites(lattice, field, state[field], values[field], slope, target, weights, low)
        if not direct:
            updates.clear(slope)
    return total


@helper
def _force_on_points(universe: Any, arrays: Any, factors: Any, unforced: bool, low: int, high: int) -> float:
    """Puts the `factors` into the force's terms, unless the kicks do that. Returns Σφ∇²φ if that is needed."""
    (state, curvature, scratch, _), total = arrays, 0.0
    for field in range(len(curvature)):
        if universe[0] == scale_factor.FRIEDMANN:
            total += updates.dot(state[field, low:high], curvature[field, low:])
        if not unforced:
            updates.scale(curvature[field, low:high], factors[0])
            updates.scale(scratch[SLOPE, field], factors[1])
    return total


@helper
def _kicks(equation: Any, boundaries: Array, arrays: Any, factors: Any, kicks: Any, low: int, high: int) -> None:
    """With a drive or any other work, the `factors` are already in the forces."""
    state, curvature, scratch, origin = arrays
    if equation[1][0] or equation[2][0] or equation[6][1].size:
        kick(equation, boundaries, arrays, kicks[0] + kicks[1], low, high)
        return
    for field in range(len(curvature)):
        pi, bend = state[len(curvature) + field, low:high], curvature[field, low - origin :]
        updates.scaled_kicks(pi, bend, scratch[SLOPE, field], factors, kicks)


@compiled(
    f"int64({EQUATION}, {STEP}, {CLOCK}, {WORKER}, {TABLE}, {TABLE}, UniTuple(int64, 2), int64[::1], "
    f"UniTuple({BLOCK}, 2), {three_point.SIGNATURE}, {scale_factor.SIGNATURE}, UniTuple({TABLE}, 2))"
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
    lattice: Any,
    universe: Any,
    tables: Any,
) -> int:
    """As `loop.advance`, with LatticeTables and a Universe.

    The `tables` are room for each chunk's sums, and for u and u′ at each of the `marks` and at the end.
    """
    _, drive, power, damping, temperature, weights, boundary_work = equation
    kicks, drifts, _, boundary_table = method
    (rank, gate, operators, scratch), (sums, history), (first, stop), dt = worker, tables, span, clock[1]
    workers, count, points, is_lattice = present(gate), len(curvature), state.shape[1], lattice[0].size > 0
    unforced = drive[0] == 0 and power[0] == 0 and boundary_work[1].size == 0

    # The drift is `lead` chunks ahead. The chunks at the ends of a thread's run are its neighbours' too, and go first.
    mine, beyond = rank * len(sums) // workers, (rank + 1) * len(sums) // workers
    lead = points // lattice[0][lattice[3]] // CHUNK + 2 if is_lattice else len(sums)
    u, rate = universe[5][0], universe[5][1]
    step, stage, elapsed, stored = first, 0, 0.0, np.int64(0)
    due, has_drift = (np.int64(0), 0.0, 0.0, 1.0), False
    while True:
        closing, opening = stage == 0 and step > first, step < stop
        marked = closing and stored < marks.size and step == marks[stored]
        shared = closing and opening and unforced and not (marked or temperature)
        before = boundary_table[min(max(step - first - 1, 0), len(boundary_table) - 1), -1]
        boundaries = boundary_table[min(step - first, len(boundary_table) - 1), stage]
        values, t = before if closing else boundaries, time_at(clock, step + elapsed)
        lengths = (kicks[-1] * dt if closing else 0.0, kicks[stage] * dt if opening else 0.0)
        a = scale_factor.scale_factor(universe, u, state, t, scratch[POWER, 0])
        factors = (1.0, a * a) if universe[1] else (1 / (a * a), 1.0)
        of_kicks = (1.0, 1.0) if is_lattice else factors  # those that are not yet in the force
        direct = unforced and (shared or stage > 0)  # nothing comes between the force and its kicks

        arrays = (state, curvature, scratch, np.int64(0))
        for chunk in range(mine, beyond if has_drift else mine):
            if not mine + lead <= chunk < beyond - lead:
                _drift(equation, method, clock, arrays, due, chunk)
        meet(gate, workers)
        for field in range(0 if is_lattice else count):
            call(operators[field, 0], (state[field], curvature[field], points, values[field], operators[field, 1]))

        for chunk in range(mine, beyond):
            low, high = chunk * CHUNK, min((chunk + 1) * CHUNK, points)
            if is_lattice:
                arrays = (state, scratch[BEND], scratch, np.int64(low))
                if has_drift and chunk + lead < beyond - lead:
                    _drift(equation, method, clock, arrays, due, chunk + lead)
            work_out_terms(equation, state, t, scratch, low, high)
            _report(universe, arrays, sums[chunk], low, high)
            if is_lattice:
                sums[chunk, BENDS] = _force_on_sites(lattice, arrays, values, factors + lengths, direct, high)
            else:
                sums[chunk, BENDS] = _force_on_points(universe, arrays, factors, unforced, low, high)
            if is_lattice and direct:
                continue
            if closing and not shared:
                _kicks(equation, before, arrays, of_kicks, (lengths[0], 0.0), low, high)
                if temperature:
                    warm(equation, clock, step - 1, np.int64(1), arrays, low, high)
                if marked:
                    store(state, weights, rows, stored, weights.size > 0, low, high)
            if opening:
                if temperature and stage == 0:
                    warm(equation, clock, step, np.int64(0), arrays, low, high)
                _kicks(equation, boundaries, arrays, of_kicks, (lengths[0] if shared else 0.0, lengths[1]), low, high)
        meet(gate, workers)

        heights = bends = overflows = 0.0
        for chunk in range(len(sums)):
            heights, bends = heights + sums[chunk, HEIGHTS], bends + sums[chunk, BENDS]
            overflows += sums[chunk, OVERFLOWS]
        if overflows:
            return step
        push = scale_factor.acceleration(universe, a, heights, bends)
        rate += lengths[0] * push
        if rank == 0 and (marked or not opening):
            history[0, stored], history[1, stored] = u, rate
            history[0, -1], history[1, -1] = u, rate
        if not opening:
            return step
        rate += lengths[1] * push

        travel, decay = scale_factor.coasting(u, rate, drifts[stage] * dt)
        if universe[0] == scale_factor.PRESCRIBED and damping[0] == UNDAMPED:
            travel, decay = scale_factor.prescribed_coasting(
                universe, state, clock, step + elapsed, drifts[stage], scratch
            )
        due, has_drift, u = (np.int64(stage), step + elapsed, travel, decay), True, u + drifts[stage] * dt * rate
        stored += marked
        elapsed, stage = elapsed + drifts[stage], stage + 1
        if stage == drifts.size:
            step, stage, elapsed = step + 1, 0, 0.0
