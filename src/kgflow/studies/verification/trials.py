"""The same physics, run again in other ways."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from kgflow.physics.problem import Problem
from kgflow.solver.integrators import Integrator
from kgflow.solver.splitting import BlowUp, Leg, Splitting
from kgflow.support.arrays import Array

_BLOCK_VALUES = 2**18
_CALL_COST = 100  # a force evaluation costs as much as this many more points would


def work(points: int, method: Integrator, steps: float) -> float:
    """The cost of a run, in points × force evaluations."""
    return (points + _CALL_COST) * len(method.drifts) * steps


@dataclass(frozen=True, eq=False)
class Trial:
    """One way to run a problem, with steps of at most `dt`."""

    problem: Problem
    method: Integrator
    dt: float
    tolerance: float | None  # to which steps are cut to follow the drive

    def _strides(self, times: Array) -> Array:
        return np.ceil(np.diff(times, prepend=0.0) / self.dt * (1 - 1e-9))

    def cost(self, times: Array) -> Array:
        """The work of reaching each of `times`."""
        return work(self.problem.grid.points, self.method, 1) * np.cumsum(self._strides(times))

    def _blocks(self, times: Array) -> Iterator[Array]:
        splitting = Splitting(self.problem, self.method, self.tolerance)
        rows = max(_BLOCK_VALUES // self.problem.state[0].size, 1)
        before, strides = np.append(0.0, times), self._strides(times).astype(int)
        intervals = np.round(np.diff(before) / max(times[-1], 1e-300), 13)
        for _, group in groupby(range(len(times)), lambda index: (intervals[index], strides[index])):
            first, *others = group
            count, stride = len(others) + 1, strides[first]
            if not stride:
                yield self.problem.state[:1]
                continue
            steps, duration = count * stride, before[first + count] - before[first]
            leg = Leg(splitting, before[first], duration / steps, steps)
            for done in range(0, count, rows):
                marks = stride * np.arange(done + 1, min(done + rows, count) + 1)
                yield leg.advance(done * stride, marks[-1], marks).states(self.problem)[0]

    def field(self, times: Array, where: Sequence[Array]) -> Array:
        """(times, fields, points), at all combinations of the places `where` along each axis. NaN after a blow-up."""
        found, done = np.full((len(times), len(self.problem.spaces), math.prod(map(len, where))), np.nan), 0
        try:
            for fields in self._blocks(times):
                for index, space in enumerate(self.problem.spaces):
                    found[done : done + len(fields), index] = space.read(fields[:, index], where).reshape(
                        len(fields), -1
                    )
                done += len(fields)
        except BlowUp:
            pass
        return found

    def nudged(self, size: float) -> "Trial":
        """With a smooth, random push of this size added to the start."""
        space = self.problem.grid
        push = space.blur(np.random.default_rng(0).standard_normal(self.problem.state[0].shape), 4 * space.dx)
        for line, x in zip(space.axes, space.place.values(), strict=True):
            push *= np.sin(math.pi * (x - line.ends[0]) / line.length) ** 4  # so that it fits any boundary
        fields, rates = self.problem.state
        return replace(self, problem=self.problem.with_start(fields + size * push / np.abs(push).max(), rates))
