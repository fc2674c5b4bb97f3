"""Galerkin's method on spectral elements: the integrals and sparse matrices of −∇² + U on a domain."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from kgflow.physics.static.curve import DEGREE, NODES, TO_LEGENDRE, Curve, places_in
from kgflow.physics.static.domain import Domain, FieldShape
from kgflow.support.arrays import Array

_POINTS, _WEIGHTS = legendre.leggauss(DEGREE + 4)
# (points, nodes): the value and the slope of each node's polynomial.
_VALUES = legendre.legvander(_POINTS, DEGREE) @ TO_LEGENDRE
_SLOPES = legendre.legvander(_POINTS, DEGREE - 1) @ legendre.legder(TO_LEGENDRE)


class Elements:
    """Fields are known by their values at the nodes, (fields, nodes). Integrals are sums over the points `x`.

    The unknowns are those values that the ends leave free, scaled so that `rate` + (−∇²) has a unit diagonal.
    """

    def __init__(self, domain: Domain, edges: Array, fields: int, rate: float) -> None:
        self.domain, self.edges, self.fields, self.rate = domain, edges, fields, rate
        self.x = places_in(edges, _POINTS)
        self.halves = np.diff(edges)[:, None] / 2
        self.weights = self.halves * _WEIGHTS * (domain.area(self.x) if domain.area else 1)
        self.nodes = np.append(places_in(edges, NODES[:-1]), edges[-1])
        self._cells = DEGREE * np.arange(len(edges) - 1)[:, None] + np.arange(DEGREE + 1)

    def sample(self, shape: FieldShape) -> Array:
        """A function's values at the nodes, made to fit the ends."""
        values = np.array(shape(self.nodes))
        for end, node in zip(self.domain.ends, (0, -1), strict=False):
            for field in filter(end.holds, range(self.fields)):
                values[field, node] = end.values[field]
        for row, periodicity in zip(values, self.domain.periodicities, strict=False):
            row[-1] = periodicity.across(row[0])
        return values

    def curve(self, values: Array) -> Curve:
        return Curve.through(self.edges, values[..., self._cells])

    def at_points(self, values: Array) -> Array:
        local = values[..., self._cells]
        return local[..., :1] + (local - local[..., :1]) @ _VALUES.T

    def slopes(self, values: Array) -> Array:
        local = values[..., self._cells]
        return (local - local[..., :1]) @ _SLOPES.T / self.halves

    def _area_at(self, node: int) -> float:
        return float(self.domain.area(self.edges[node])) if self.domain.area else 1.0

    def _gathered(self, local: Array) -> Array:
        """(fields, nodes), from each element's share."""
        return np.array([np.bincount(self._cells.ravel(), row.ravel()) for row in local])

    def load(self, density: Array) -> Array:
        """∫ density·v for the polynomial v of each unknown."""
        return self.spread.T @ self._gathered((density * self.weights) @ _VALUES).ravel()

    def tension(self, values: Array) -> Array:
        """The same integral of −∇²φ, with the slopes that Neumann and Robin boundaries prescribe."""
        total = self._gathered((self.slopes(values) * self.weights / self.halves) @ _SLOPES)
        for end, node, inward in zip(self.domain.ends, (0, -1), (1, -1), strict=False):
            if end.kind == "free":
                total[:, node] += (inward * end.values + end.coefficient * values[:, node]) * self._area_at(node)
        return self.spread.T @ total.ravel()

    def _assembled(self, basis: Array, weights: Array) -> Any:
        blocks = (basis.T * weights[:, None, :]) @ basis
        rows, columns = np.broadcast_arrays(self._cells[:, :, None], self._cells[:, None, :])
        return sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())))

    @cached_property
    def _stiffness(self) -> Any:
        return self._assembled(_SLOPES, self.weights / self.halves**2)

    @cached_property
    def spread(self) -> Any:
        """The sparse matrix from the unknowns to a change of the values at all nodes."""
        count, blocks = len(self.nodes), []
        diagonal = self._stiffness.diagonal() + self.rate * self._gathered((self.weights @ _VALUES**2)[None])[0]
        for field in range(self.fields):
            block = sparse.diags_array(diagonal**-0.5).tocsc()
            if self.domain.periodicities:
                across = self.domain.periodicities[field].sign * diagonal[0] ** -0.5
                blocks.append((block + sparse.csc_array(([across], ([count - 1], [0])), shape=block.shape))[:, :-1])
            else:
                left, right = (end.holds(field) for end in self.domain.ends)
                blocks.append(block[:, int(left) : count - right])
        return sparse.block_diag(blocks, format="csr")

    def change(self, unknowns: Array) -> Array:
        """(fields, nodes)."""
        return (self.spread @ unknowns).reshape(self.fields, -1)

    def _reduced(self, matrix: Any) -> Any:
        return (self.spread.T @ matrix @ self.spread).tocsc()

    def mass(self, density: Any = 1.0) -> Any:
        """∫ density·uv."""
        return self._reduced(sparse.block_diag([self._assembled(_VALUES, self.weights * density)] * self.fields))

    @cached_property
    def stiffness(self) -> Any:
        """∫ u′v′, and the terms of any Robin boundaries."""
        at_ends = np.zeros(len(self.nodes))
        for end, node in zip(self.domain.ends, (0, -1), strict=False):
            at_ends[node] = end.coefficient * self._area_at(node)
        one_field = self._stiffness + sparse.diags_array(at_ends) if at_ends.any() else self._stiffness
        return self._reduced(sparse.block_diag([one_field] * self.fields))

    def operator(self, hessian: Array) -> Any:
        """∫ u′v′ + u·hessian·v, for a `hessian` with the shape (fields, fields, elements, points)."""
        blocks = [[self._assembled(_VALUES, self.weights * entry) for entry in row] for row in hessian]
        return self.stiffness + self._reduced(sparse.block_array(blocks))
