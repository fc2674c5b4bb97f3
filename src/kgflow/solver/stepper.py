"""A run in progress: it yields snapshots block by block, and can be saved and restored between blocks."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from kgflow.physics.problem import Problem
from kgflow.solver.schedule import Schedule
from kgflow.solver.splitting import Leg, Splitting
from kgflow.support.arrays import Array, Indices

_BLOCK_VALUES = 2**15  # of one field: a block stays in the processor's cache
_BLOCK_WORK = 2 * 10**7  # points × force evaluations: about a tenth of a second
_FEWEST_EVALUATIONS = 16  # of a block, since each block costs one more


class Block(NamedTuple):
    """Consecutive snapshots, possibly none. `lost` and `gained` are energies since t = 0.

    The lone snapshot of a box is the stepper's own state, so copy it to keep it past the next step.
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


class Watcher(Protocol):
    """Sees the field between the snapshots: at t = 0, at equal intervals of whole steps, and at the end."""

    interval: float  # the longest time between looks

    def observe(self, t: Array, phi: Array, pi: Array) -> None:
        """Each is (looks, *space) for one field, and (looks, fields, *space) for several."""

    def save(self) -> dict[str, Array]:
        """All that it needs to go on after a restart."""

    def restore(self, saved: Mapping[str, Array]) -> None: ...

    def samples(self) -> dict[str, Array]:
        """What it has seen, as one-dimensional series for the result file."""


class Stepper(ABC):
    """`state` and `clock` hold all that changes."""

    state: Array
    clock: Array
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

    @abstractmethod
    def advance(self) -> Block: ...

    @abstractmethod
    def attrs(self) -> dict[str, Any]:
        """What the result file says of the stepping."""

    def is_snapshot(self, t: Array) -> Any:
        return np.ones(len(t), bool)

    @property
    def fraction(self) -> float:
        return self.time / self.problem.scenario.time.end

    def first(self) -> Block:
        return Block(np.zeros(1), self.problem.state[:1], self.problem.state[1:], np.zeros(1), np.zeros(1))

    def blocks(self) -> Iterator[Block]:
        """The whole run, from its start."""
        yield self.first()
        while not self.done:
            yield self.advance()

    def save(self) -> dict[str, Array]:
        if len(self.problem.grid.shape) == 1:
            return {"state": self.state, "clock": self.clock}
        rows = len(self.state) - 2 * self.problem.conserves_energy  # the last two hold the energy lost and gained
        return {f"state_{index}": row for index, row in enumerate(self.state[:rows])} | {"clock": self.clock}

    def restore(self, saved: Mapping[str, Array]) -> None:
        """A box's state comes row by row, so that a checkpoint need not be in memory all at once."""
        self.clock[:] = saved["clock"]
        if "state" in saved:
            self.state[:] = saved["state"]
        for index, row in enumerate(self.state):
            if f"state_{index}" in saved:
                row[:] = saved[f"state_{index}"]

    def samples(self) -> dict[str, Array]:
        return {}

    def inspect(self, block: Block, energy: Array) -> None:  # noqa: B027 (most steppers have nothing to reconsider)
        """Given each block with its energies, a stepper that chose its own settings may find them too coarse."""


class SplittingStepper(Stepper):
    """Fixed steps of a splitting method."""

    def __init__(
        self, problem: Problem, schedule: Schedule, watcher: Watcher | None = None, threads: int | None = None
    ) -> None:
        super().__init__(problem)
        self.schedule, self.watcher = schedule, watcher
        self.look_stride = max(int(watcher.interval / schedule.dt), 1) if watcher else schedule.stride
        self.splitting = Splitting(problem, schedule.method, schedule.tolerance, threads)
        self.leg = Leg(self.splitting, 0.0, schedule.dt, schedule.steps)
        self.state = self.splitting.state
        self.clock = np.zeros(2)  # the step, and the pieces that cut steps have taken

    def keep_series(self) -> None:
        self.each = self.problem.scenario.time.each

    def is_snapshot(self, t: Array) -> Any:
        return np.rint(t / self.schedule.dt) % self.schedule.stride == 0

    @property
    def time(self) -> float:
        return float(self.clock[0]) * self.schedule.dt

    @property
    def done(self) -> bool:
        return bool(self.clock[0] >= self.schedule.steps)

    @property
    def capacity(self) -> int:
        return self.schedule.snapshots

    def _show(self, t: Array, fields: Array, rates: Array) -> None:
        assert self.watcher
        self.watcher.observe(t, *((fields, rates) if fields.shape[1] > 1 else (fields[:, 0], rates[:, 0])))

    def first(self) -> Block:
        block = super().first()
        if self.watcher:
            self._show(block.t, block.fields, block.rates)
        return block

    def _multiples(self, stride: int, step: int, stop: int) -> Indices:
        """The steps after `step`, up to `stop`, that are multiples of `stride` or end the run."""
        found = np.arange(step - step % stride + stride, stop + 1, stride)
        return np.append(found, stop) if stop == self.schedule.steps and stop % stride else found

    def advance(self) -> Block:
        plan, step = self.schedule, int(self.clock[0])
        stride = plan.stride // self.each
        shortest = min(stride, self.look_stride)
        full = (step // shortest + self.rows) * shortest
        stop = min(plan.steps, full, step + self.evaluations // len(plan.method.drifts) + 1)
        if self.rows == 1:  # a large field is handed over at the first step that is wanted
            stop = min(stop, *((step // own + 1) * own for own in (stride, self.look_stride)))
        marks = stored = self._multiples(stride, step, stop)
        if self.watcher:
            looks = self._multiples(self.look_stride, step, stop)
            marks = np.union1d(stored, looks)
        self.leg.extra_steps = int(self.clock[1])
        found = self.leg.advance(step, stop, marks)
        self.clock[:] = stop, self.leg.extra_steps
        (fields, rates), (lost, gained) = found.states(self.splitting.problem), found.ledger.sum(axis=1).T
        block = Block(plan.time_of(marks), fields, rates, lost, gained)
        if not self.problem.landscape.steady:
            self._book_rounded_times(block, marks.astype(float) * plan.dt)
        if not self.watcher:
            return block
        if len(looks):
            self._show(*block.rows(np.searchsorted(marks, looks))[:3])
        return block.rows(np.searchsorted(marks, stored))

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
        seen = self.watcher.save() if self.watcher else {}
        return super().save() | {f"watcher_{name}": values for name, values in seen.items()}

    def restore(self, saved: Mapping[str, Array]) -> None:
        super().restore(saved)
        if self.watcher:
            self.watcher.restore({n.removeprefix("watcher_"): a for n, a in saved.items() if n.startswith("watcher_")})

    def samples(self) -> dict[str, Array]:
        return self.watcher.samples() if self.watcher else {}

    def attrs(self) -> dict[str, Any]:
        plan = self.schedule
        return {"integrator": plan.method.name, "dt": plan.dt, "steps": plan.steps, "dt_changes": int(self.clock[1])}
