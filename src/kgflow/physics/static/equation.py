"""The static equation ∇²φ = ∂V/∂φ − f: its right side, that side's Jacobian, and its vacua."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from kgflow.formulas.derivative import partial_derivative
from kgflow.formulas.names import field_variable
from kgflow.formulas.tree import Tree, compute
from kgflow.physics.boundaries.periodicity import Periodicity
from kgflow.physics.model.potential import Potential, jacobian
from kgflow.physics.model.terms import Term
from kgflow.support.arrays import Array

_DESCENT_STEPS = 200


@dataclass(frozen=True, eq=False)
class StaticEquation:
    """V and the drives are taken at the first time. Outside `span`, they are what they are at its ends."""

    potential: Potential
    drives: Term | None = None
    span: tuple[float, float] = (-np.inf, np.inf)

    @property
    def fields(self) -> int:
        return self.potential.count

    @property
    def uniform(self) -> bool:
        varies = not self.potential.uniform or (self.drives and self.drives.uses_place)
        return self.span[0] == self.span[1] or not varies

    def frozen_at(self, x: float) -> "StaticEquation":
        return replace(self, span=(x, x))

    def _place(self, x: Any) -> dict[str, Any]:
        return {"x": np.clip(x, *self.span)}

    def value(self, phi: Array, x: Any) -> Array:
        """V, without the drives."""
        return self.potential.value(phi, self._place(x))

    def force(self, phi: Array, x: Any) -> Array:
        """∂V/∂φ − f, with the shape of φ."""
        place = self._place(x)
        return self.potential.gradient(phi, place) - (self.drives(phi, place) if self.drives else 0)

    @cached_property
    def _second_derivatives(self) -> dict[tuple[int, int], Tree]:
        """Symbolic, since differences would need to know on what scale V changes."""
        pairs = combinations_with_replacement(range(self.fields), 2)
        return {(i, j): partial_derivative(self.potential.slopes.trees[i], field_variable(j)) for i, j in pairs}

    def _hessian(self, phi: Array, x: Any) -> Array:
        values = {**self.potential.slopes.numbers, **self._place(x), "t": self.potential.slopes.start}
        values |= {field_variable(index): field for index, field in enumerate(phi)}
        hessian = np.empty((self.fields, *phi.shape))
        for (i, j), tree in self._second_derivatives.items():
            hessian[i, j] = hessian[j, i] = compute(tree, values)
        if self.drives and self.drives.uses_fields:
            hessian -= jacobian(self.drives, phi, self._place(x))
        return hessian

    def hessian(self, phi: Array, x: Any) -> Array:
        """(fields, fields, *points). Where it has no value, as at the bottom of φ² log φ², it is taken close by."""
        hessian = self._hessian(phi, x)
        for side in (1, -1):
            if not np.isfinite(hessian).all():
                nudged = self._hessian(phi + side * 1e-12 * np.maximum(np.abs(phi), 1), x + side * 1e-12)
                hessian = np.where(np.isfinite(hessian), hessian, nudged)
        return hessian

    def curvatures(self, phi: Array, x: Any) -> Array:
        """(*points, fields): the Hessian's eigenvalues, rising."""
        return np.linalg.eigvalsh(
            np.nan_to_num(np.moveaxis(self.hessian(phi, x), (0, 1), (-2, -1))).clip(-1e200, 1e200)
        )

    def vacuum_near(self, phi: Array, x: float) -> Array | None:
        """The bottom, at x, of the well that holds `phi`, which has one number a field. None if there is no well."""
        if self.fields == 1 and len((wells := self.potential.one_field.biased.wells(abs(float(phi[0])))).minima):
            phi = wells.minima[wells.holding(phi)]
            if self.potential.uniform and not self.drives:
                return phi
        return self._descend(phi, x)

    def marginal_point_near(self, phi: Array, x: float) -> Array | None:
        """A stationary point of V at which V″ vanishes too, such as φ = 0 of −φ⁴. A power-law tail can end in one."""
        here, first = np.array(phi, dtype=float), np.abs(self.hessian(phi[:, None], x)).max()
        for _ in range(_DESCENT_STEPS):
            force, hessian = self.force(here[:, None], x)[:, 0], self.hessian(here[:, None], x)[..., 0]
            if not (np.isfinite(force).all() and np.isfinite(hessian).all()):
                return None
            if not force.any():
                break
            here -= np.linalg.lstsq(hessian, force)[0]
        here = np.where(np.abs(here) < 1e-12 * np.abs(phi).max(), 0.0, here)
        is_stationary = np.abs(self.force(here[:, None], x)).max() <= 1e-12 * np.abs(self.force(phi[:, None], x)).max()
        return here if is_stationary and self.curvatures(here[:, None], x).min() >= -1e-8 * first else None

    def _descend(self, phi: Array, x: float) -> Array | None:
        """Finds a minimum by Newton's method, turned downhill wherever V curves down."""
        scale, last = max(float(np.abs(phi).max()), 1.0), np.inf
        for _ in range(_DESCENT_STEPS):
            force, hessian = self.force(phi[:, None], x)[:, 0], self.hessian(phi[:, None], x)[..., 0]
            if not (np.isfinite(force).all() and np.isfinite(hessian).all()):
                return None
            curvatures, axes = np.linalg.eigh(hessian)
            stiffest = np.abs(curvatures).max()
            step = axes @ (axes.T @ force / (np.abs(curvatures) + 1e-6 * stiffest + 1e-200))
            if (size := np.abs(step).max()) <= 1e-14 * scale or (size <= 1e-8 * scale and size > 0.9 * last):
                return phi - step if curvatures[0] >= -1e-8 * stiffest else None
            phi, last = phi - step * min(1, 0.1 * scale / size), size
        return None

    def respects(self, periodicities: Sequence[Periodicity], reach: float, low: float, high: float) -> bool:
        """Whether the force on fields within ±`reach` is the same at `low` as it is across the boundary at `high`."""
        phi = self.potential.trial_fields(reach)
        signs, shifts = np.array(periodicities).T[..., None]
        here, there = signs * self.force(phi, low), self.force(signs * phi + shifts, high)
        allowed = 1e-9 if self.uniform else 1e-3  # an impurity may have tails
        return bool(np.abs(np.nan_to_num(here - there)).max() <= allowed * np.abs(np.nan_to_num(here)).max())
