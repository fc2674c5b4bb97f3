"""How spread out a weight is: the entropies of its normalised density p, and its marginals."""

from typing import NamedTuple

import numpy as np

from kgflow.analysis.signals import RESOLUTION
from kgflow.grid.base import Grid
from kgflow.support.arrays import Array


def information(p: Array) -> Array:
    """−p ln p, whose integral is the Shannon entropy."""
    return -(p * np.log(np.where(p > 0, p, 1)))


def integrands(p: Array, peak: Array) -> tuple[Array, Array, Array, Array]:
    """−p ln p, √p, p² and (p/peak)¹⁰, which unlike p¹⁰ cannot overflow."""
    scaled = p / peak
    fifth = np.square(np.square(scaled)) * scaled
    return information(p), np.sqrt(p), p**2, fifth**2


def from_integrals(shannon: Array, root: Array, square: Array, tenth: Array, peak: Array) -> dict[str, Array]:
    found = {
        "shannon": shannon,
        "renyi_0.5": 2 * np.log(root),
        "renyi_2": -np.log(square),
        "renyi_10": -(np.log(tenth) + 10 * np.log(peak)) / 9,
        "tsallis_0.5": 2 * (root - 1),
        "tsallis_2": 1 - square,
    }
    return found | {"composite": 0.5 * found["shannon"] + 0.3 * found["renyi_2"] + 0.2 * found["tsallis_2"]}


class Spread(NamedTuple):
    """The entropies of a weight, with one row for each snapshot. They are NaN where the weight vanishes."""

    total: Array
    entropies: dict[str, Array]
    marginals: list[Array]  # for each axis, the weight integrated over the others

    def centroid(self, grid: Grid, axis: int) -> Array:
        moment = np.einsum("tx,x->t", self.marginals[axis], grid.axes[axis].moments)
        return moment / np.where(self.total > 0, self.total, np.nan)


def spread_of(grid: Grid, weight: Array, with_entropies: bool = True) -> Spread:
    """`weight` has the shape (snapshots, *space)."""
    marginals = [grid.marginal(weight, axis) for axis in range(len(grid.axes))]
    total = grid.axes[0].integral(marginals[0])
    if not with_entropies:
        return Spread(total, {}, marginals)
    norm = grid.along_snapshots(np.where(total > 0, total, np.nan))
    peak = grid.along_snapshots(weight.reshape(len(weight), -1).max(axis=1)) / norm
    integrals = np.zeros((4, len(weight)))
    with np.errstate(all="ignore"):
        for slab in grid.slabs:
            integrals += [grid.integral(values, slab.rows) for values in integrands(slab.of(weight) / norm, peak)]
        shannon, root, square, tenth = integrals
        return Spread(total, from_integrals(shannon, root, square, tenth, peak.ravel()), marginals)


def where_present(total: Array, values: Array) -> Array:
    """The values, with NaN wherever the weight is below the solver's resolution of its largest `total`."""
    return np.where(total > RESOLUTION**2 * np.nan_to_num(total).max(), values, np.nan)
