"""Fields that depend on the radius alone, with the angular momentum ℓ: ∇²φ = φ_rr + (d − 1)φ_r/r − ℓ(ℓ + d − 2)φ/r².

No point lies at r = 0. The field has the parity of r^ℓ about it by construction, so it stays regular there.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from kgflow.grid.base import Operator
from kgflow.grid.bounded import Boundary, BoundedAxis, nearest, robin_jumps
from kgflow.grid.mirror import folded, mirror
from kgflow.support.arrays import Array


def barrier_strength(angular_momentum: int, dimensions: int) -> float:
    return float(angular_momentum * (angular_momentum + dimensions - 2))


@dataclass(frozen=True, eq=False)
class RadialAxis(BoundedAxis):
    """A radial grid. Its first boundary is the centre, about which φ is even or, for an odd ℓ, odd."""

    dimensions: int
    angular_momentum: int = 0

    geometry = "radial"
    coordinate = "r"

    @classmethod
    def of_box(cls, grid_spec: Any, boundaries: tuple[Boundary, Boundary], noisy: bool = False) -> Self:
        """The outer boundary never mirrors smoothly, since the area goes on growing beyond it.

        But a `noisy` field has no smoothness to keep, and the boundary's correction would magnify its noise.
        """
        outer = boundaries[1] if noisy else boundaries[1]._replace(smooth=False, level=0.0)
        return super().of_box(
            grid_spec, (Boundary(fixed=bool((grid_spec.angular_momentum or 0) % 2), smooth=True), outer)
        )

    def area(self, x: Any) -> Any:
        half = self.dimensions / 2
        return 2 * math.pi**half / math.gamma(half) * x ** (self.dimensions - 1)

    @cached_property
    def weights(self) -> Array:
        """In even dimensions the area is odd in r, and the midpoint rule's error on each cosine is put back."""
        weights = super().weights
        if self.dimensions % 2:
            return weights
        cosines = mirror(self.points, False, False)
        errors = (-1) ** (self.dimensions // 2 - 1) * math.factorial(self.dimensions - 1)
        errors *= folded(self.dimensions, cosines.periodic.k)
        return weights + self.dx * self.area(self.dx) * cosines.series(errors, sines=False)

    @property
    def barrier(self) -> Array:
        """The centrifugal term ℓ(ℓ + d − 2)/r²."""
        return barrier_strength(self.angular_momentum, self.dimensions) / self.x**2

    @property
    def highest_frequency(self) -> float:
        return math.sqrt(self.k_max**2 + self.barrier[0])

    def squared_slope(self, phi: Array) -> Array:
        """With the slope along the sphere."""
        squared = super().squared_slope(phi)
        return squared + self.barrier * phi**2 if self.angular_momentum else squared

    def gradient_integrals_along(self, phi: Array, pi: Array) -> tuple[Array, Array]:
        """What flows outward does so in every direction, so the momentum is 0."""
        gradient_squared = super().gradient_integrals_along(phi, pi)[0]
        if self.angular_momentum:
            gradient_squared = gradient_squared + self.integral(self.barrier * phi**2)
        return gradient_squared, np.zeros_like(gradient_squared)

    def operator(self) -> Operator:
        centre, outer = self.boundaries
        has_sines = self.dimensions == 3 and not centre.fixed and (outer.fixed or not outer.smooth)
        operator = self._of_sines() if has_sines else self._of_mirror()
        if not self.angular_momentum:
            return operator
        from kgflow.grid.laplacian.centrifugal import with_barrier

        return with_barrier(operator, self.barrier)

    def _of_sines(self) -> Operator:
        """∇²φ = (rφ)″/r, and rφ is odd."""
        from kgflow.grid.laplacian.mirrored import Correction, make_operator, second_derivative_route

        outer, radius = self.boundaries[1], self.ends[1]
        fixed = outer.fixed
        sines = mirror(self.points, True, fixed)
        route, scale = second_derivative_route(sines), 1 / (self.x * self.dx**2)
        route = route._replace(before=route.before * self.x[route.order], after=route.after * scale[route.order])
        # For u = rφ, the boundary's φ = g becomes u = Rg, and its φ_r + cφ = g becomes u_r + (c − 1/R)u = Rg.
        stencils: Any = self.stencils(1)
        if not fixed:
            stencils = robin_jumps((outer.coefficient or 0) - 1 / radius, self.dx)
        stencils = stencils * np.append(radius, nearest(self.x, 1))
        return make_operator(route, [None, Correction(stencils, sines.right.second * scale, outer.of_a_constant)])

    def _of_mirror(self) -> Operator:
        """φ_rr + (d − 1)φ_r/r, from the series of φ itself."""
        from kgflow.grid.laplacian.mirrored import Correction, doubled_route, make_operator

        drift = (self.dimensions - 1) * self.dx / self.x
        route, corrections = doubled_route(self.mirror, drift), []
        for side, boundary in enumerate(self.boundaries):
            stencils, terms = self.stencils(side), self.mirror.terms(side)
            shapes = (terms.second + drift * terms.first) / self.dx**2
            corrections.append(None if stencils is None else Correction(stencils, shapes, boundary.of_a_constant))
        return make_operator(route._replace(after=route.after / self.dx**2), corrections)
