"""The entropies and centroids of each field's square, and of the energy density."""

from functools import reduce

import numpy as np

from kgflow.analysis.observers.recorder import Recorder, axis_series, field_series
from kgflow.analysis.observers.scope import Intervals, Scope
from kgflow.analysis.statistics.centroids import Moments, moments_of, steps_of
from kgflow.analysis.statistics.spread import spread_of
from kgflow.physics.boundaries.absorbing import layer_along
from kgflow.physics.model.conserved import energy_density
from kgflow.support.arrays import Array

ENERGY = "energy"


def continued_axes(scope: Scope) -> list[int]:
    """The axes across whose ends a centroid can pass. With absorbing layers, an axis stands for an infinite line."""
    grid_spec = scope.problem.scenario.grid if scope.problem else None
    axes = enumerate(scope.grid.axes)
    return [
        axis
        for axis, line in axes
        if line.is_periodic and not (grid_spec and layer_along(grid_spec, axis, line.x).any())
    ]


class SpreadObserver(Recorder):
    """For each weight it records the centroid and, on periodic axes, the Steps that continue it across the boundary.

    The entropies are wanted only at the snapshots, and so are left out unless asked for.
    """

    name = "spread"

    def __init__(self, scope: Scope, with_entropies: bool = False, with_paths: bool = True) -> None:
        super().__init__(scope)
        self.with_entropies, self.continued = with_entropies, continued_axes(scope) if with_paths else []

    @property
    def intervals(self) -> Intervals | None:
        return self.scope.centroid_intervals()

    @property
    def is_idle(self) -> bool:
        varying = self.scope.problem.varying_axes if self.scope.problem else self.continued
        return not set(self.continued) & set(varying)

    def record(self, t: Array, fields: Array, rates: Array | None) -> None:
        problem, grid = self.scope.problem, self.scope.grid
        for index, phi in enumerate(fields.swapaxes(0, 1)):
            self._record_weight(field_series("phi_squared", index), t, phi**2)
            for axis in self.continued:
                name, face = axis_series(field_series("edge_change", index), axis), grid.axis_last(phi, axis)[..., 0]
                change = np.abs(face - self.state.setdefault(name, face[:1].copy()))
                self.add({name: change.reshape(len(t), -1).max(axis=1)})
        if problem and rates is not None:
            momentum = self._momentum(fields, rates) if problem.conserves_energy and self.continued else None
            self._record_weight(ENERGY, t, energy_density(problem, t, fields, rates), momentum)

    def _momentum(self, fields: Array, rates: Array) -> Array:
        grids = enumerate(self.scope.grids)
        return reduce(np.add, (grid.gradient_integrals(fields[:, i], rates[:, i])[1] for i, grid in grids))

    def _record_weight(self, weight: str, t: Array, values: Array, momentum: Array | None = None) -> None:
        grid = self.scope.grid
        spread = spread_of(grid, values, self.with_entropies)
        self.add({f"{weight}_{name}": column for name, column in (spread.entropies | {"total": spread.total}).items()})
        for axis, (line, marginal) in enumerate(zip(grid.axes, spread.marginals, strict=True)):
            if axis in self.continued:
                moments = moments_of(line, t, marginal, None if momentum is None else momentum[:, axis])
                self._record_steps(weight, axis, moments)
            else:
                self.add({axis_series(f"{weight}_centroid", axis): spread.centroid(grid, axis)})

    def _record_steps(self, weight: str, axis: int, moments: Moments) -> None:
        names = [axis_series(f"{weight}_{name}", axis) for name in Moments._fields]
        # The first sample of all follows itself, so that its step is zero.
        before = [self.state.get(name, column[:1]) for name, column in zip(names, moments, strict=True)]
        steps = steps_of(self.scope.grid.axes[axis], Moments(*map(np.concatenate, zip(before, moments, strict=True))))
        self.add({axis_series(f"{weight}_{name}", axis): column for name, column in steps._asdict().items()})
        self.state |= {name: column[-1:].copy() for name, column in zip(names, moments, strict=True)}
