"""Waves at the ends of the box."""

import numpy as np

from kgflow.physics.potentials import Potential
from kgflow.space.base import Space
from kgflow.support.arrays import Array


def edge_power(space: Space, potential: Potential, phi: Array, pi: Array) -> Array:
    """For each snapshot, a bound on the rate at which waves carry energy to the ends.

    A wave's energy density averages π², and it moves slower than light. A soliton on its way through does not count.
    """
    areas = space.area(np.array(space.ends))

    def near_ends(field: Array, parts: int) -> Array:
        count = max(space.points // parts, 1)
        return np.hstack([end for end, area in zip((field[:, :count], field[:, -count:]), areas, strict=True) if area])

    power = areas.max() * np.mean(near_ends(pi, 50) ** 2, axis=1)
    outer = near_ends(phi, 8)
    vacua = potential.main_minima(float(np.abs(outer).max()))
    if len(vacua) > 1:
        offset = outer - vacua[np.searchsorted((vacua[1:] + vacua[:-1]) / 2, outer)]
        swing = np.hypot(offset, near_ends(pi, 8) / (potential.mass(vacua[0]) or 1)).max(axis=1)
        power[swing > np.diff(vacua).min() / 8] = 0
    return power
