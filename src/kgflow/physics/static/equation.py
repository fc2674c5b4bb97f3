"""The static equation ∇²φ = ∂V/∂φ − f: its right side, that side's Jacobian, and its vacua."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kgflow.formulas.derivative import derivative
from kgflow.formulas.operations import compute, variables
from kgflow.physics.drive import Drive
from kgflow.physics.potentials import Potential
from kgflow.support.arrays import Array

_DESCENT_STEPS = 200


@dataclass(frozen=True, eq=False)
class Equation:
    """The drive is taken at t = 0. Outside `span`, V and the drive are what they are at its ends."""

    potential: Potential
    drive: Drive | None = None
    span: tuple[float, float] = (-np.inf, np.inf)

    fields = 1

    @property
    def uniform(self) -> bool:
        drive_varies = self.drive and self.drive.tree and "x" in variables(self.drive.tree)
        return self.span[0] == self.span[1] or (self.potential.uniform and not drive_varies)

    def frozen_at(self, x: float) -> "Equation":
        return replace(self, span=(x, x))

    def value(self, phi: Array, x: Any) -> Array:
        """V, without the drive."""
        return self.potential.depth(phi[0], np.clip(x, *self.span))

    def force(self, phi: Array, x: Any) -> Array:
        """∂V/∂φ − f, with the shape of φ."""
        x = np.clip(x, *self.span)
        return (self.potential.slope(phi[0], x) - (self.drive(x, 0.0) if self.drive else 0))[None]

    @cached_property
    def _curvature(self) -> Any:
        return derivative(self.potential.slope_tree)

    def _hessian(self, phi: Array, x: Any) -> Array:
        values = {**self.potential.parameters, "phi": phi[0], "x": np.clip(x, *self.span)}
        return (compute(self._curvature, values) + np.zeros_like(phi[0]))[None, None]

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
        return np.linalg.eigvalsh(np.nan_to_num(np.moveaxis(self.hessian(phi, x), (0, 1), (-2, -1))))

    def vacuum_near(self, phi: Array, x: float) -> Array | None:
        """The bottom, at x, of the well that holds `phi`, which has one number a field. None if there is no well."""
        wells = self.potential.biased.wells(abs(float(phi[0])))
        if len(wells.minima):
            phi = wells.minima[wells.holding(phi)]
            if self.potential.uniform and not (self.drive and self.drive.tree and not self.potential.bias):
                flat = np.abs(self.force(phi[:, None], x)).max() <= 1e-6 * abs(self.potential.bias)
                return phi if flat or not self.potential.bias else None
        return self._descend(phi, x)

    def _descend(self, phi: Array, x: float) -> Array | None:
        """By Newton's method, turned downhill wherever V curves down."""
        scale = max(float(np.abs(phi).max()), 1.0)
        for _ in range(_DESCENT_STEPS):
            force, hessian = self.force(phi[:, None], x)[:, 0], self.hessian(phi[:, None], x)[..., 0]
            if not (np.isfinite(force).all() and np.isfinite(hessian).all()):
                return None
            curvatures, axes = np.linalg.eigh(hessian)
            stiffest = np.abs(curvatures).max()
            step = axes @ (axes.T @ force / (np.abs(curvatures) + 1e-6 * stiffest + 1e-200))
            if (size := np.abs(step).max()) <= 1e-10 * scale:
                return phi - step if curvatures[0] >= -1e-8 * stiffest else None
            phi = phi - step * min(1, 0.1 * scale / size)
        return None

    def respects(self, signs: Array, shifts: Array, reach: float, x: float) -> bool:
        """Whether φ → signs·φ + shifts leaves V's force at x as it is, tried over ±`reach`."""
        phi = reach * np.random.default_rng(0).uniform(-1, 1, (self.fields, 41))
        undriven = replace(self, drive=None)
        here = signs[:, None] * undriven.force(phi, x)
        there = undriven.force(signs[:, None] * phi + shifts[:, None], x)
        return bool(np.all(np.abs(here - there) <= 1e-9 * np.abs(here).max()))
