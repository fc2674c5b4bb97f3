"""Roughly where the solitons of a start are in later snapshots, and how fast they go."""

import math
from collections.abc import Sequence

import numpy as np

from kgflow.physics.initial.boosted import Body
from kgflow.physics.model.kink_crossings import Crossing, passages
from kgflow.physics.model.problem import Problem
from kgflow.support.arrays import Array

_FASTEST = 0.999


def _far_values(body: Body) -> Array:
    """(2, fields): at either end, or half a turn away round a ring."""
    return body.shape(body.origin + min(body.period / 2, 1e12) * np.array([-1.0, 1.0])).T


def jump_of(body: Body) -> Array:
    """How far each field rises across it. It is 0 for a lump."""
    left, right = _far_values(body)
    height = np.abs(body.shape(body.origin + body.width * np.linspace(-1, 1, 9)) - left[:, None]).max()
    return np.where(np.abs(right - left) > 0.1 * height, right - left, 0.0)


def _crossings(problem: Problem, bodies: Sequence[Body], number: int, phi: Array) -> tuple[Array, Array]:
    """A kink's position and facing at each time, from where the field passes its central value."""
    body, grid = bodies[number], problem.grid
    jump, centre = jump_of(body), body.shape(np.array([body.origin]))[:, 0]
    wide = np.array([space.extend(row, 1)[:, 1:] for space, row in zip(problem.spaces, phi, strict=True)])
    rise = np.einsum("ftx,f->tx", wide - centre[:, None, None], jump) / (jump @ jump)
    alone = len(bodies) == 1
    # A lone kink that has gone round a periodic domain is a whole number of steps higher.
    levels = range(math.floor(rise.min()), math.floor(rise.max()) + 1) if alone and np.isfinite(rise).all() else [0]
    samples, cells, _, kinds = map(np.concatenate, zip(*(passages(rise, Crossing.at(n)) for n in levels), strict=True))
    # Kinks keep their order, so among those that look alike this one is known by its rank.
    alike = [
        index
        for index, other in enumerate(bodies)
        if other.facing == body.facing and np.allclose(other.shape(np.array([other.origin]))[:, 0], centre)
    ]
    position, facing = np.full(len(rise), np.nan), np.full(len(rise), float(body.facing))
    for time in range(len(rise)):
        found = np.flatnonzero((samples == time) & (alone | (kinds == body.facing)))
        if len(found) == len(alike):
            own = found[alike.index(number)]
            position[time], facing[time] = grid.x[cells[own]] + grid.dx / 2, kinds[own]
    return position, facing


def _peaks(problem: Problem, body: Body, expected: Array | None, phi: Array) -> Array:
    """A lump's position at each time, from where the field is furthest from its vacuum, near any `expected` place."""
    grid, vacuum = problem.grid, _far_values(body)[0]
    swing = ((phi - vacuum[:, None, None]) ** 2).sum(axis=0)
    if expected is not None:
        swing = swing * (np.abs(grid.separation(expected[:, None], grid.x)) < 2 * body.width)
    depths = body.width * np.linspace(-2, 2, 201)
    own = ((body.shape(body.origin + depths) - vacuum[:, None]) ** 2).sum(axis=0)
    return grid.x[swing.argmax(axis=1)] - depths[own.argmax()] / body.gamma


def _velocities(problem: Problem, body: Body, position: Array, state: Array) -> Array:
    """From π = −uφ_x in its core."""
    grid = problem.grid
    slope = np.array([space.gradient(row) for space, row in zip(problem.spaces, state[0], strict=True)])
    core = np.abs(grid.separation(position[:, None], grid.x)) < body.width + grid.dx
    flow, strain = ((slope * other * core).sum(axis=(0, 2)) for other in (state[1], slope))
    return np.clip(np.nan_to_num(-flow / strain), -_FASTEST, _FASTEST)


def locate(problem: Problem, bodies: Sequence[Body], sought: Sequence[bool], t: Array, state: Array) -> list[Body]:
    """With a row for each time, which is NaN where a body is lost. One that is not `sought` keeps its course."""
    found = []
    for number, body in enumerate(bodies):
        position = problem.grid.fold(body.position + body.velocity * t)
        velocity, facing = np.full_like(t, body.velocity), np.full_like(t, body.facing)
        if sought[number]:
            if jump_of(body).any():
                position, facing = _crossings(problem, bodies, number, state[0])
            else:
                position = _peaks(problem, body, None if len(bodies) == 1 else position, state[0])
            velocity = _velocities(problem, body, position, state)
        found.append(body._replace(position=position[:, None], velocity=velocity[:, None], facing=facing[:, None]))
    return found
