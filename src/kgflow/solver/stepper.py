"""A run in progress: it yields snapshots block by block, and can be saved and restored between blocks."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from kgflow.physics.model.problem import Problem
from kgflow.solver.chunks import HUGE
from kgflow.solver.observers import Feed, Observer, multiples
from kgflow.solver.splitting import BlowUp, Leg, Splitting
from kgflow.solver.timestep import Schedule
from kgflow.support.arrays import Array, Indices

_BLOCK_VALUES = 2**15  # of one field: a block stays in the processor's cache
_BLOCK_WORK = 2 * 10**7  # points × force evaluations: about a tenth of a second
_FEWEST_EVALUATIONS = 16  # of a block, since each block costs one more


class Block(NamedTuple):
    """Consecutive snapshots, possibly none. `lost` and `gained` are energies since the first time.

    The lone snapshot of a 2D or 3D grid is the stepper's own state, so copy it to keep it past the next step.
    """

    t: Array
    fields: Array  # (snapshots, fields, *space)
    rates: Array
    lost: Array
    gained: Array

    @property
    def phi(self) -> Array:
        """The first field."""
        return self.fields[:, 0]

    @property
    def pi(self) -> Array:
        return self.rates[:, 0]

    def rows(self, chosen: Indices) -> "Block":
        """`chosen` rises. All of them need no copy."""
        return self if len(chosen) == len(self.t) else Block(*(column[chosen] for column in self))


class Stepper(ABC):
    """`state` and `clock` hold all that changes."""

    state: Array
    clock: Array
    unused_rows = 0  # at the end of `state`, which stay zero
    each = 1  # of the rows of its blocks, one in so many is a snapshot, and the rest are for the series and slices

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.rows = max(_BLOCK_VALUES // problem.state[0].size, 1)
        self.evaluations = max(_BLOCK_WORK // problem.state[0].size, _FEWEST_EVALUATIONS)

    @property
    @abstractmethod
    def time(self) -> float: ...

    @property
    @abstractmethod
    def done(self) -> bool: ...

    @property
    @abstractmethod
    def capacity(self) -> int:
        """The most snapshots that the run can store."""

    @property
    def series_times(self) -> int:
        """The number of times in the series of the finished run."""
        return self.capacity

    @abstractmethod
    def advance(self) -> Block: ...

    @abstractmethod
    def attrs(self) -> dict[str, Any]:
        """What the result file says of the stepping."""

    def is_snapshot(self, t: Array) -> Any:
        return np.ones(len(t), bool)

    @property
    def fraction(self) -> float:
        time = self.problem.scenario.time
        return (self.time - time.first) / time.duration

    def first(self) -> Block:
        t, state = np.array([self.problem.scenario.time.first]), self.problem.state
        return Block(t, state[:1], state[1:], np.zeros(1), np.zeros(1))

    def blocks(self) -> Iterator[Block]:
        """The whole run, from its initial condition."""
        yield self.first()
        while not self.done:
            yield self.advance()

    def save(self) -> dict[str, Array]:
        """The state comes row by row, so that a large checkpoint need not be in memory all at once."""
        rows = len(self.state) - self.unused_rows
        return {f"state_{index}": row for index, row in enumerate(self.state[:rows])} | {"clock": self.clock}

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.clock[:] = saved["clock"]
        for index in range(len(self.state) - self.unused_rows):
            self.state[index] = saved[f"state_{index}"]

    @property
    def observers(self) -> Sequence[Observer]:
        return ()

    def samples(self) -> dict[str, Array]:
        return {}

    def inspect(self, block: Block, energy: Array) -> None:  # noqa: B027 (most steppers have nothing to reconsider)
        """Given each block with its energies, a stepper that chose its own settings may find them too coarse."""


class SplittingStepper(Stepper):
    """Fixed steps of a splitting method."""

    def __init__(
        self, problem: Problem, schedule: Schedule, observers: Sequence[Observer] = (), threads: int | None = None
    ) -> None:
        super().__init__(problem)
        self.schedule, self.feed = schedule, Feed(observers, schedule.dt, schedule.steps)
        self.splitting = Splitting(problem, schedule.method, schedule.tolerance, threads)
        self.leg = Leg(self.splitting, schedule.start, schedule.dt, schedule.steps)
        self.state = self.splitting.state
        self.unused_rows = 2 * (
            problem.conserves_energy or bool(problem.expansion)
        )  # those of the energy lost and gained
        self.clock = np.zeros(2)  # the step, and the pieces that cut steps have taken

    def keep_series(self) -> None:
        self.each = self.problem.scenario.time.each

    def is_snapshot(self, t: Array) -> Any:
        steps = self.schedule.step_at(t)
        return (steps % self.schedule.stride == 0) | (steps == self.feed.last)

    @property
    def time(self) -> float:
        return self.schedule.start + float(self.clock[0]) * self.schedule.dt

    @property
    def done(self) -> bool:
        return bool(self.clock[0] >= self.feed.last)

    @property
    def ends_early(self) -> bool:
        return self.feed.last < self.schedule.steps

    @property
    def series_times(self) -> int:
        return math.ceil(self.feed.last / (self.schedule.stride // self.each)) + 1

    @property
    def capacity(self) -> int:
        return self.schedule.snapshots

    def first(self) -> Block:
        block = super().first()
        self.feed.show_first(block.t, block.fields, block.rates)
        return block

    def advance(self) -> Block:
        return self.advance_towards(self.feed.last)

    def advance_towards(self, last: int) -> Block:
        """The next block, which ends at the step `last` or before it."""
        return self.step_to(self.block_end(last, self.feed.strides), last)

    def block_end(self, last: int, observed: Iterable[int]) -> int:
        """The step at which the next block is full, if it also holds the samples of these strides."""
        step, strides = int(self.clock[0]), [self.schedule.stride // self.each, *observed]
        full = (step // min(strides) + self.rows) * min(strides)
        stop = min(last, full, step + self.evaluations // len(self.schedule.method.drifts) + 1)
        if self.rows == 1:  # a large field is handed over at the first step that is wanted
            stop = min(stop, *((step // own + 1) * own for own in strides))
        return stop

    def step_to(self, stop: int, last: int) -> Block:
        """The snapshots up to the step `stop`. The step `last` is one of them."""
        step, stride, observed = int(self.clock[0]), self.schedule.stride // self.each, self.feed.strides
        stored = multiples(stride, step, stop, last)
        marks = reduce(np.union1d, (multiples(own, step, stop, last) for own in observed), stored)
        block, failure = self._stepped(step, stop, marks)
        if observed:
            self.feed.show(marks[: len(block.t)], block.t, block.fields, block.rates)
        has_stopped = self.feed.last < last and self.feed.last <= stop
        if failure and not has_stopped:
            raise failure
        if has_stopped:
            stop, stored = self.feed.last, multiples(stride, step, self.feed.last, self.feed.last)
        self.clock[:] = stop, self.leg.extra_steps
        return block.rows(np.searchsorted(marks, stored)) if observed else block

    def _stepped(self, step: int, stop: int, marks: Indices) -> tuple[Block, BlowUp | None]:
        """The state after each step in `marks`, or after those that come before a blow-up."""
        plan, found, failure = self.schedule, self.leg.room_for(stop, marks), None
        self.leg.extra_steps = int(self.clock[1])
        try:
            self.leg.fill(found, step, stop, marks)
        except BlowUp as blow_up:
            filled = found.snapshots[marks < plan.step_at(np.array(blow_up.t))]
            count = int(np.cumprod((np.abs(filled) < HUGE).all(axis=(1, 2))).sum())
            found, marks, failure = found.part(0, count), marks[:count], blow_up
        (fields, rates), (lost, gained) = found.states(self.splitting.problem), found.ledger.sum(axis=1).T
        block = Block(plan.time_of(marks), fields, rates, lost, gained)
        if not self.problem.potential.steady:
            self._book_rounded_times(block, plan.start + marks.astype(float) * plan.dt)
        return block, failure

    def _book_rounded_times(self, block: Block, reached: Array) -> None:
        """A snapshot's time may differ from the loop's by a rounding, and V may jump just there."""
        for row in np.flatnonzero(block.t != reached):
            jump = self.splitting.work_of_jump(block.fields[row], reached[row], block.t[row])
            block.gained[row] += self.problem.grid.integral(jump)

    def now(self) -> Block:
        """The present state, as a block of one snapshot."""
        lost, gained = self.splitting.ledger()[:, None]
        return Block(np.array([self.time]), self.splitting.present[:1], self.splitting.present[1:], lost, gained)

    def save(self) -> dict[str, Array]:
        saved = super().save() | self.feed.save() | {"last_step": np.array(self.feed.last)}
        return saved | (self.splitting.staggered.save() if self.splitting.staggered else {})

    def restore(self, saved: Mapping[str, Array]) -> None:
        super().restore(saved)
        self.feed.restore(saved)
        if self.splitting.staggered:
            self.splitting.staggered.restore(saved)
        self.feed.last = int(saved["last_step"].item())

    @property
    def observers(self) -> Sequence[Observer]:
        return self.feed.observers

    def samples(self) -> dict[str, Array]:
        return self.feed.samples()

    def attrs(self) -> dict[str, Any]:
        plan = self.schedule
        found = {
            "integrator": plan.method.name,
            "dt": plan.dt,
            "steps": self.feed.last,
            "dt_changes": int(self.clock[1]),
        }
        return found | ({"end_time": float(plan.time_of(np.array(self.feed.last)))} if self.ends_early else {})
