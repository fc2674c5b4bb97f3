"""Waves at the ends of the box."""

import numpy as np

from kgflow.physics.problem import Problem
from kgflow.support.arrays import Array


def has_still_edges(problem: Problem) -> bool:
    """Whether only what arrives from within can move the field at the ends."""
    return problem.landscape.steady and not (problem.drives or problem.scenario.temperature)


def edge_power(problem: Problem, fields: Array, rates: Array, least_lump: float) -> Array:
    """For each of the (snapshots, fields, points), a bound on the rate at which waves carry energy to the ends.

    A wave's energy density averages π², and it moves slower than light. A soliton on its way through does not count.
    """
    space = problem.grid
    areas = space.area(np.array(space.ends))

    def near_ends(values: Array, parts: int) -> Array:
        count = max(space.points // parts, 1)
        ends = values[..., :count], values[..., -count:]
        return np.concatenate([end for end, area in zip(ends, areas, strict=True) if area], axis=-1)

    power = areas.max() * np.mean(near_ends(rates, 50) ** 2, axis=-1).sum(axis=1)
    if len(problem.spaces) > 1:
        motion = near_ends(rates**2 + np.gradient(fields, space.dx, axis=-1) ** 2, 8).sum(axis=1) / 2
        return np.where(motion.max(axis=1) > least_lump, 0, power) if least_lump else power
    potential, outer = problem.potential, near_ends(fields[:, 0], 8)
    vacua = potential.main_minima(float(np.abs(outer).max()))
    if len(vacua) > 1:
        offset = outer - vacua[np.searchsorted((vacua[1:] + vacua[:-1]) / 2, outer)]
        swing = np.hypot(offset, near_ends(rates[:, 0], 8) / (potential.mass(vacua[0]) or 1)).max(axis=1)
        power[swing > np.diff(vacua).min() / 8] = 0
    return power
