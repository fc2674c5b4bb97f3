"""Steps of a splitting method, taken by the compiled loop."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from kgflow.errors import SimulationError
from kgflow.grid.base import Operator
from kgflow.jit.threads import ThreadPool, threads_for
from kgflow.physics.model.problem import Problem
from kgflow.solver import loop
from kgflow.solver.boundary_stages import BoundaryStages
from kgflow.solver.chunks import GAINED, HUGE, LOST, TABULATED
from kgflow.solver.codegen import CHUNK
from kgflow.solver.equation import equation_of, workers_of
from kgflow.solver.integrators import Integrator
from kgflow.solver.noise import key_of, skipped
from kgflow.solver.substeps import DriveSurvey, inset, varies_in_time
from kgflow.support.arrays import Array, Indices, aligned

_SURVEYED_STEPS = 4096  # at a time, and always the same ones, so that a resumed run cuts its steps alike


class BlowUp(SimulationError):
    """The field became infinite at about the time `t`. `result` is the run until then, if it was kept."""

    result: Any = None

    def __init__(self, t: float) -> None:
        self.t = float(t)
        super().__init__(t)

    def __str__(self) -> str:
        return (
            f"the field blew up at t = {self.t:.6g}; check that V is bounded below and defined wherever φ goes, "
            "or shorten solver.dt."
        )


class SplittingStep(NamedTuple):
    kicks: Array
    drifts: Array
    decay: Array  # (drifts, fields, 2, points): `updates.steady_decay` of each drift, if that is tabulated
    boundaries: BoundaryStages


class Clock(NamedTuple):
    """Step n starts at origin + n·dt. No term is read before `earliest` or after `latest`."""

    origin: float
    dt: float
    earliest: float = -math.inf
    latest: float = math.inf
    noise: int = 0  # with a step's number, this decides its noise


class Rows(NamedTuple):
    """Room for the loop to store snapshots in."""

    snapshots: Array  # (rows, fields and then rates, points)
    ledger: Array  # (rows, chunks, 2): the energy lost and gained

    @classmethod
    def empty(cls, count: int, problem: Problem) -> "Rows":
        points = problem.grid.points
        return cls(np.empty((count, 2 * len(problem.grids), points)), np.zeros((count, -(-points // CHUNK), 2)))

    def part(self, first: int, last: int) -> "Rows":
        return Rows(self.snapshots[first:last], self.ledger[first:last])

    def states(self, problem: Problem) -> Array:
        """(2, rows, fields, *space)."""
        return self.snapshots.reshape(-1, *problem.state.shape).swapaxes(0, 1)


class Splitting:
    """A problem's state, and the equation that moves it. With a `tolerance`, steps are cut to follow its changes."""

    def __init__(
        self, problem: Problem, method: Integrator, tolerance: float | None = None, threads: int | None = None
    ) -> None:
        count, points = len(problem.grids), problem.grid.points
        self.problem, self.method = problem, method
        self.state = aligned((2 * count + 2) * points).reshape(-1, points)
        self.state[:LOST] = problem.state.reshape(-1, points)
        is_lattice = problem.grid.is_lattice  # whose loop works out the Laplacian chunk by chunk
        self.curvature = aligned(count * (1 if is_lattice else points)).reshape(count, -1)
        self.equation = equation_of(problem)
        self.pool = ThreadPool(threads or threads_for(problem.grid.shape))
        unused = [Operator(0, np.zeros(1))] * self.pool.size
        # These are kept, since the threads hold their addresses.
        self.operators = [unused if is_lattice else grid.operators(self.pool) for grid in problem.grids]
        self.workers = workers_of(self.pool, self.operators)
        self.staggered = None
        if is_lattice or problem.expansion:
            from kgflow.solver.staggered import Staggered  # which compiles its loop

            self.staggered = Staggered(problem)
        self.kicks, self.drifts = np.array(method.kicks), np.array(method.drifts)
        self.survey = None
        if tolerance and varies_in_time(problem):
            impulse = (float(np.ptp(problem.state[0])) + float(np.abs(problem.state[1]).max())) / 100
            self.survey = DriveSurvey(problem, method, tolerance, impulse)

    @property
    def present(self) -> Array:
        """(2, fields, *space)."""
        return self.state[:LOST].reshape(self.problem.state.shape)

    def _decay_table(self, dt: float) -> Array:
        if self.equation.damping[0] != TABULATED:
            return np.empty((len(self.drifts), 0, 2, 0))
        rate, lengths = self.problem.damping_at(), self.drifts[:, None, None] * dt
        table = aligned(2 * self.drifts.size * rate.size).reshape(len(self.drifts), len(rate), 2, -1)
        table[:, :, 0], table[:, :, 1] = lengths, np.exp(-rate * lengths)
        np.divide(-np.expm1(-rate * lengths), rate, out=table[:, :, 0], where=rate != 0)
        return table

    def step(self, dt: float) -> SplittingStep:
        return SplittingStep(
            self.kicks, self.drifts, self._decay_table(dt), BoundaryStages(self.problem, self.method, dt)
        )

    def noise(self, *cut_step: int) -> int:
        """The key for whole steps or, given a step and a piece, for that piece of a step that is cut."""
        scenario = self.problem.scenario
        if not scenario.temperature:
            return 0
        seed, first = scenario.seed or 0, scenario.initial.first_noise_step
        return key_of(seed, first + cut_step[0], cut_step[1]) if cut_step else skipped(key_of(seed), 2 * first)

    def run(self, clock: Clock, step: SplittingStep, span: tuple[int, int], marks: Indices, rows: Rows) -> None:
        method = (step.kicks, step.drifts, step.decay, step.boundaries.table(clock.origin, *span))
        shared = (tuple(self.equation), method, tuple(clock))
        moving, advance = self.state[:LOST].ravel(), self.staggered.loop_for(marks) if self.staggered else loop.advance

        def work(rank: int) -> None:
            reached = advance(*shared, self.workers[rank], self.state, self.curvature, span, marks, tuple(rows))
            share = moving[rank * moving.size // self.pool.present : (rank + 1) * moving.size // self.pool.present]
            if not (share.max() < HUGE and share.min() > -HUGE):
                raise BlowUp(clock.origin + reached * clock.dt)

        try:
            self.pool.run(work, len(self.workers))
        finally:
            if self.staggered:
                self.staggered.record(clock.origin + clock.dt * np.append(marks, span[1]))

    def work_of_jump(self, fields: Array, before: float, after: float) -> Array:
        """The work at each point between two times so close that only a jump of V counts, which ∂V/∂t does not see."""
        potential, place = self.problem.potential, self.problem.grid.place
        return potential.value(fields, place, after) - potential.value(fields, place, before)

    def book_jump(self, before: float, after: float) -> None:
        if not self.problem.potential.steady:
            self.state[GAINED] += self.work_of_jump(self.present[0], before, after).ravel()

    def ledger(self) -> Array:
        """The energy lost and gained so far."""
        return self.problem.grid.integral(self.state[LOST:].reshape(2, *self.problem.grid.shape))


class Leg:
    """`steps` equal steps of length `dt`, from the time `origin`."""

    def __init__(self, splitting: Splitting, origin: float, dt: float, steps: int) -> None:
        self.splitting, self.steps = splitting, steps
        self.clock = Clock(float(origin), float(dt), noise=splitting.noise())
        self.step = splitting.step(dt)
        self.surveyed: tuple[int, dict[int, Array]] = (-1, {})
        self.extra_steps = 0

    def _cuts(self, batch: int) -> dict[int, Array]:
        assert self.splitting.survey
        if self.surveyed[0] != batch:
            first = batch * _SURVEYED_STEPS
            steps = np.arange(first, min(first + _SURVEYED_STEPS, self.steps) + 1, dtype=np.float64)
            edges = self.clock.origin + self.clock.dt * steps
            self.surveyed = batch, {first + step: ends for step, ends in self.splitting.survey.cuts(edges).items()}
        return self.surveyed[1]

    def _rough_steps(self, step: int, stop: int) -> dict[int, Array]:
        if not self.splitting.survey:
            return {}
        batches = range(step // _SURVEYED_STEPS, (stop - 1) // _SURVEYED_STEPS + 1)
        return {at: ends for batch in batches for at, ends in self._cuts(batch).items() if step <= at < stop}

    def _in_pieces(self, step: int, ends: Array, rows: Rows) -> None:
        """Takes one step in pieces, and stores its end if `rows` has room."""
        splitting = self.splitting
        gap, marks = inset(abs(float(ends[-1])) + _SURVEYED_STEPS * self.clock.dt), np.ones(len(rows.ledger), np.intp)
        for piece, (start, end) in enumerate(pairwise(ends.tolist())):
            clock = Clock(start, end - start, start + gap, end - gap, splitting.noise(step, piece))
            splitting.book_jump(start, clock.earliest)
            splitting.run(clock, splitting.step(clock.dt), (0, 1), marks, rows)
            splitting.book_jump(clock.latest, end)
        rows.ledger[:] = 0
        rows.ledger[:, 0] = splitting.ledger()
        self.extra_steps += len(ends) - 1

    def _whole_steps(self, step: int, stop: int, marks: Indices, rows: Rows) -> None:
        most = self.step.boundaries.most_steps
        for first in range(step, stop, most):
            last = min(first + most, stop)
            low, high = np.searchsorted(marks, [first, last], "right")
            self.splitting.run(self.clock, self.step, (first, last), marks[low:high], rows.part(low, high))

    def advance(self, step: int, stop: int, marks: Indices) -> Rows:
        """Steps from `step` to `stop`, and gives the state after each step in `marks`."""
        rows = self.room_for(stop, marks)
        self.fill(rows, step, stop, marks)
        return rows

    def room_for(self, stop: int, marks: Indices) -> Rows:
        rows = Rows.empty(len(marks), self.splitting.problem)
        # This avoids a copy of a large field.
        if len(self.splitting.problem.grid.shape) > 1 and marks.tolist() == [stop]:
            rows = rows._replace(snapshots=self.splitting.state[None, :LOST])
        return rows

    def fill(self, rows: Rows, step: int, stop: int, marks: Indices) -> None:
        """As `advance`. After a blow-up, the rows of the steps before it are still filled."""
        for rough, ends in self._rough_steps(step, stop).items():
            before, after = np.searchsorted(marks, [rough, rough + 1], "right")
            self._whole_steps(step, rough, marks, rows)
            self._in_pieces(rough, ends, rows.part(before, after))
            step = rough + 1
        self._whole_steps(step, stop, marks, rows)
