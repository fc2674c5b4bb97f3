"""The walls' values at each stage of a step.

Within a step the field is not at its true value, but off by an amount of second order that the method later cancels.
A wall held at its true value would disagree with the points beside it, and cost the method its order. So each wall
is carried through the same kicks and drifts.
"""

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from kgflow.physics.walls import WallValues
from kgflow.solver.integrators import Integrator
from kgflow.solver.substeps import DEGREE, NODES, TO_CHEBYSHEV
from kgflow.support.arrays import Array


def _derivative(order: int, share: Array | float) -> Array:
    """Takes the values at NODES to their polynomial's derivative, at a share of a step of length 1."""
    coefficients = chebyshev.chebder(TO_CHEBYSHEV, order, scl=2)
    return np.asarray(chebyshev.chebval(2 * share - 1, coefficients), dtype=float).T


def stage_weights(method: Integrator, decay: float) -> Array:
    """(stages + 1, nodes): takes a wall's values at NODES to the value that it has at each force evaluation.

    Each quantity is a polynomial in d/dt, acting on the wall's true value at the start of the step.
    `decay` is the damping rate times the step.
    """
    value, rate, stages = np.array([1.0]), np.array([0.0, 1.0]), [np.array([1.0])]
    for kick, drift in zip(method.kicks, method.drifts, strict=False):
        rate = polynomial.polyadd(rate, kick * polynomial.polymul([0, decay, 1], value))
        travel = -np.expm1(-decay * drift) / decay if decay else drift
        value, rate = polynomial.polyadd(value, travel * rate), rate * np.exp(-decay * drift)
        stages.append(value)
    derivatives = np.array([_derivative(order, 0.0) for order in range(DEGREE + 1)])
    weights = np.array([stage[: DEGREE + 1] @ derivatives[: len(stage)] for stage in stages])
    weights[[0, -1]] = np.eye(DEGREE + 1)[[0, -1]]
    return weights


class WallStages:
    """For steps of length `dt`, under the uniform damping rate `damping`."""

    def __init__(self, values: WallValues | None, method: Integrator, dt: float, damping: float) -> None:
        self.values, self.dt = values, dt
        self.steady = np.zeros((1, len(method.kicks), 4))
        if values and not values.any_varies:
            self.steady[:, :, :2] = values(np.zeros(1))[:, 0]
        elif values:
            shares = np.cumsum([0, *method.drifts])
            self.weights = np.array([stage_weights(method, damping * dt), _derivative(1, shares) / dt])

    def table(self, origin: float, step: int, stop: int) -> Array:
        """(steps, stages + 1, 4): the left wall's value, the right's, and their rates. One step serves if steady."""
        if not self.values or not self.values.any_varies:
            return self.steady
        course = self.values(origin + self.dt * (np.arange(step, stop)[:, None] + NODES))
        table = np.einsum("kin,wsn->sikw", self.weights, course - course[:, :, :1])
        table[:, :, 0] += course[:, :, 0].T[:, None]
        return np.ascontiguousarray(table).reshape(stop - step, -1, 4)
