"""Functions that are a polynomial on each of a row of elements."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from kgflow.support.arrays import Array

DEGREE = 16
NODES = np.concatenate([[-1], np.real(legendre.Legendre.basis(DEGREE).deriv().roots()), [1]])  # Gauss–Lobatto
TO_LEGENDRE = np.linalg.inv(legendre.legvander(NODES, DEGREE))


def places_in(edges: Array, local: Array) -> Array:
    """(elements, places): where the `local` places of −1 … 1 lie in each element."""
    return edges[:-1, None] + np.diff(edges)[:, None] * (local + 1) / 2


def halved(edges: Array, chosen: Any) -> Array:
    """With each `chosen` element cut in two."""
    return np.union1d(edges, (edges[:-1] + edges[1:])[chosen] / 2)


@dataclass(frozen=True, eq=False)
class Curve:
    """`coefficients` are Legendre's, with the shape (…, elements, degree + 1). Beyond the ends it is level."""

    edges: Array
    coefficients: Array

    @classmethod
    def through(cls, edges: Array, values: Array) -> "Curve":
        """`values` are (…, elements, nodes). A constant stays exactly that."""
        coefficients = (values - values[..., :1]) @ TO_LEGENDRE.T
        coefficients[..., 0] += values[..., 0]
        return cls(edges, coefficients)

    @classmethod
    def of(cls, edges: Array, shape: Callable[[Array], Array]) -> "Curve":
        return cls.through(edges, shape(places_in(edges, NODES)))

    def __call__(self, x: Array) -> Array:
        """By Clenshaw's recurrence, which needs no more memory than the result does."""
        x = np.clip(x, self.edges[0], self.edges[-1])
        element = np.clip(np.searchsorted(self.edges, x) - 1, 0, len(self.edges) - 2)
        local = 2 * (x - self.edges[element]) / np.diff(self.edges)[element] - 1
        last: Any = 0.0
        before: Any = 0.0
        for n in reversed(range(self.coefficients.shape[-1])):
            term = self.coefficients[..., n][..., element]
            last, before = term + (2 * n + 1) / (n + 1) * local * last - (n + 1) / (n + 2) * before, last
        return last

    def derivative(self) -> "Curve":
        return Curve(self.edges, legendre.legder(self.coefficients, axis=-1) * (2 / np.diff(self.edges))[:, None])

    def roughness(self) -> Array:
        """For each element, the size of its last terms, which estimates its error."""
        last = np.abs(self.coefficients[..., -2:]).max(axis=-1)
        return last.reshape(-1, len(self.edges) - 1).max(axis=0, initial=0)
