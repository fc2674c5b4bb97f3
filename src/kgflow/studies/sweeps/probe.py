"""Each field at one place against time, for a sweep's map."""

import base64
import math
from functools import lru_cache
from typing import Any

import numpy as np

from kgflow.analysis.boxes.probe import Where, point_in
from kgflow.analysis.signals import probe_at
from kgflow.physics.layers import free_span
from kgflow.physics.problem import Problem
from kgflow.solver.stepper import Block
from kgflow.space.base import Probe, Space
from kgflow.studies.sweeps.request import curve_key
from kgflow.support.arrays import Array

_SAMPLES = 2000


def probe_point(problem: Problem, asked: Where) -> tuple[float, ...]:
    """`asked`, or the nearest place at which the field is free to move."""
    box, point = problem.scenario.grid, point_in(problem.grid, asked)
    if len(point) == 1:
        return (_place_on_line(problem, point[0]),)
    found = []
    for axis, (spec, line, place) in enumerate(zip(box.axes, problem.grid.axes, point, strict=True)):
        (first, last), (low, high) = spec.span, free_span(box, axis)
        held = [end.type == "dirichlet" for end in spec.ends or ()] or [False, False]
        found.append(min(max(place, first + 2 * line.dx * held[0], low), last - 2 * line.dx * held[1], high))
    return tuple(found)


def _place_on_line(problem: Problem, asked: float) -> float:
    box = problem.scenario.grid
    first, last = box.span
    if box.ends is None and not first <= asked <= last:
        return (first + last) / 2
    low, high = free_span(box)
    place = min(max(asked, first, low), last, high)
    for end, wall, inward, value in zip(box.ends or (), (first, last), (1, -1), problem.phi[[0, -1]], strict=False):
        if end.type == "dirichlet" and abs(place - wall) < problem.grid.dx:
            mass = problem.potential.mass(float(value)) if len(problem.spaces) == 1 else 0.0
            distance = min(1 / (mass or 1), box.length / 10)
            place = wall + inward * float(f"{distance:.1g}")
    return place


@lru_cache(maxsize=4)
def _probes(space: Space, point: tuple[float, ...], noisy: bool) -> list[Probe]:
    """One for each axis."""
    found = []
    for axis, where in zip(space.axes, point, strict=True):
        probe = probe_at(axis, where, noisy) or probe_at(axis, float(np.clip(where, axis.x[0], axis.x[-1])), noisy)
        assert probe
        found.append(probe)
    return found


class ProbeSeries:
    def __init__(self, problem: Problem, asked: Where) -> None:
        self.point, self.end = probe_point(problem, asked), problem.scenario.time.end
        self.probes = _probes(problem.grid, self.point, bool(problem.scenario.temperature))
        self.parts: list[Array] = []

    def add(self, block: Block) -> None:
        if block.t[-1] <= self.end:
            values = block.fields
            for probe in reversed(self.probes):
                values = values[..., probe.points] @ probe.weights
            self.parts.append(values)

    def record(self, interval: float) -> dict[str, Any]:
        """`interval` is the time between the snapshots."""
        samples = np.concatenate(self.parts)
        thinning = math.ceil(len(samples) / _SAMPLES)
        curves = (base64.b64encode(own.astype("<f4").tobytes()).decode() for own in samples[::thinning].T)
        return {
            "centre_place": list(self.point) if len(self.point) > 1 else self.point[0],
            "centre_interval": thinning * interval,
            **{curve_key(field): curve for field, curve in enumerate(curves)},
        }
