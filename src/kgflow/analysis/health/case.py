"""A run under examination, and what several health checks need of it."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial

import numpy as np

from kgflow.analysis.context import automatic_axes, fields_at, scenario_of, state_at
from kgflow.analysis.health.extremes import FieldRecord
from kgflow.analysis.health.findings import CheckValue, Inapplicable, answers
from kgflow.analysis.observers.edge_power import EDGE_STRIP
from kgflow.analysis.observers.scope import Scope
from kgflow.analysis.signals import RESOLUTION
from kgflow.grid.base import Grid
from kgflow.physics.model import conserved
from kgflow.physics.model.problem import Problem
from kgflow.storage.frequent import series_name
from kgflow.storage.run import Run, evenly, field_names, frequent_rows
from kgflow.storage.snapshots import block_slices
from kgflow.support.arrays import Array

_FLAT = 1e-3  # of the initial range: a field that varies less near a boundary has a flat background there


def energy_scale_rows(energy: Array) -> list[int]:
    """Where the largest energy above the vacuum's is sought: at the first, highest and last snapshots."""
    return [0, int(energy.argmax()), -1]


class Case:
    """A run under examination. Each property raises Inapplicable if the run cannot give it."""

    def __init__(self, run: Run) -> None:
        self.run, self.scenario = run, scenario_of(run)
        self.is_whole = not self.scenario or run.phi.shape[1:] == self.scenario.grid.shape
        self.scope = Scope.of_run(run)
        self.fields = [
            FieldRecord(run.seen_as(name), grid if self.is_whole else None)
            for name, grid in zip(run.fields, self.scope.grids, strict=True)
        ]
        self.size, self.range = max(field.size for field in self.fields), max(field.range for field in self.fields)

    def require_every_point(self) -> None:
        if not self.is_whole:
            raise Inapplicable("The result has lost some of its points.")

    def require_first_snapshot(self) -> None:
        if self.scenario and self.run.t[0] > self.scenario.time.first:
            raise Inapplicable("The result has lost its first snapshot.")

    def grid_of(self, field: FieldRecord) -> Grid:
        self.require_every_point()
        return self.scope.grids[self.fields.index(field)]

    @property
    def grid(self) -> Grid:
        return self.grid_of(self.fields[0])

    @property
    def problem(self) -> Problem:
        """The run's equation, with the first snapshot as its state."""
        if self.scenario is None and len(self.run.fields) < len(field_names(self.run.attrs)):
            raise Inapplicable("The result has lost some of its fields.")
        if self.scenario is None or not self.scope.problem:
            raise Inapplicable("The file does not record both the potential and π.")
        return self.scope.problem

    @cached_property
    def axes(self) -> list[int]:
        """The axes along which the fields vary. Any other axis has nothing to check."""
        problem, every = self.scope.problem, range(len(self.run.axes))
        if problem is None or len(problem.varying_axes) == len(every):
            return list(every)
        last = fields_at(self.run, [-1])[0]  # rounding may have seeded an instability
        return [
            n for n in every if n in problem.varying_axes or np.ptp(last, axis=1 + n).max() > RESOLUTION * self.size
        ]

    @cached_property
    def start(self) -> Array:
        """The initial fields, with the shape (fields, *space)."""
        self.require_first_snapshot()
        return self.scope.problem.state[0] if self.scope.problem else fields_at(self.run, [0])[0]

    @cached_property
    def snapshot_series(self) -> Mapping[str, Array]:
        """The energy, the momentum, and the energy lost and gained."""
        problem, run = self.problem, self.run
        if len(run.t) < 2:
            raise Inapplicable("The result has only one snapshot.")
        momenta = conserved.momentum_names(problem)
        ledger = () if problem.expansion else ("energy_lost", "energy_gained")
        if run.series.keys() >= {"energy", *ledger, *momenta}:
            return run.series
        if not problem.conserves_energy:
            raise Inapplicable("The result has lost its record of the energy lost and gained.")
        self.require_every_point()
        blocks = [conserved.totals(problem, run.t[rows], *state_at(run, rows)) for rows in block_slices(run.phi.shape)]
        energy, momentum = map(np.concatenate, zip(*blocks, strict=True))
        series = {"energy": energy, "energy_lost": 0 * energy, "energy_gained": 0 * energy}
        return series | dict(zip(momenta, momentum.T, strict=True))

    @cached_property
    def series(self) -> Mapping[str, Array]:
        """The same series, at every time at which they are stored."""
        series, rows, frequent = self.snapshot_series, frequent_rows(self.run), self.run.frequent
        if len(rows) > len(self.run.t) and frequent.keys() >= set(map(series_name, series)):
            return {name: frequent[series_name(name)][rows.start : rows.stop] for name in series}
        return series

    @cached_property
    def energy(self) -> float:
        """The largest energy above the vacuum's."""
        problem, run = self.problem, self.run
        rows = energy_scale_rows(self.snapshot_series["energy"])
        if not problem.potential.steady:  # the vacuum's own energy may change
            rows += evenly(run.t, 17).tolist()
        self.require_every_point()
        energy = np.ptp(self.series.get("energy_lost", [0.0]))
        for some in (rows[part] for part in block_slices((len(rows), *run.phi.shape[1:]))):
            energy = max(energy, conserved.excess_energy(problem, run.t[some], *state_at(run, some)).max())
        if energy <= (RESOLUTION * self.size) ** 2 * self.grid.volume:
            raise Inapplicable("The field is a vacuum.")
        return float(energy)

    def variation(self, field: FieldRecord) -> float:
        if field.range <= RESOLUTION * self.size:
            raise Inapplicable("The field is constant.")
        return field.range

    def worst(self, measure: Callable[["Case", FieldRecord], float]) -> CheckValue:
        """The worst value of a check, over the fields for which it has an answer."""
        found = answers(partial(measure, self), self.fields)
        field = max(found, key=found.__getitem__)
        return CheckValue(found[field], field.run.name if len(self.fields) > 1 else "")

    def is_automatic(self, axis: int) -> bool:
        return axis in automatic_axes(self.run.attrs, len(self.run.axes))

    def boundaries_were_chosen(self, axis: int) -> bool:
        """Whether `boundary: auto` chose Dirichlet or Neumann boundaries."""
        return not self.grid.axes[axis].is_periodic and self.is_automatic(axis)

    def open_ends(self, axis: int) -> list[Array]:
        """The initial fields, read inward from each end of an axis that stands for open space. That axis comes last."""
        ends, line = self.problem.scenario.grid.axes[axis].ends, self.grid.axes[axis]
        lines = self.grid.axis_last(self.start, axis)
        both = [lines, lines[..., ::-1]]
        if not ends:
            if self.is_automatic(axis) or any(self.problem.scenario.grid.axes[axis].absorbs):
                return both
            raise Inapplicable("The periodic boundary was asked for, so the domain does not stand for open space.")
        is_open = [end.type == "absorbing" or self.boundaries_were_chosen(axis) for end in ends]
        areas = line.area(np.array(line.ends))  # 0 at the centre of a radial grid
        if found := [values for values, area, own in zip(both, areas, is_open, strict=True) if area and own]:
            return found
        raise Inapplicable("Dirichlet and Neumann boundaries can hold the field anywhere.")

    def ends_are_flat(self, axis: int) -> bool:
        strip = max(len(self.run.axes[axis]) // EDGE_STRIP, 2)
        unevenness = max(np.ptp(field[..., :strip]) for end in self.open_ends(axis) for field in end)
        return bool(unevenness <= _FLAT * max(map(np.ptp, self.start)) + RESOLUTION * self.size)
