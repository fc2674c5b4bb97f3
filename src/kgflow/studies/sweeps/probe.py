"""φ at one place against time, for a sweep's map."""

import base64
import math
from typing import Any

import numpy as np

from kgflow.physics.layers import free_span
from kgflow.physics.problem import Problem
from kgflow.solver.stepper import Block
from kgflow.support.arrays import Array

_SAMPLES = 2000


def probe_place(problem: Problem, asked: float) -> float:
    """`asked`, or the nearest place at which the field is free to move."""
    box, (first, last) = problem.scenario.grid, problem.grid.ends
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


class ProbeSeries:
    def __init__(self, problem: Problem, asked: float) -> None:
        space = problem.grid
        self.place, self.end = probe_place(problem, asked), problem.scenario.time.end
        self.probe = space.probe(self.place) or space.probe(float(space.x[-1]))
        self.parts: list[Array] = []

    def add(self, block: Block) -> None:
        if self.probe and block.t[-1] <= self.end:
            self.parts.append(block.phi[:, self.probe.points] @ self.probe.weights)

    def record(self, interval: float) -> dict[str, Any]:
        """`interval` is the time between the snapshots."""
        samples = np.concatenate(self.parts)
        thinning = math.ceil(len(samples) / _SAMPLES)
        return {
            "centre_place": self.place,
            "centre_interval": thinning * interval,
            "centre": base64.b64encode(samples[::thinning].astype("<f4").tobytes()).decode(),
        }
