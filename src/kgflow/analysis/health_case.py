"""A run on a line or a radius, and what several health checks need of it."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kgflow.analysis.box_health import Inapplicable
from kgflow.analysis.context import problem_of, scenario_of, state_at
from kgflow.analysis.signals import RESOLUTION
from kgflow.analysis.survey import survey_of
from kgflow.physics import conserved
from kgflow.physics.problem import Problem
from kgflow.space.base import Space
from kgflow.space.stored import space_of
from kgflow.storage.run import Run, evenly, field_names
from kgflow.storage.snapshots import block_slices
from kgflow.support.arrays import Array


class Measured(NamedTuple):
    value: float
    field: str = ""  # the worst of several
    limit: float | None = None  # if it depends on the run


class Field:
    """One field of the run, which is its `phi`."""

    def __init__(self, run: Run, is_whole: bool) -> None:
        self.run, self.index = run, field_names(run.attrs).index(run.name)
        self.survey = survey_of(run, space_of(run) if is_whole else None)
        low, high = float(self.survey.low.min()), float(self.survey.high.max())
        self.size, self.range = max(-low, high), high - low


class Case:
    """Each property raises Inapplicable if the run cannot give it."""

    def __init__(self, run: Run) -> None:
        self.run, self.scenario = run, scenario_of(run)
        self.is_whole = not self.scenario or len(run.x) == self.scenario.grid.points
        self.fields = [Field(run.seen_as(name), self.is_whole) for name in run.fields]
        self.size, self.range = max(field.size for field in self.fields), max(field.range for field in self.fields)

    @cached_property
    def spaces(self) -> dict[int, Space]:
        """By the fields' numbers."""
        self.require_every_point()
        return {field.index: space_of(field.run) for field in self.fields}

    @property
    def space(self) -> Space:
        return self.spaces[self.fields[0].index]

    @cached_property
    def problem(self) -> Problem:
        if self.scenario is None and len(self.run.fields) < len(field_names(self.run.attrs)):
            raise Inapplicable("The result has lost some of its fields.")
        if self.scenario is None or not (problem := problem_of(self.run)):
            raise Inapplicable("The file does not record both the potential and π.")
        return problem

    @cached_property
    def start(self) -> Array:
        """(fields, points)."""
        if self.scenario and self.run.t[0] > 0:
            raise Inapplicable("The result has lost its first snapshot.")
        return np.array([field.run.phi[0] for field in self.fields])

    @cached_property
    def series(self) -> Mapping[str, Array]:
        problem, run = self.problem, self.run
        if len(run.t) < 2:
            raise Inapplicable("The result has only one snapshot.")
        if run.series.keys() >= {"energy", "momentum", "energy_lost", "energy_gained"}:
            return run.series
        if not problem.conserves_energy:
            raise Inapplicable("The result has lost its record of the energy lost and gained.")
        self.require_every_point()
        blocks = (conserved.totals(problem, run.t[rows], *state_at(run, rows)) for rows in block_slices(run.phi.shape))
        energy, momentum = np.hstack(list(blocks))
        return {"energy": energy, "momentum": momentum, "energy_lost": 0 * energy, "energy_gained": 0 * energy}

    def require_every_point(self) -> None:
        if not self.is_whole:
            raise Inapplicable("The result has lost some of its points.")

    @cached_property
    def energy(self) -> float:
        """Above the vacuum's, at its largest."""
        problem, run = self.problem, self.run
        rows = [0, int(self.series["energy"].argmax()), -1]
        if not problem.landscape.steady:  # the vacuum's own energy may change
            rows += evenly(run.t, 17).tolist()
        self.require_every_point()
        excess = conserved.excess_of_all(problem, run.t[rows], *state_at(run, rows))
        energy = max(excess.max(), np.ptp(self.series["energy_lost"]))
        if energy <= (RESOLUTION * self.size) ** 2 * self.space.weights.sum():
            raise Inapplicable("The field is a vacuum.")
        return float(energy)

    def variation(self, field: Field) -> float:
        if field.range <= RESOLUTION * self.size:
            raise Inapplicable("The field is constant.")
        return field.range

    def worst(self, measure: Callable[["Case", Field], float]) -> Measured:
        """Over the fields for which the check has an answer."""
        found, reasons = [], []
        for field in self.fields:
            try:
                found.append(Measured(measure(self, field), field.run.name if len(self.fields) > 1 else ""))
            except Inapplicable as reason:
                reasons.append(reason)
        if not found:
            raise reasons[0]
        return max(found, key=lambda measured: measured.value)

    @property
    def open_ends(self) -> list[Array]:
        """The start, read inward from each end at which it should lie in a vacuum: not a centre or a fixed wall."""
        ends = self.problem.scenario.grid.ends
        both = [self.start, self.start[:, ::-1]]
        if not ends:
            return both
        areas = self.space.area(np.array(self.space.ends))
        free = [end.type == "absorbing" or self.walls_were_chosen for end in ends]
        if found := [values for values, area, is_free in zip(both, areas, free, strict=True) if area and is_free]:
            return found
        raise Inapplicable("Walls can hold the field anywhere.")

    @property
    def walls_were_chosen(self) -> bool:
        """By `boundary: auto`, and so not by the user."""
        return not self.space.wraps and "boundary" in str(self.run.attrs.get("automatic", ""))

    @property
    def ends_are_flat(self) -> bool:
        strip = max(len(self.run.x) // 50, 2)
        unevenness = max(np.ptp(end[:, :strip], axis=1).max() for end in self.open_ends)
        return bool(unevenness <= 1e-3 * np.ptp(self.start, axis=1).max() + RESOLUTION * self.size)
