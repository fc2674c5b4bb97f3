"""Steps of a splitting method, taken by the compiled loop."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from kgflow.errors import SimulationError
from kgflow.physics.problem import Problem
from kgflow.physics.walls import does_work
from kgflow.solver import loop
from kgflow.solver.integrators import Integrator
from kgflow.solver.kernels import make_kernel
from kgflow.solver.substeps import DriveSurvey, inset, varies_in_time
from kgflow.solver.wall_stages import WallStages
from kgflow.support.arrays import Array, Indices, aligned

_SURVEYED_STEPS = 4096  # at a time, and always the same ones, so that a resumed run cuts its steps alike


class BlowUp(SimulationError):
    def __init__(self, t: float) -> None:
        self.t = t
        super().__init__(t)

    def __str__(self) -> str:
        return (
            f"the field blew up at t = {self.t:.6g}; check that V is bounded below and defined wherever φ goes, "
            "or shorten solver.dt."
        )


class Equation(NamedTuple):
    laplacian: tuple[Any, ...]
    slope: tuple[Any, ...]
    drive: tuple[Any, ...]
    weights: Array  # of the integral
    wall_work: Array  # empty if the walls do none


class Step(NamedTuple):
    kicks: Array
    drifts: Array
    damping: Array  # (drifts, 2, points): how far each drift carries φ for a unit of π, and the decay of π; or empty
    walls: WallStages


class Clock(NamedTuple):
    """Step n starts at origin + n·dt. The drive is never read before `earliest` or after `latest`."""

    origin: float
    dt: float
    earliest: float = -math.inf
    latest: float = math.inf


class Rows(NamedTuple):
    """Room for the loop to store snapshots in. `ledger` holds the energy lost and gained."""

    phi: Array
    pi: Array
    ledger: Array

    @classmethod
    def empty(cls, count: int, points: int) -> "Rows":
        return cls(np.empty((count, points)), np.empty((count, points)), np.zeros((count, 2)))

    def part(self, first: int, last: int) -> "Rows":
        return Rows(self.phi[first:last], self.pi[first:last], self.ledger[first:last])


class Splitting:
    """A problem's state, and the equation that moves it. With a `tolerance`, steps are cut to follow the drive."""

    def __init__(self, problem: Problem, method: Integrator, tolerance: float | None = None) -> None:
        space, potential = problem.grid, problem.potential
        self.problem, self.method = problem, method
        self.state = aligned(4 * space.points).reshape(4, -1)
        self.state[loop.PHI], self.state[loop.PI] = problem.phi, problem.pi
        self.work = aligned(3 * space.points).reshape(3, -1)
        self.equation = Equation(
            laplacian=tuple(space.operator()),
            slope=tuple(make_kernel(potential.slope_tree, potential.parameters, space.x)),
            drive=tuple(make_kernel(problem.drive, problem.scenario.numbers(), space.x)),
            weights=space.weights,
            wall_work=space.wall_work() if does_work(problem.scenario) else np.zeros((2, 2, 0)),
        )
        self.kicks, self.drifts = np.array(method.kicks), np.array(method.drifts)
        self.survey = None
        if tolerance and varies_in_time(problem):
            impulse = (float(np.ptp(problem.phi)) + float(np.abs(problem.pi).max())) / 100
            self.survey = DriveSurvey(problem, method, tolerance, impulse)

    def step(self, dt: float) -> Step:
        rate = self.problem.damping
        table = np.empty((len(self.drifts) if rate.any() else 0, 2, len(rate)))
        if len(table):
            lengths = self.drifts[:, None] * dt
            table[:, 0], table[:, 1] = lengths, np.exp(-rate * lengths)
            np.divide(-np.expm1(-rate * lengths), rate, out=table[:, 0], where=rate > 0)
        walls = WallStages(self.problem.walls, self.method, dt, self.problem.scenario.damping)
        return Step(self.kicks, self.drifts, table, walls)

    def run(self, clock: Clock, step: Step, span: tuple[int, int], marks: Indices, rows: Rows) -> None:
        method = (step.kicks, step.drifts, step.damping, step.walls.table(clock.origin, *span))
        equation, arrays = tuple(self.equation), (self.state, self.work)
        reached = loop.advance(equation, method, tuple(clock), *arrays, span, marks, tuple(rows))
        if not np.abs(self.state).max() < loop.HUGE:
            raise BlowUp(clock.origin + reached * clock.dt)

    def ledger(self) -> Array:
        """The energy lost and gained so far."""
        return self.problem.grid.integral(self.state[[loop.LOST, loop.GAINED]])


class Leg:
    """`steps` equal steps of length `dt`, from the time `origin`."""

    def __init__(self, splitting: Splitting, origin: float, dt: float, steps: int) -> None:
        self.splitting, self.steps = splitting, steps
        self.clock = Clock(float(origin), float(dt))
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

    def _in_pieces(self, ends: Array, rows: Rows) -> None:
        """One step, whose end is stored if `rows` has room."""
        gap, marks = inset(float(ends[-1]) + _SURVEYED_STEPS * self.clock.dt), np.ones(len(rows.phi), np.intp)
        for start, end in pairwise(ends.tolist()):
            clock = Clock(start, end - start, start + gap, end - gap)
            self.splitting.run(clock, self.splitting.step(clock.dt), (0, 1), marks, rows)
        self.extra_steps += len(ends) - 1

    def advance(self, step: int, stop: int, marks: Indices) -> Rows:
        """From `step` to `stop`, giving the state after each step in `marks`."""
        rows, stored = Rows.empty(len(marks), self.splitting.problem.grid.points), 0
        for rough, ends in self._rough_steps(step, stop).items():
            before, after = np.searchsorted(marks, [rough, rough + 1], "right")
            if rough > step:
                room = rows.part(stored, before)
                self.splitting.run(self.clock, self.step, (step, rough), marks[stored:before], room)
            self._in_pieces(ends, rows.part(before, after))
            step, stored = rough + 1, after
        if stop > step:
            self.splitting.run(self.clock, self.step, (step, stop), marks[stored:], rows.part(stored, len(marks)))
        return rows
