"""Newton's method for a static solution, stable or not, on elements that are refined as it goes.

A step solves (J + iμW)z = −r and takes the real part. That is Levenberg and Marquardt's step: along a mode of J with
the eigenvalue λ it is λ²/(λ² + μ²) of Newton's. So zero modes, whatever symmetry they come from, are left alone.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import splu

from kgflow.physics.static.curve import Curve, halved
from kgflow.physics.static.domain import Domain, Shape
from kgflow.physics.static.elements import Elements
from kgflow.physics.static.equation import Equation
from kgflow.support.arrays import Array

_MOST_STEPS = 80
_MOST_ELEMENTS = 4000
# All are shares of the solution's height.
_LONGEST_STEP = 0.25
_SMOOTH = 1e-12
_DONE, _STALLED = 1e-12, 1e-7  # a step below the second is rounding, or a drift, if it no longer shrinks


class Search(NamedTuple):
    """What stays the same from step to step. `rate` is a typical size of V″, and `height` one of φ's range."""

    equation: Equation
    domain: Domain
    rate: float
    height: float


class Attempt(NamedTuple):
    """`imbalance` is how far the force that is left would move the field, as a share of its height."""

    curve: Curve
    converged: bool
    imbalance: float
    worst_place: float


class _Mesh:
    """The parts of a step that change only with the elements."""

    def __init__(self, search: Search, edges: Array, seed: Curve) -> None:
        self.search, self.seed = search, seed
        self.elements = Elements(search.domain, edges, search.equation.fields, search.rate)
        self.smoother = splu(self.elements.stiffness + search.rate * self.elements.mass())
        self.seed_slope = seed.derivative()(self.elements.x)

    @cached_property
    def weight(self) -> object:
        """W lies on the seed's cores. Far out it would freeze a slow tail, whose waves have small λ too."""
        domain, x = self.search.domain, self.elements.x
        density = (self.seed_slope**2).sum(axis=0)
        flat = density.max() * domain.length**2 < 1e-12 * self.search.height**2
        return self.elements.mass((domain.low < x) & (x < domain.high) if flat else density / density.max())

    def step(self, values: Array, least_damping: float, held: bool) -> tuple[Array, Array]:
        """The change of `values`, and their imbalance at each node. If `held`, the field does not slide."""
        elements, (equation, _, rate, height) = self.elements, self.search
        phi = elements.at_points(values)
        residual = elements.tension(values) + elements.load(np.nan_to_num(equation.force(phi, elements.x)))
        imbalance = np.abs(elements.change(self.smoother.solve(residual))).max(axis=0) / height
        damping = rate * np.clip(imbalance.max(), least_damping, 0.3)
        jacobian = elements.operator(np.nan_to_num(equation.hessian(phi, elements.x)))
        factors = splu(jacobian + 1j * damping * self.weight)
        step = factors.solve(-residual + 0j)
        if held:  # by a force along the seed's slope, which keeps φ − seed at right angles to it
            slide = elements.load(self.seed_slope)
            response = factors.solve(slide + 0j)
            slid = (self.seed_slope * (phi - self.seed(elements.x)) * elements.weights).sum()
            step -= response * (slide @ step + slid) / (slide @ response)
        return elements.change(step.real), imbalance


def as_curve(search: Search, edges: Array, shape: Shape) -> Curve:
    elements = Elements(search.domain, edges, search.equation.fields, search.rate)
    return elements.curve(shape(elements.nodes))


def iterate(search: Search, seed: Curve, least_damping: float, held: bool) -> Attempt:
    """From `seed`, on its elements. Modes whose |λ| is well below `least_damping` × `rate` are not moved along."""
    mesh = _Mesh(search, seed.edges, seed)
    values, last_size, converged = mesh.elements.sample(seed), np.inf, False
    imbalance = np.full(values.shape[1], np.inf)
    for _ in range(_MOST_STEPS):
        nodes, height = mesh.elements.nodes, max(search.height, float(np.ptp(values, axis=1).max()))
        try:
            with np.errstate(all="ignore"):
                step, imbalance = mesh.step(values, least_damping, held)
        except RuntimeError:  # singular
            break
        if not np.isfinite(size := float(np.abs(step).max()) / height):
            break
        values = values + step * min(1.0, _LONGEST_STEP / (size or 1))
        curve = mesh.elements.curve(values)
        rounding = 1e-14 * np.abs(values).max()
        coarse = curve.roughness() > height * max(_SMOOTH, 1e-3 * min(size, 0.1)) + rounding
        coarse &= np.diff(curve.edges) > 1e-6 * search.rate**-0.5  # at a jump in V, halving would never end
        if coarse.any():
            if len(curve.edges) > _MOST_ELEMENTS:
                break
            mesh = _Mesh(search, halved(curve.edges, coarse), seed)
            values, last_size = mesh.elements.sample(curve), np.inf
        elif converged := size < _DONE or last_size / 1.2 < size < _STALLED:
            break
        else:
            last_size = size
    worst = nodes[min(int(imbalance.argmax()), len(nodes) - 1)]
    return Attempt(mesh.elements.curve(values), converged, float(imbalance.max()), float(worst))
