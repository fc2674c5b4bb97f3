"""Each field at one place against time, for a sweep's map."""

import base64
import math
from functools import lru_cache
from typing import Any

import numpy as np

from kgflow.analysis.observers.probe import Where, point_in, read_at, stencil_at
from kgflow.grid.base import Grid, Probe
from kgflow.physics.boundaries.absorbing import free_span
from kgflow.physics.model.line_cuts import line_cut
from kgflow.physics.model.problem import Problem
from kgflow.solver.stepper import Block
from kgflow.studies.sweeps.request import curve_key
from kgflow.support.arrays import Array

_SAMPLES = 2000


def _free_place(line: Problem, asked: float) -> float:
    grid_spec = line.scenario.grid
    first, last = grid_spec.span
    if grid_spec.ends is None and not first <= asked <= last:
        return (first + last) / 2
    low, high = free_span(grid_spec)
    place = min(max(asked, first, low), last, high)
    for end, boundary, inward, value in zip(
        grid_spec.ends or (), (first, last), (1, -1), line.phi[[0, -1]], strict=False
    ):
        if end.type == "dirichlet" and abs(place - boundary) < line.grid.dx:
            mass = line.one_field_potential.mass(float(value)) if len(line.grids) == 1 else 0.0
            distance = min(1 / (mass or 1), grid_spec.length / 10)
            place = boundary + inward * float(f"{distance:.1g}")
    return place


def probe_point(problem: Problem, asked: Where) -> tuple[float, ...]:
    """`asked`, or the nearest place at which the field is free to move."""
    return tuple(_free_place(line_cut(problem, axis), x) for axis, x in enumerate(point_in(problem.grid, asked)))


@lru_cache(maxsize=4)
def _stencil(grid: Grid, point: tuple[float, ...], on_points: bool) -> list[Probe]:
    """A point in the last cell of a periodic axis is read at the last grid point."""
    pairs = zip(grid.axes, point, strict=True)
    stencil = stencil_at(
        grid, [x if axis.probe(x) else float(np.clip(x, *axis.x[[0, -1]])) for axis, x in pairs], on_points
    )
    assert stencil
    return stencil


class ProbeSeries:
    def __init__(self, problem: Problem, asked: Where) -> None:
        self.point, self.end = probe_point(problem, asked), problem.scenario.time.end
        self.stencil = _stencil(problem.grid, self.point, problem.scenario.lives_on_points)
        self.start = problem.scenario.time.first
        self.parts: list[Array] = []

    def add(self, block: Block) -> None:
        if block.t[-1] <= self.end:
            each = block.fields.reshape(-1, *block.fields.shape[2:])
            self.parts.append(read_at(self.stencil, each).reshape(len(block.t), -1))

    def record(self, interval: float) -> dict[str, Any]:
        """`interval` is the time between the snapshots."""
        samples = np.concatenate(self.parts)
        thinning = math.ceil(len(samples) / _SAMPLES)
        curves = (base64.b64encode(own.astype("<f4").tobytes()).decode() for own in samples[::thinning].T)
        return {
            "centre_place": list(self.point) if len(self.point) > 1 else self.point[0],
            "centre_start": self.start,
            "centre_interval": thinning * interval,
            **{curve_key(field): curve for field, curve in enumerate(curves)},
        }
