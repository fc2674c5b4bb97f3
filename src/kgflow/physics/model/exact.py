"""The exact solution of a problem, where one is known: the linear equation, or one soliton that is planar."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from kgflow.config.initial.types import Breather, Kink, KinkAntikink
from kgflow.config.potentials.linear import Linear
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.slabs import open_mesh
from kgflow.physics.boundaries.absorbing import absorber
from kgflow.physics.boundaries.periodicity import PeriodicDomain, Periodicity
from kgflow.physics.initial.base import state_of
from kgflow.physics.initial.builders import make_initial_data
from kgflow.physics.initial.frames import Frame, frame_of
from kgflow.physics.initial.relaxed import TAIL_AT_EDGE, Relaxed
from kgflow.physics.model import solitons
from kgflow.physics.model.kinks import kink_profile, vacuum_pair
from kgflow.physics.model.line_cuts import line_cut
from kgflow.physics.model.problem import Problem
from kgflow.physics.model.solitons import State
from kgflow.support.arrays import Array

_QUIET = 1e-9  # of the field's size: π above this has reached a place where the solution no longer holds

# From times to φ, with the shape (times, *space). The solution may hold only for the first few, and gives only those.
Solution = Callable[[Array], Array]
# From times, as a column, to φ and π along one axis.
Motion = Callable[[Array], State]


def _linear_waves(periodic_axes: Sequence[PeriodicAxis], mass: float, initial_data: Array) -> Callable[[Array], State]:
    """The linear equation's solution, mode by mode with ω² = k² + m².

    A shift across the boundary is taken out as a ramp, and a change of sign as a phase.
    """
    axes = tuple(range(-len(periodic_axes), 0))
    ramp = reduce(np.add, open_mesh([periodic.ramp for periodic in periodic_axes]).values())
    twist = reduce(
        np.multiply,
        open_mesh([periodic.twist if periodic.sign < 0 else np.ones(1) for periodic in periodic_axes]).values(),
    )
    is_real = not np.iscomplexobj(twist)
    orders: list[Any] = [
        np.fft.fftfreq(periodic.points, 1 / periodic.points) + (periodic.sign < 0) / 2 for periodic in periodic_axes
    ]
    if is_real:
        orders[-1] = orders[-1][: periodic_axes[-1].points // 2 + 1]
    each = zip(periodic_axes, orders, strict=True)
    k = open_mesh([periodic.frequency_of(2 * np.pi / periodic.period * own) for periodic, own in each])
    omega = np.sqrt(sum(own**2 for own in k.values()) + mass**2)
    forward, backward = (np.fft.rfftn, np.fft.irfftn) if is_real else (np.fft.fftn, np.fft.ifftn)
    a, b = (forward(twist * values, axes=axes) for values in (initial_data[0] - ramp, initial_data[1]))

    def synthesise(modes: Any) -> Array:
        return np.real(backward(modes, initial_data.shape[1:], axes) / twist)

    def state(t: Array) -> State:
        cosine, sine_over_omega = np.cos(omega * t), t * np.sinc(omega * t / np.pi)
        return synthesise(a * cosine + b * sine_over_omega) + ramp, synthesise(
            b * cosine - a * omega**2 * sine_over_omega
        )

    return state


def _is_isolated(line: Problem) -> bool:
    """Whether the initial condition is the soliton of the infinite line, with tails that end inside the domain."""
    initial_data = make_initial_data(line.scenario)
    if isinstance(initial_data, Relaxed):
        return False
    ends = initial_data(np.array(line.scenario.grid.span))[0]
    tail = max(abs(end - (line.one_field_potential.nearest_minimum(end) or 0.0)) for end in ends)
    return bool(tail <= TAIL_AT_EDGE * np.ptp(initial_data(line.grid.x)[0]))


def _sine_gordon_pair(line: Problem, item: KinkAntikink) -> Motion:
    outside, inside = vacuum_pair(line.one_field_potential, item.vacua, "initial")
    side = np.sign(inside - outside)

    def state(t: Array) -> State:
        phi, pi = solitons.sine_gordon_pair(item.separation, item.velocity, line.grid.x, t)
        return outside + side * phi, side * pi

    return state


def _travelling_soliton(line: Problem, periodic: PeriodicAxis, item: Kink | Breather, can_cross: bool) -> Motion:
    """A soliton in uniform motion. Once it has crossed the boundary, its periodic image takes its place."""

    def state(t: Array) -> State:
        offset = periodic.x - item.position - item.velocity * t
        turns = np.rint(offset / periodic.period) * can_cross
        offset -= turns * periodic.period
        if isinstance(item, Breather):
            phi, pi = solitons.breather(item.frequency, item.velocity, offset, t)
        else:
            profile = kink_profile(
                line.one_field_potential, *vacuum_pair(line.one_field_potential, item.vacua, "initial")
            )
            phi, pi = solitons.kink(profile, item.type == "kink", item.velocity, offset)
        sign = np.where(turns % 2, periodic.sign, 1)
        return sign * phi + turns * periodic.shift, sign * pi

    return state


def _soliton_on_line(line: Problem) -> tuple[Motion, bool] | None:
    """The motion, and whether it stays exact when it crosses the boundary."""
    item, periodic, phi = line.scenario.initial, line.grid, line.phi
    is_pair = isinstance(item, KinkAntikink) and line.one_field_potential.kind == "sine_gordon" and item.velocity > 0
    if not isinstance(periodic, PeriodicAxis) or not (is_pair or isinstance(item, Kink | Breather)):
        return None
    if not _is_isolated(line):
        return None
    if not isinstance(item, Kink | Breather):
        assert isinstance(item, KinkAntikink)
        return _sine_gordon_pair(line, item), False
    is_continuous = abs(periodic.sign * phi[0] + periodic.shift - phi[-1]) < np.ptp(phi) / 2
    can_cross = bool(is_continuous) and line.one_field_potential.is_symmetric(
        periodic.sign, periodic.shift, float(np.abs(phi).max())
    )
    return _travelling_soliton(line, periodic, item, can_cross), can_cross


def _until_disturbed(problem: Problem, state: Callable[[Array], State], forbidden: Any) -> Solution:
    """The solution up to the time at which anything moves at the `forbidden` points."""
    limit = _QUIET * max(-problem.phi.min(), problem.phi.max())

    def solution(t: Array) -> Array:
        phi, pi = state(problem.grid.along_snapshots(t))
        disturbed = np.abs(pi[:, np.broadcast_to(forbidden, pi.shape[1:])]).max(axis=1, initial=0) > limit
        return phi[: disturbed.argmax()] if disturbed.any() else phi

    return solution


def _soliton_along_axis(problem: Problem, axis: int) -> Solution | None:
    line = line_cut(problem, axis)
    if not (found := _soliton_on_line(line)):
        return None
    motion, can_cross = found
    forbidden = absorber(line.scenario.grid, line.grid.x) > 0
    forbidden[[0, -1]] |= not can_cross
    on_line, shape = _until_disturbed(line, motion, forbidden), problem.grid.shape

    def extruded(t: Array) -> Array:
        phi = on_line(t)
        across = tuple(1 + other for other in range(len(shape)) if other != axis)
        return np.broadcast_to(np.expand_dims(phi, across), (len(phi), *shape))

    return extruded


def _tilted_kink(problem: Problem, periodic_axes: Sequence[PeriodicAxis], frame: Frame, velocity: float) -> Solution:
    """The initial condition, translated along the frame's direction and across the periodic boundaries."""
    initial_data = make_initial_data(problem.scenario, problem.potential)

    def solution(t: Array) -> Array:
        phi = np.empty((len(t), *problem.grid.shape))
        for (row, time), (rows, place) in product(enumerate(t), problem.grid.slabs):
            folds = [
                PeriodicDomain(periodic.period, Periodicity(periodic.sign, periodic.shift)).fold(
                    x - velocity * time * share, periodic.x[0]
                )
                for periodic, x, share in zip(periodic_axes, place.values(), frame.direction, strict=True)
            ]
            phi[row, rows] = state_of(initial_data, *(x for x, _, _ in folds))[0, 0]
            for _, sign, offset in folds:
                phi[row, rows] = sign * phi[row, rows] + offset
        return phi

    return solution


