"""Fields that depend on the radius alone: ∇²φ = φ_rr + (d − 1)φ_r/r.

No point lies at r = 0. The field is even about it by construction, so it stays regular there.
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


@dataclass(frozen=True, eq=False)
class RadialAxis(BoundedAxis):
    """A radial grid. Its first boundary is the centre, where φ_r = 0."""

    dimensions: int

    geometry = "radial"
    coordinate = "r"

    @classmethod
    def of_box(cls, grid_spec: Any, boundaries: tuple[Boundary, Boundary], noisy: bool = False) -> Self:
        """The outer boundary never mirrors smoothly, since the area goes on growing beyond it.

        But a `noisy` field has no smoothness to keep, and the boundary's correction would magnify its noise.
        """
        outer = boundaries[1] if noisy else boundaries[1]._replace(smooth=False, level=0.0)
        return super().of_box(grid_spec, (Boundary(fixed=False, smooth=True), outer))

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

    def gradient_integrals_along(self, phi: Array, pi: Array) -> tuple[Array, Array]:
        """What flows outward does so in every direction, so the momentum is 0."""
        gradient_squared = super().gradient_integrals_along(phi, pi)[0]
        return gradient_squared, np.zeros_like(gradient_squared)

    def operator(self) -> Operator:
        outer = self.boundaries[1]
        return self._of_sines() if self.dimensions == 3 and (outer.fixed or not outer.smooth) else self._of_cosines()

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

    def _of_cosines(self) -> Operator:
        from kgflow.grid.laplacian.mirrored import Correction, doubled_route, make_operator

        drift = (self.dimensions - 1) * self.dx / self.x
        route, terms, stencils = doubled_route(self.mirror, drift), self.mirror.right, self.stencils(1)
        shapes = (terms.second + drift * terms.first) / self.dx**2
        correction = None if stencils is None else Correction(stencils, shapes, self.boundaries[1].of_a_constant)
        return make_operator(route._replace(after=route.after / self.dx**2), [None, correction])
