"""The paper's time stepping: a three-level recurrence whose step changes as it runs."""

from typing import Any

import numpy as np

from kgflow.config.scenario import PaperRun
from kgflow.grid.laplacian.operator import laplacian
from kgflow.grid.periodic import PeriodicAxis
from kgflow.jit.compile import compiled, helper
from kgflow.jit.native import NATIVE
from kgflow.physics.model.problem import Problem
from kgflow.solver.chunks import HUGE
from kgflow.solver.kernels import apply, make_kernel
from kgflow.solver.splitting import BlowUp
from kgflow.solver.stepper import Block, Stepper
from kgflow.studies.paper.setup import clamp
from kgflow.support.arrays import Array, aligned

T, DT, DUE, STEP, CHANGES = range(5)


@helper
def _recur(phi: Array, old: Array, new: Array, work: Array, dt: float) -> None:
    curvature, slope = work[0], work[1]
    for j in range(phi.size):
        new[j] = 2 * phi[j] - old[j] + dt * dt * (curvature[j] - slope[j])


@compiled(
    f"int64({NATIVE}, {NATIVE}, float64[:, ::1], float64[:, ::1], float64[::1], UniTuple(float64, 4), int64, "
    "float64[::1], float64[:, ::1], float64[:, ::1])"
)
def _advance(
    operator: Any,
    slope: Any,
    levels: Array,
    work: Array,
    clock: Array,
    settings: tuple[float, float, float, float],
    steps: int,
    t_out: Array,
    phi_out: Array,
    pi_out: Array,
) -> int:
    """At most `steps` steps, or until the outputs are full. The three time levels take turns in `levels`."""
    end, interval, shortest, longest = settings
    t, dt, due, step = clock[T], clock[DT], clock[DUE], int(clock[STEP])
    stop, stored = step + steps, 0
    while t < end and step < stop and stored < t_out.size and abs(levels[step % 3, 0]) < HUGE:
        phi, new, old = levels[step % 3], levels[(step + 1) % 3], levels[(step + 2) % 3]
        laplacian(operator, phi, clock, work[0])  # a periodic domain reads no boundaries
        apply(slope, phi, t, work[1])
        _recur(phi, old, new, work, dt)
        used = dt
        if step % 20 == 0:
            above_10 = above_100 = False
            for j in range(phi.size):
                above_10 |= abs(phi[j]) > 10
                above_100 |= abs(phi[j]) > 100
            proposed = min(max(dt * (0.7 if above_100 else 0.9 if above_10 else 1.05), shortest), longest)
            # For a 5 % rise rounding decides this test, so the function is compiled in strict arithmetic.
            if abs(proposed - dt) / dt > 0.05:
                dt = proposed
                clock[CHANGES] += 1
        if t >= due or t + dt >= end:
            # The recipe keeps no π. This is the central difference that its recurrence implies.
            rate = 0.5 / used
            for j in range(phi.size):
                phi_out[stored, j], pi_out[stored, j] = phi[j], (new[j] - old[j]) * rate
            t_out[stored] = t
            stored += 1
            due += interval
        t += dt
        step += 1
    clock[T], clock[DT], clock[DUE], clock[STEP] = t, dt, due, step
    return stored


class PaperStepper(Stepper):
    def __init__(self, problem: Problem, run: PaperRun) -> None:
        super().__init__(problem)
        grid, time, potential = problem.grid, problem.scenario.time, problem.one_field_potential
        assert isinstance(grid, PeriodicAxis)
        self.operator = tuple(grid.library_operator())
        self.slope = tuple(make_kernel(problem.potential.slopes, grid.place))
        self.state = aligned(3 * grid.points).reshape(3, -1)
        self.work = aligned(2 * grid.points).reshape(2, -1)
        self.adaptive = run.adaptive
        self.first_dt = dt = clamp(run.dt, grid)
        interval = time.end / (time.snapshots - 1)
        bounds = (clamp(0, grid), clamp(np.inf, grid)) if run.adaptive else (dt, dt)
        self.settings = (time.end, interval, *bounds)
        self.clock = np.array([0.0, dt, interval, 0.0, 0.0])
        force = grid.laplacian(problem.phi) - potential.slope(problem.phi, grid.x)
        self.state[0], self.state[2] = problem.phi, problem.phi - dt * problem.pi + dt**2 / 2 * force

    @property
    def time(self) -> float:
        return float(self.clock[T])

    @property
    def done(self) -> bool:
        return self.time >= self.settings[0]

    @property
    def capacity(self) -> int:
        return self.problem.scenario.time.snapshots + 1

    def advance(self) -> Block:
        t = np.empty(self.rows)
        phi, pi = np.empty((2, self.rows, self.problem.grid.points))
        n = _advance(
            self.operator, self.slope, self.state, self.work, self.clock, self.settings, self.evaluations, t, phi, pi
        )
        if not np.abs(self.state).max() < HUGE:
            raise BlowUp(self.time)
        return Block(t[:n], phi[:n, None], pi[:n, None], np.zeros(n), np.zeros(n))

    def attrs(self) -> dict[str, Any]:
        steps, changes = int(self.clock[STEP]), int(self.clock[CHANGES])
        return {
            "integrator": "paper",
            "dt": self.first_dt,
            "steps": steps,
            "dt_changes": changes,
            "adaptive": int(self.adaptive),
        }
