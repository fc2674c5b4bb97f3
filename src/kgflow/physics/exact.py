"""The exact solution of a scenario, where it has one."""

import numpy as np

from kgflow.config import scenario as spec
from kgflow.physics import solitons
from kgflow.physics.kinks import kink_profile, vacuum_pair
from kgflow.physics.landscape import landscape_of
from kgflow.physics.layers import absorber
from kgflow.physics.potentials import potential_of
from kgflow.physics.solitons import State
from kgflow.physics.starts import make_start
from kgflow.physics.starts.relaxed import TAIL_AT_EDGE, Relaxed
from kgflow.space.base import Space
from kgflow.space.ring import Ring
from kgflow.support.arrays import Array

_QUIET = 1e-9


def _modes(grid: Ring, mass: float, start: State, t: Array) -> State:
    """The linear equation, mode by mode: ω² = k² + m²."""
    omega = np.hypot(grid.k, mass)
    a, b = grid.field_modes(start[0]), grid.modes(start[1])
    cosine, sine_over_omega = np.cos(omega * t), t * np.sinc(omega * t / np.pi)
    return (
        grid.synthesise(a * cosine + b * sine_over_omega) + grid.ramp,
        grid.synthesise(b * cosine - a * omega**2 * sine_over_omega),
    )


def _is_alone(scenario: spec.Scenario, grid: Ring) -> bool:
    """Whether the start is the open line's own soliton, with tails that end before the box does."""
    potential = potential_of(scenario)
    start = make_start(scenario)
    if isinstance(start, Relaxed):
        return False
    ends = start(np.array(scenario.grid.span))[0]
    tail = max(abs(end - (potential.nearest_minimum(end) or 0.0)) for end in ends)
    return bool(tail <= TAIL_AT_EDGE * np.ptp(start(grid.x)[0]))


def _solution(scenario: spec.Scenario, grid: Ring, start: State, t: Array) -> tuple[State, bool] | None:
    """φ and π at times t (a column), and whether they stay right when they reach the edge."""
    potential, item = potential_of(scenario), scenario.initial
    if isinstance(scenario.potential, spec.Linear):
        return _modes(grid, scenario.potential.mass, start, t), True
    if isinstance(item, spec.KinkAntikink) and (potential.kind != "sine_gordon" or item.velocity <= 0):
        return None
    if not isinstance(item, spec.Kink | spec.Breather | spec.KinkAntikink) or not _is_alone(scenario, grid):
        return None
    if isinstance(item, spec.KinkAntikink):
        outside, inside = vacuum_pair(potential, item.vacua, "initial")
        phi, pi = solitons.sine_gordon_pair(item.separation, item.velocity, grid.x, t)
        side = np.sign(inside - outside)
        return (outside + side * phi, side * pi), False
    # A soliton that has crossed the edge is the image of itself, `turns` periods away.
    offset = grid.x - item.position - item.velocity * t
    reach = float(np.abs(start[0]).max())
    joined = abs(grid.sign * start[0][0] + grid.shift - start[0][-1]) < np.ptp(start[0]) / 2
    wraps = joined and potential.is_symmetric(grid.sign, grid.shift, reach)
    turns = np.rint(offset / grid.period) * wraps
    offset -= turns * grid.period
    if isinstance(item, spec.Breather):
        phi, pi = solitons.breather(item.frequency, item.velocity, offset, t)
    else:
        profile = kink_profile(potential, *vacuum_pair(potential, item.vacua, "initial"))
        phi, pi = solitons.kink(profile, item.type == "kink", item.velocity, offset)
    sign = np.where(turns % 2, grid.sign, 1)
    return (sign * phi + turns * grid.shift, sign * pi), wraps


def exact_solution(scenario: spec.Scenario, grid: Space, start: State, t: Array) -> Array | None:
    """φ(t, x) for as many of the times `t` as it holds, which may be only the first few. None if unknown."""
    landscape = landscape_of(scenario)
    is_free = (
        landscape.count == 1 and landscape.uniform and landscape.steady and not (scenario.damping or scenario.drive)
    )
    if not isinstance(grid, Ring) or not is_free:
        return None
    if (solution := _solution(scenario, grid, start, t[:, None])) is None:
        return None
    (phi, pi), wraps = solution
    forbidden = absorber(scenario.grid, grid.x) > 0
    forbidden[[0, -1]] |= not wraps
    disturbed = np.abs(pi[:, forbidden]).max(axis=1, initial=0) > _QUIET * np.abs(phi[0]).max()
    valid = int(disturbed.argmax()) if disturbed.any() else len(t)
    return phi[:valid] if valid > 1 else None