def _from_time_zero(problem: Problem) -> Solution | None:
    scenario, potential, item = problem.scenario, problem.potential, problem.scenario.initial
    if potential.count > 1 or not (potential.uniform and potential.steady) or scenario.damping or scenario.drive:
        return None
    if scenario.expansion:
        return None
    periodic_axes = [axis for axis in problem.grid.axes if isinstance(axis, PeriodicAxis)]
    is_periodic = len(periodic_axes) == len(problem.grid.axes)
    if isinstance(scenario.potential, Linear) and is_periodic:
        waves = _linear_waves(periodic_axes, scenario.potential.mass, problem.state[:, 0])
        return _until_disturbed(problem, waves, absorber(scenario.grid, *problem.grid.place.values()) > 0)
    if not isinstance(item, Kink | Breather | KinkAntikink) or problem.grid.is_lattice:
        return None
    frame = frame_of(item, scenario, "initial")
    if not frame or frame.is_round:
        return None
    if frame.axis is not None:
        return _soliton_along_axis(problem, frame.axis) if problem.varying_axes == (frame.axis,) else None
    is_free_kink = isinstance(item, Kink) and not item.excite and problem.conserves_momentum
    return _tilted_kink(problem, periodic_axes, frame, item.velocity) if is_free_kink else None


def exact_solution(problem: Problem) -> Solution | None:
    """The solution that starts from `problem.state`. None if it is unknown."""
    solution, start = _from_time_zero(problem), problem.scenario.time.first
    return (lambda t: solution(t - start)) if solution else None
