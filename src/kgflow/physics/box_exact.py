"""Exact solutions in a box whose sides are all joined: the linear equation, and one plane kink."""

from collections.abc import Callable

import numpy as np

from kgflow.config.scenario import Kink, Linear
from kgflow.physics.problem import Problem
from kgflow.physics.starts import make_start, state_of
from kgflow.physics.starts.frames import Frame, frame_of
from kgflow.physics.wraps import Loop, Wrap
from kgflow.space.box import open_mesh, slabs_of
from kgflow.space.ring import Ring
from kgflow.support.arrays import Array

Solution = Callable[[float], Array]


def _waves(rings: list[Ring], mass: float, phi: Array, pi: Array) -> Solution:
    """Mode by mode: ω² = k² + m²."""
    wavenumbers = [2 * np.pi * np.fft.fftfreq(ring.points, ring.dx).astype(np.float64) for ring in rings[:-1]]
    k = open_mesh([*wavenumbers, rings[-1].k])
    omega = np.sqrt(sum(own**2 for own in k.values()) + mass**2)
    a, b = np.fft.rfftn(phi), np.fft.rfftn(pi)
    axes = range(len(rings))
    return lambda t: np.fft.irfftn(a * np.cos(omega * t) + b * t * np.sinc(omega * t / np.pi), phi.shape, axes)


def _carried(problem: Problem, rings: list[Ring], frame: Frame, velocity: float) -> Solution:
    """The start, moved along the frame's direction and round the box."""
    start = make_start(problem.scenario, problem.landscape)

    def solution(t: float) -> Array:
        phi = np.empty(problem.grid.shape)
        for rows, place in slabs_of(problem.grid.place):
            folds = [
                Loop(ring.period, Wrap(ring.sign, ring.shift)).fold(x - velocity * t * share, ring.x[0])
                for ring, x, share in zip(rings, place.values(), frame.direction, strict=True)
            ]
            phi[rows] = state_of(start, *(x for x, _, _ in folds))[0, 0]
            for _, sign, offset in folds:
                phi[rows] = sign * phi[rows] + offset
        return phi

    return solution


def exact_in_box(problem: Problem, start: Array) -> Solution | None:
    """φ at any time, from the state `start`. None if it is unknown."""
    scenario, item = problem.scenario, problem.scenario.initial
    rings = [line for line in problem.grid.axes if isinstance(line, Ring)]
    if not (problem.is_plain and problem.conserves_momentum):
        return None
    if isinstance(scenario.potential, Linear) and all(ring.wrap == "periodic" for ring in rings):
        return _waves(rings, scenario.potential.mass, start[0, 0], start[1, 0])
    if not isinstance(item, Kink) or item.excite:
        return None
    frame = frame_of(item, scenario, "initial")
    return _carried(problem, rings, frame, item.velocity) if frame and not frame.is_round else None
