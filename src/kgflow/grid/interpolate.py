"""Lagrange interpolation on equally spaced points."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from kgflow.support.arrays import Array, Indices


@cache
def _barycentric(nodes: int) -> Array:
    return np.array([(-1) ** node * math.comb(nodes - 1, node) for node in range(nodes)], float)


def lagrange_weights(offset: Array, nodes: int) -> Array:
    """(offsets, nodes): the weights of values at 0, 1, 2, … that give the value at each `offset`."""
    gaps = offset[:, None] - np.arange(nodes)
    gaps[gaps == 0] = 1e-100  # on a node, that node then takes all the weight
    weights = _barycentric(nodes) / gaps
    return weights / weights.sum(axis=1, keepdims=True)


class Stencil(NamedTuple):
    """Values at chosen places, as sums over the nearest points."""

    indices: Indices
    weights: Array

    @classmethod
    def at(cls, where: Array, first: float, spacing: float, points: int, nodes: int = 12) -> "Stencil":
        nodes = min(nodes, points)
        place = (np.asarray(where, dtype=float) - first) / spacing
        start = np.clip(np.floor(place).astype(np.intp) - nodes // 2 + 1, 0, points - nodes)
        return cls(start[:, None] + np.arange(nodes), lagrange_weights(place - start, nodes))

    def __call__(self, field: Array) -> Array:
        return np.einsum("...ws,ws->...w", field[..., self.indices], self.weights)
