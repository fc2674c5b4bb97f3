"""A line between two boundaries. Its points are the centres of equal cells, so none lies on a boundary."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from kgflow.grid.base import BoundaryWork, Grid, Operator, Probe, Spectrum
from kgflow.grid.interpolate import Stencil
from kgflow.grid.mirror import JUMPS, NEAR, Mirror, boundary_derivatives, jumps_of, mirror
from kgflow.support.arrays import Array

FEWEST_POINTS = 32  # with fewer, the corrections at two boundaries can make each other unstable
_WIDE = 16  # points on each side of a place that is interpolated
_QUADRATURE = {"degree": 8, "near": 20}  # with fewer points, some weights would be negative
_MIDPOINT_ERROR = {1: -1 / 24, 3: 7 / 5760, 5: -31 / 967680, 7: 127 / 154828800}  # by the inward derivative


class Boundary(NamedTuple):
    """One boundary. A `fixed` one gives φ (Dirichlet), and any other gives φ_x (Neumann).

    With a `coefficient` c it gives φ_n + cφ (Robin).
    It is `smooth` if the field runs smoothly into its mirror image.
    """

    fixed: bool
    smooth: bool
    level: float = 0.0  # φ at a smooth, Dirichlet boundary
    coefficient: float | None = None

    @property
    def of_a_constant(self) -> float:
        """The value that the field φ = 1 gives it."""
        return float(self.fixed) if self.coefficient is None else self.coefficient


def cell_centres(low: float, high: float, points: int) -> Array:
    return low + (np.arange(points, dtype=np.float64) + 0.5) * (high - low) / points


def nearest(field: Array, side: int) -> Array:
    """The values nearest to the left boundary (0) or the right (1), from the boundary inward."""
    return field[..., : -NEAR - 1 : -1] if side else field[..., :NEAR]


def robin_jumps(coefficient: float, dx: float) -> Array:
    """The jumps from (g, the nearest values), where φ_n + coefficient·φ = g."""
    return jumps_of(boundary_derivatives((coefficient * dx, -1.0)), odd=False) * np.append(dx, np.ones(NEAR))


@dataclass(frozen=True, eq=False)
class BoundedAxis(Grid):
    x: Array
    dx: float
    boundaries: tuple[Boundary, Boundary]

    geometry = "line"

    @classmethod
    def of_box(cls, grid_spec: Any, boundaries: tuple[Boundary, Boundary], noisy: bool = False) -> Self:
        own = {name: getattr(grid_spec, name) or 0 for name in cls._own_fields()}
        return cls(
            cell_centres(grid_spec.x_min, grid_spec.x_max, grid_spec.count),
            grid_spec.length / grid_spec.count,
            boundaries,
            **own,
        )

    @classmethod
    def from_attrs(cls, x: Array, dx: float, attrs: Mapping[str, Any]) -> Self:
        left, right = (Boundary(**boundary) for boundary in json.loads(attrs["walls"]))
        return cls(x, dx, (left, right), **{name: np.asarray(attrs.get(name, 0)).item() for name in cls._own_fields()})

    @classmethod
    def _own_fields(cls) -> list[str]:
        """The attributes that a geometry adds. Each is also a key of its config and an attribute of its results."""
        return [field.name for field in fields(cls)[len(fields(BoundedAxis)) :]]

    @property
    def of_rates(self) -> Self:
        left, right = (boundary._replace(level=0.0) for boundary in self.boundaries)
        return replace(self, boundaries=(left, right))

    def attrs(self) -> dict[str, Any]:
        own = {name: value for name in self._own_fields() if (value := getattr(self, name))}
        each = [{key: value for key, value in end._asdict().items() if value is not None} for end in self.boundaries]
        return super().attrs() | {"walls": json.dumps(each), **own}

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.x[0] - self.dx / 2), float(self.x[-1] + self.dx / 2)

    @property
    def mirror(self) -> Mirror:
        return mirror(self.points, self.boundaries[0].fixed, self.boundaries[1].fixed)

    @cached_property
    def weights(self) -> Array:
        """The midpoint rule, which is spectral but at a boundary that is not smooth."""
        cells = np.ones(self.points)
        derivatives = boundary_derivatives(None, **_QUADRATURE)[:, 1:]
        for side, boundary in enumerate(self.boundaries):
            if not boundary.smooth:
                inward = cells[::-1] if side else cells
                inward[: derivatives.shape[1]] += sum(factor * derivatives[n] for n, factor in _MIDPOINT_ERROR.items())
        return self.dx * cells * self.area(self.x)

    def _jumps(self, field: Array) -> Iterator[tuple[int, Array]]:
        """Each boundary that has jumps, with those jumps as read from the field itself."""
        for side, boundary in enumerate(self.boundaries):
            if not boundary.smooth:
                yield side, nearest(field, side) @ jumps_of(boundary_derivatives(), boundary.fixed)[:, 1:].T
            elif boundary.level:
                yield side, boundary.level * np.eye(JUMPS)[0]

    def gradient(self, phi: Array) -> Array:
        slope = self.mirror.first(phi)
        for side, jumps in self._jumps(phi):
            slope += jumps @ self.mirror.terms(side).first
        return slope / self.dx

    def gradient_integrals_along(self, phi: Array, pi: Array) -> tuple[Array, Array]:
        """A Robin boundary holds the energy ½cφ², which counts with that of the gradient."""
        squared, momentum = super().gradient_integrals_along(phi, pi)
        for side, boundary in enumerate(self.boundaries):
            if boundary.coefficient:
                at_end = nearest(phi, side) @ boundary_derivatives()[0, 1:]
                squared = squared + boundary.coefficient * self.area(self.ends[side]) * at_end**2
        return squared, momentum

    def spectrum(self, field: Array) -> Spectrum:
        """The spectrum without the tails that the boundaries add, which the solver takes out too."""
        tails = sum(jumps @ self.mirror.terms(side).tail for side, jumps in self._jumps(field))
        amplitude = np.minimum(self.mirror.amplitudes(field), self.mirror.amplitudes(field - tails))
        return Spectrum(self.mirror.periodic.k / self.dx, amplitude)

    def extend(self, phi: Array, count: int) -> Array:
        extended = self.extend_density(phi, count)
        for side, beyond in enumerate((slice(None, count), slice(-count, None))):
            if (boundary := self.boundaries[side]).fixed:
                level = boundary.level if boundary.smooth else nearest(phi, side) @ boundary_derivatives()[0, 1:, None]
                extended[..., beyond] = 2 * level - extended[..., beyond]
        return extended

    def extend_density(self, density: Array, count: int) -> Array:
        return np.pad(density, [(0, 0)] * (density.ndim - 1) + [(count, count)], "symmetric")

    def interpolate(self, phi: Array, where: Array) -> Array:
        first, points = self.x[0] - _WIDE * self.dx, self.points + 2 * _WIDE
        values = Stencil.at(where, first, self.dx, points, nodes=2 * _WIDE)(self.extend(phi, _WIDE))
        for boundary, end in zip(self.boundaries, self.ends, strict=True):
            if not boundary.smooth:
                close = np.abs(where - end) < _WIDE * self.dx
                values[..., close] = super().interpolate(phi, where[close])
        return values

    def probe(self, where: float) -> Probe | None:
        """The stencil reaches up to the boundaries, and near a smooth one it reads the mirror image too."""
        low, high = self.ends
        if not low - 1e-9 * self.dx <= where <= high + 1e-9 * self.dx:
            return None
        if any(boundary.level for boundary in self.boundaries):  # whose image is not in proportion to the field
            return self._nearest_ten(where)
        first = int(np.clip((where - low) / self.dx - _WIDE - 1, 0, max(self.points - 2 * _WIDE - 2, 0)))
        units = np.eye(min(2 * _WIDE + 3, self.points - first), self.points, first)
        return Probe(slice(first, first + len(units)), self.interpolate(units, np.array([where]))[:, 0])

    def readings(self, rows: Array, at_ends: Array, where: Array) -> Iterator[Array]:
        yield replace(self, boundaries=(Boundary(False, False), Boundary(False, False))).interpolate(rows, where)
        yield self.interpolate(rows, where)

    def resampled(self, points: int) -> Self:
        return replace(self, x=cell_centres(*self.ends, points), dx=self.length / points)

    def boundary_work(self) -> BoundaryWork:
        """With s running inward, the power is −φ_s·dg/dt for Dirichlet, −φ_s·π for Neumann, and g·π for Robin."""
        value, slope = boundary_derivatives()[:2, 1:]
        stencils = np.zeros((2, 2, NEAR))
        for side, (boundary, inward) in enumerate(zip(self.boundaries, (1, -1), strict=True)):
            if boundary.coefficient is not None:
                stencils[side, 1] = value
            elif boundary.fixed:
                stencils[side, 0] = -slope / self.dx
            else:
                stencils[side, 1] = -inward * value
        stencils *= self.area(np.array(self.ends))[:, None, None]
        points = np.concatenate([np.arange(NEAR), self.points - 1 - np.arange(NEAR)])
        of_field, of_rate = stencils[:, 0].ravel(), stencils[:, 1].ravel()
        return BoundaryWork(np.repeat([0, 1], NEAR), points, of_field, of_rate, np.zeros(2 * NEAR))

    def stencils(self, side: int) -> Array | None:
        """A boundary's jumps from (g, the nearest values), if it has any. Slopes are per cell, and inward."""
        boundary = self.boundaries[side]
        if boundary.smooth:
            return np.eye(JUMPS, 1 + NEAR) * [[1], [0], [0]] if boundary.fixed else None
        if boundary.coefficient is not None:
            return robin_jumps(boundary.coefficient, self.dx)
        found = jumps_of(boundary_derivatives((1.0, 0.0) if boundary.fixed else (0.0, 1.0)), boundary.fixed).copy()
        found[:, 0] *= 1 if boundary.fixed else -self.dx if side else self.dx
        return found

    def operator(self) -> Operator:
        from kgflow.grid.laplacian.mirrored import Correction, make_operator, second_derivative_route

        route, corrections = second_derivative_route(self.mirror), []
        for side, boundary in enumerate(self.boundaries):
            stencils = self.stencils(side)
            shapes = self.mirror.terms(side).second / self.dx**2
            corrections.append(None if stencils is None else Correction(stencils, shapes, boundary.of_a_constant))
        return make_operator(route._replace(after=route.after / self.dx**2), corrections)
