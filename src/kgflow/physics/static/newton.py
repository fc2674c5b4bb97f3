"""Newton's method for a static solution, stable or not, on elements that are refined as it goes.

A step solves (J + iμW)z = −r and takes the real part. That is Levenberg and Marquardt's step: along a mode of J with
the eigenvalue λ it is λ²/(λ² + μ²) of Newton's. So zero modes, whatever symmetry they come from, are left alone.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import splu

from kgflow.physics.static.curve import Curve, halved
from kgflow.physics.static.domain import Domain
from kgflow.physics.static.elements import Elements
from kgflow.physics.static.equation import StaticEquation
from kgflow.support.arrays import Array

# Least dampings. The first leaves soft modes alone, such as that of two distant kinks; the second only zero modes.
FIRM, FREE = 1e-3, 1e-7
_MOST_ELEMENTS = 4000
# All are shares of the solution's height.
_SAFE_STEP, _LONGEST_STEP = 0.03, 0.25
_ROUGH = 0.01  # an imbalance
_SMOOTH = 1e-12
_DONE, _STALLED = 1e-12, 1e-7  # a step below the second is rounding, or a drift, if it no longer shrinks

Displacement = Callable[[Array], Array]  # how fast each x moves, as the field slides or swells


class Search(NamedTuple):
    """What stays the same from step to step. `rate` is a typical size of V″, and `height` one of φ's range."""

    equation: StaticEquation
    domain: Domain
    rate: float
    height: float


class Attempt(NamedTuple):
    """`imbalance` is how far the force that is left would move the field, as a share of its height.

    `push` is the force, with its sign, that was needed to hold back the last of the motions.
    """

    curve: Curve
    converged: bool
    imbalance: float
    worst_place: float
    push: float


class _NewtonMesh:
    """The parts of a step that change only with the elements."""

    def __init__(self, search: Search, edges: Array, seed: Curve) -> None:
        self.search, self.seed = search, seed
        self.elements = Elements(search.domain, edges, search.equation.fields, search.rate)
        self.smoother = splu(self.elements.stiffness + search.rate * self.elements.mass())
        self.seed_slope = seed.derivative()(self.elements.x)

    @cached_property
    def weight(self) -> Any:
        """W lies on the seed's cores. Far out it would freeze a slow tail, whose waves have small λ too."""
        domain, x = self.search.domain, self.elements.x
        density = (self.seed_slope**2).sum(axis=0)
        flat = density.max() * domain.length**2 < 1e-12 * self.search.height**2
        return self.elements.mass((domain.low < x) & (x < domain.high) if flat else density / density.max())

    def _residual(self, values: Array) -> Array:
        force = self.search.equation.force(self.elements.at_points(values), self.elements.x)
        return self.elements.tension(values) + self.elements.load(np.nan_to_num(force))

    def _misfit(self, values: Array) -> float:
        residual = self._residual(values)
        return float(residual @ self.smoother.solve(residual))

    def shortened(self, values: Array, step: Array) -> Array:
        """The step, halved a few times at most, until it lessens the residual."""
        before = self._misfit(values)
        for _ in range(3):
            if self._misfit(values + step) < before:
                break
            step = step / 2
        return step

    def step(self, values: Array, least_damping: float, held: Sequence[Displacement]) -> tuple[Array, Array, float]:
        """The change of `values`, their imbalance at each node, and the push."""
        elements, (equation, _, rate, height) = self.elements, self.search
        phi, residual = elements.at_points(values), self._residual(values)
        imbalance = np.abs(elements.change(self.smoother.solve(residual))).max(axis=0) / height
        damping = rate * np.clip(imbalance.max(), least_damping, 0.3)
        jacobian = elements.operator(np.nan_to_num(equation.hessian(phi, elements.x)))
        factors = splu(jacobian + 1j * damping * self.weight)
        step, pushes = factors.solve(-residual + 0j), np.zeros(1)
        if held:  # by a force along each motion of the seed, which keeps φ − seed at right angles to it
            directions = [motion(elements.x) * self.seed_slope for motion in held]
            loads = np.array([elements.load(direction) for direction in directions])
            moved = [(direction * (phi - self.seed(elements.x)) * elements.weights).sum() for direction in directions]
            responses = factors.solve(loads.T + 0j)
            pushes = np.linalg.solve(loads @ responses, loads @ step + moved)
            step -= responses @ pushes
        return elements.change(step.real), imbalance, float(pushes[-1].real)


@np.errstate(all="ignore")
def iterate(
    search: Search, seed: Curve, least_damping: float, held: Sequence[Displacement], most_steps: int = 60
) -> Attempt:
    """Iterates from `seed`, on its elements. It does not move along modes with |λ| ≪ `least_damping` × `rate`."""
    mesh = _NewtonMesh(search, seed.edges, seed)
    values, last_size, converged = mesh.elements.sample(seed), np.inf, False
    imbalance, push = np.full(values.shape[1], np.inf), np.nan
    for _ in range(most_steps):
        nodes, height = mesh.elements.nodes, max(search.height, float(np.ptp(values, axis=1).max()))
        try:
            step, imbalance, push = mesh.step(values, least_damping, held)
        except (RuntimeError, np.linalg.LinAlgError):  # singular
            break
        if not np.isfinite(size := float(np.abs(step).max()) / height):
            break
        step *= min(1.0, _LONGEST_STEP / (size or 1))
        # Along a soft mode's curved valley, a good step raises the residual for a moment.
        is_rough = size > _SAFE_STEP and imbalance.max() > _ROUGH
        values = values + (mesh.shortened(values, step) if is_rough else step)
        curve = mesh.elements.curve(values)
        rounding = 1e-14 * np.abs(values).max()
        coarse = curve.roughness() > height * max(_SMOOTH, 1e-3 * min(size, 0.1)) + rounding
        coarse &= np.diff(curve.edges) > 1e-6 * search.rate**-0.5  # at a jump in V, halving would never end
        if coarse.any():
            if len(curve.edges) > _MOST_ELEMENTS:
                break
            mesh = _NewtonMesh(search, halved(curve.edges, coarse), seed)
            values, last_size = mesh.elements.sample(curve), np.inf
        elif converged := size < _DONE or last_size / 1.2 < size < _STALLED:
            break
        else:
            last_size = size
    worst = nodes[min(int(imbalance.argmax()), len(nodes) - 1)]
    return Attempt(mesh.elements.curve(values), converged, float(imbalance.max()), float(worst), push)
