"""The walls' values at each stage of a step.

Within a step the field is not at its true value, but off by an amount of second order that the method later cancels.
A wall held at its true value would disagree with the points beside it, and cost the method its order. So each wall
is carried through the same kicks and drifts.
"""

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from kgflow.physics.problem import Problem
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
    """For steps of length `dt`."""

    def __init__(self, problem: Problem, method: Integrator, dt: float) -> None:
        self.values, self.dt = problem.wall_values, dt
        walls = 2 * len(problem.grid.shape)
        self.steady = np.zeros((1, len(method.kicks), len(problem.spaces), 2 * walls))
        self.varies = any(values.any_varies for values in self.values)
        if self.varies:
            rates = _derivative(1, np.cumsum([0, *method.drifts])) / dt
            decays = problem.dampings((), problem.grid.wall_middles, 0.0) * dt
            self.weights = np.array([[[stage_weights(method, decay), rates] for decay in own] for own in decays])
        elif self.values:
            self.steady[..., :walls] = [values(np.zeros(1))[:, 0] for values in self.values]

    def table(self, origin: float, step: int, stop: int) -> Array:
        """(steps, stages + 1, fields, 2 × walls): the walls' values, then their rates. One step serves if steady."""
        if not self.varies:
            return self.steady
        times = origin + self.dt * (np.arange(step, stop)[:, None] + NODES)
        course = np.array([values(times) for values in self.values])
        # Field, wall, kind (value or rate), stage, node and step.
        table = np.einsum("fwkin,fwsn->sifkw", self.weights, course - course[..., :1])
        table[:, :, :, 0] += course[..., 0].transpose(2, 0, 1)[:, None]
        return np.ascontiguousarray(table).reshape(stop - step, *self.steady.shape[1:])
