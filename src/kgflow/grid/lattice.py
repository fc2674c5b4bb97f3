"""Axes whose points are the sites of a chain or a lattice, joined by springs: ∇²φ is the three-point difference.

Each end site has one more neighbour, a ghost, whose value follows from the boundary condition. A boundary that is not
periodic lies half a spacing beyond the end site.
"""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from kgflow.grid.base import BoundaryWork, Grid
from kgflow.grid.bounded import BoundedAxis
from kgflow.grid.periodic import PeriodicAxis
from kgflow.grid.segment import Segment
from kgflow.support.arrays import Array


def lattice_frequency(k: Array, dx: float) -> Array:
    """Of a massless wave on a chain."""
    return 2 / dx * np.abs(np.sin(k * dx / 2))


class Ghost(NamedTuple):
    """The ghost's value is factor·φ[site] + shift + of_value·g, where g is the boundary's value."""

    site: int
    factor: float
    shift: float = 0.0
    of_value: float = 0.0


class LatticeAxis(Grid):
    is_lattice = True

    @property
    def highest_frequency(self) -> float:
        return 2 / self.dx

    def frequency_of(self, k: Array) -> Array:
        return lattice_frequency(k, self.dx)

    def attrs(self) -> dict[str, Any]:
        return super().attrs() | {"laplacian": "lattice"}

    def gradient(self, phi: Array) -> Array:
        """The central difference."""
        wide = self.extend(phi, 1)
        return (wide[..., 2:] - wide[..., :-2]) / (2 * self.dx)

    def squared_slope(self, phi: Array) -> Array:
        """Each site has half of each of its two bonds."""
        bonds = np.diff(self.extend(phi, 1)) ** 2
        return (bonds[..., 1:] + bonds[..., :-1]) / (2 * self.dx**2)

    def gradient_integrals_along(self, phi: Array, pi: Array) -> tuple[Array, Array]:
        return self.integral(self.squared_slope(phi)), -self.integral(pi * self.gradient(phi))

    def ghosts(self) -> tuple[Ghost, Ghost]:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class PeriodicChain(LatticeAxis, PeriodicAxis):
    def ghosts(self) -> tuple[Ghost, Ghost]:
        return Ghost(self.points - 1, self.sign, -self.shift), Ghost(0, self.sign, self.shift)


@dataclass(frozen=True, eq=False)
class BoundedChain(LatticeAxis, BoundedAxis):
    """A Dirichlet boundary holds the end site by a spring of half the length. A Robin boundary's φ is that site's."""

    @property
    def highest_frequency(self) -> float:
        stiffest = max(abs(boundary.coefficient or 0.0) for boundary in self.boundaries)
        return float(np.sqrt(4 + stiffest * self.dx)) / self.dx

    def gradient_integrals_along(self, phi: Array, pi: Array) -> tuple[Array, Array]:
        squared, momentum = super().gradient_integrals_along(phi, pi)
        for boundary, at_end in zip(self.boundaries, self.at_ends(phi), strict=True):
            squared = squared + (boundary.coefficient or 0.0) * at_end**2
        return squared, momentum

    def ghosts(self) -> tuple[Ghost, Ghost]:
        found = []
        for boundary, site, outward in zip(self.boundaries, (0, self.points - 1), (-1, 1), strict=True):
            if boundary.fixed:
                found.append(Ghost(site, -1.0, of_value=2.0))
            elif boundary.coefficient is None:
                found.append(Ghost(site, 1.0, of_value=outward * self.dx))
            else:
                found.append(Ghost(site, 1 - boundary.coefficient * self.dx, of_value=self.dx))
        return found[0], found[1]

    def boundary_work(self) -> BoundaryWork:
        """A Dirichlet boundary stretches its spring, and any other pushes the end site."""
        is_fixed = np.array([boundary.fixed for boundary in self.boundaries])
        pushes = np.array([ghost.of_value / self.dx for ghost in self.ghosts()])
        springs = np.where(is_fixed, pushes, 0.0)
        return BoundaryWork(np.arange(2), np.array([0, self.points - 1]), -springs, pushes - springs, springs)


@dataclass(frozen=True, eq=False)
class ChainSegment(LatticeAxis, Segment):
    """Some sites of a chain, with nothing known beyond them."""


def as_lattice(axis: Grid) -> Grid:
    """The axis with the same points and boundaries, as sites."""
    chain = {PeriodicAxis: PeriodicChain, BoundedAxis: BoundedChain, Segment: ChainSegment}[type(axis)]
    return chain(*(getattr(axis, own.name) for own in fields(chain)))  # type: ignore[arg-type]
