"""Roughly where the solitons of an initial condition are in later snapshots, and how fast they go."""

import math
from collections.abc import Sequence

import numpy as np

from kgflow.physics.initial.boosted import BoostedSoliton
from kgflow.physics.model.kink_crossings import Crossing, passages
from kgflow.physics.model.problem import Problem
from kgflow.support.arrays import Array

_FASTEST = 0.999
_LEAST_RISE = 0.1  # of a soliton's height: a smaller difference between its two sides is only its tails


def _far_values(soliton: BoostedSoliton) -> Array:
    """(2, fields): at either end, or half a turn away round a periodic domain."""
    return soliton.shape(soliton.origin + min(soliton.period / 2, 1e12) * np.array([-1.0, 1.0])).T


def jump_of(soliton: BoostedSoliton) -> Array:
    """How far each field rises across it. It is 0 for an oscillon."""
    left, right = _far_values(soliton)
    height = np.abs(soliton.shape(soliton.origin + soliton.width * np.linspace(-1, 1, 9)) - left[:, None]).max()
    return np.where(np.abs(right - left) > _LEAST_RISE * height, right - left, 0.0)


def _crossings(problem: Problem, solitons: Sequence[BoostedSoliton], number: int, phi: Array) -> tuple[Array, Array]:
    """A kink's position and facing at each time, from where the field passes its central value."""
    soliton, grid = solitons[number], problem.grid
    jump, centre = jump_of(soliton), soliton.shape(np.array([soliton.origin]))[:, 0]
    wide = np.array([own_grid.extend(row, 1)[:, 1:] for own_grid, row in zip(problem.grids, phi, strict=True)])
    rise = np.einsum("ftx,f->tx", wide - centre[:, None, None], jump) / (jump @ jump)
    alone = len(solitons) == 1
    # A lone kink that has gone round a periodic domain is a whole number of steps higher.
    levels = range(math.floor(rise.min()), math.floor(rise.max()) + 1) if alone and np.isfinite(rise).all() else [0]
    samples, cells, _, kinds = map(np.concatenate, zip(*(passages(rise, Crossing.at(n)) for n in levels), strict=True))
    # Kinks keep their order, so among those that look alike this one is known by its rank.
    alike = [
        index
        for index, other in enumerate(solitons)
        if other.facing == soliton.facing and np.allclose(other.shape(np.array([other.origin]))[:, 0], centre)
    ]
    position, facing = np.full(len(rise), np.nan), np.full(len(rise), float(soliton.facing))
    for time in range(len(rise)):
        found = np.flatnonzero((samples == time) & (alone | (kinds == soliton.facing)))
        if len(found) == len(alike):
            own = found[alike.index(number)]
            position[time], facing[time] = grid.x[cells[own]] + grid.dx / 2, kinds[own]
    return position, facing


def _peaks(problem: Problem, soliton: BoostedSoliton, expected: Array | None, phi: Array) -> Array:
    """An oscillon's position at each time: where the field is furthest from its vacuum, near any `expected` place."""
    grid, vacuum = problem.grid, _far_values(soliton)[0]
    swing = ((phi - vacuum[:, None, None]) ** 2).sum(axis=0)
    if expected is not None:
        swing = swing * (np.abs(grid.separation(expected[:, None], grid.x)) < 2 * soliton.width)
    depths = soliton.width * np.linspace(-2, 2, 201)
    own = ((soliton.shape(soliton.origin + depths) - vacuum[:, None]) ** 2).sum(axis=0)
    return grid.x[swing.argmax(axis=1)] - depths[own.argmax()] / soliton.gamma


def _velocities(problem: Problem, soliton: BoostedSoliton, position: Array, state: Array) -> Array:
    """From π = −uφ_x in its core."""
    grid = problem.grid
    slope = np.array([own_grid.gradient(row) for own_grid, row in zip(problem.grids, state[0], strict=True)])
    core = np.abs(grid.separation(position[:, None], grid.x)) < soliton.width + grid.dx
    momentum, gradient_squared = ((slope * other * core).sum(axis=(0, 2)) for other in (state[1], slope))
    return np.clip(np.nan_to_num(-momentum / gradient_squared), -_FASTEST, _FASTEST)


def locate(
    problem: Problem, solitons: Sequence[BoostedSoliton], sought: Sequence[bool], t: Array, state: Array
) -> list[BoostedSoliton]:
    """The solitons' positions and velocities, with a row for each time.

    A row is NaN where a soliton is lost. One that is not `sought` keeps its course.
    """
    found = []
    for number, soliton in enumerate(solitons):
        position = problem.grid.fold(soliton.position + soliton.velocity * (t - problem.scenario.time.first))
        velocity, facing = np.full_like(t, soliton.velocity), np.full_like(t, soliton.facing)
        if sought[number]:
            if jump_of(soliton).any():
                position, facing = _crossings(problem, solitons, number, state[0])
            else:
                position = _peaks(problem, soliton, None if len(solitons) == 1 else position, state[0])
            velocity = _velocities(problem, soliton, position, state)
        found.append(soliton._replace(position=position[:, None], velocity=velocity[:, None], facing=facing[:, None]))
    return found
