"""What the loop for a lattice or an expanding universe needs beyond the usual arguments, and what it gives back."""

from collections.abc import Callable, Mapping

import numpy as np

from kgflow.grid.laplacian.three_point import NO_LATTICE, lattice_tables
from kgflow.physics.model.expansion import FriedmannExpansion
from kgflow.physics.model.problem import Problem
from kgflow.solver import staggered_loop
from kgflow.solver.codegen import CHUNK
from kgflow.solver.scale_factor import scale_factor_and_hubble, universe_of
from kgflow.support.arrays import Array, Indices


class Staggered:
    def __init__(self, problem: Problem) -> None:
        self.expansion, self.universe = problem.expansion, universe_of(problem)
        self.lattice = lattice_tables(problem.grids) if problem.grid.is_lattice else NO_LATTICE
        self.sums = np.zeros((-(-problem.grid.points // CHUNK), staggered_loop.SUMS))
        self.states = np.zeros((2, 0))  # u and u′ at each mark of the last span, and at its end

    def loop_for(self, marks: Indices) -> Callable[..., int]:
        """A function with the arguments of `loop.advance`."""
        self.states = np.full((2, len(marks) + 1), np.nan)
        further = tuple(self.lattice), tuple(self.universe), (self.sums, self.states)
        return lambda *arguments: staggered_loop.advance(*arguments, *further)

    def record(self, times: Array) -> None:
        """Keeps the scale factor at the `times` of the marks and of the end."""
        if isinstance(self.expansion, FriedmannExpansion):
            self.universe.state[:] = self.states[:, -1]
            columns = np.array([times, *scale_factor_and_hubble(self.states, self.expansion.lapse)])
            if (is_new := np.isfinite(columns[1]) & (np.diff(times, prepend=-np.inf) > 0)).any():
                self.expansion.record(columns[:, is_new])

    def save(self) -> dict[str, Array]:
        if not isinstance(self.expansion, FriedmannExpansion):
            return {}
        return {"universe": self.universe.state, "scale_factors": self.expansion.history}

    def restore(self, saved: Mapping[str, Array]) -> None:
        if isinstance(self.expansion, FriedmannExpansion):
            self.universe.state[:] = saved["universe"]
            self.expansion.record(saved["scale_factors"])
