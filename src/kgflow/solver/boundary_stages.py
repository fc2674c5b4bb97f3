"""The boundaries' values at each stage of a step.

Within a step the field is not at its true value, but off by an amount of second order that the method later cancels. A
boundary held at its true value would disagree with the points beside it, and cost the method its order. So each
boundary is carried through the same kicks and drifts. The force on a boundary that moves as g(t) is g″ + αg′.

Time is counted in steps here, so a damping `rate` is α·dt: a polynomial, with its coefficients along the first axis.
"""

import sys

import numpy as np
from numpy.polynomial import chebyshev, legendre, polynomial

from kgflow.physics.model.problem import Problem
from kgflow.solver.integrators import Integrator
from kgflow.solver.substeps import DEGREE, NODES, TO_CHEBYSHEV
from kgflow.support.arrays import Array

_ROOTS, _WEIGHTS = legendre.leggauss(5)
_GAUSS = (_ROOTS + 1) / 2  # all inside the step, at whose ends the damping may jump
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_GAUSS, len(_GAUSS) - 1))
_MOST_VALUES = 2**19  # in a table, where the values vary along the boundaries
_BATCH = 1024  # steps whose weights are held at once


def _derivative(order: int, share: Array | float) -> Array:
    """Takes the values at NODES to their polynomial's derivative, at a share of a step of length 1."""
    coefficients = chebyshev.chebder(TO_CHEBYSHEV, order, scl=2)
    return np.asarray(chebyshev.chebval(2 * share - 1, coefficients), dtype=float).T


_TO_TAYLOR = np.array([_derivative(order, 0.0) / np.arange(1, order + 1).prod() for order in range(DEGREE + 1)])


def _force_on(value: Array, rate: Array) -> Array:
    """`value` weighs the Taylor coefficients of g. This weighs them as `value` would those of g″ + αg′."""
    powers = np.arange(1.0, DEGREE + 1).reshape(-1, *(1,) * (value.ndim - 1))
    of_slope = np.zeros_like(value[1:])  # the weights of the coefficients of g′
    of_slope[1:] = powers[:-1] * value[:-2]
    for power, coefficient in enumerate(rate):
        count = min(DEGREE, DEGREE + 1 - power)
        of_slope[:count] += coefficient * value[power : power + count]
    return np.concatenate([np.zeros_like(value[:1]), powers * of_slope])


def _coasting(rate: Array, start: float, length: float) -> tuple[Array, Array]:
    """How far a drift carries a value for a unit of its speed, and what it leaves of that speed."""
    times = np.append(start, start + length * np.append(_GAUSS, 1))
    exponents = polynomial.polyval(times, polynomial.polyint(rate))
    left = np.exp(exponents[..., :1] - exponents[..., 1:])
    return length / 2 * (left[..., :-1] * _WEIGHTS).sum(axis=-1), left[..., -1]


def stage_weights(method: Integrator, rate: Array) -> Array:
    """(…, stages + 1, nodes): takes a boundary's values at NODES to the value that it has at each force evaluation.

    Each quantity is a sum over the Taylor coefficients of the boundary's true value at the start of the step.
    """
    value, speed = np.zeros((2, DEGREE + 1, *rate.shape[1:]))
    value[0] = speed[1] = 1
    stages, elapsed = [value], 0.0
    for kick, drift in zip(method.kicks, method.drifts, strict=False):
        speed = speed + kick * _force_on(value, rate)
        travel, left = _coasting(rate, elapsed, drift)
        value, speed, elapsed = value + travel * speed, left * speed, elapsed + drift
        stages.append(value)
    taylor = np.moveaxis(np.array(stages), (0, 1), (-2, -1))
    weights: Array = np.einsum("...o,on->...n", taylor, _TO_TAYLOR)
    weights[..., [0, -1], :] = np.eye(DEGREE + 1)[[0, -1]]
    return weights


class BoundaryStages:
    """The boundary values at each stage, for steps of length `dt`.

    A field has one column for each boundary. One that varies along its length has 0 there, and a column for each
    point of its face instead: see `Grid.face_columns`.
    """

    def __init__(self, problem: Problem, method: Integrator, dt: float) -> None:
        self.problem, self.method, self.values, self.dt = problem, method, problem.boundary_values, dt
        self.faces, self.count = problem.grid.face_columns, 2 * len(problem.grid.shape)
        sizes = [face.stop - face.start for face in self.faces.values()]
        self.owners = np.append(np.arange(self.count), np.repeat(np.array(list(self.faces), int), sizes))
        self.steady = np.zeros((1, len(method.kicks), len(problem.grids), 2 * len(self.owners)))
        if self.values:
            self.steady[..., : self.count] = [values.initial for values in self.values]
        for boundary, columns in self.faces.items():
            self.steady[..., boundary] = 0
            self.steady[..., columns] = [grid.profiles[boundary].ravel() for grid in problem.grids]
        self.varies = any(values.any_varies for values in self.values)
        # The most steps that one table may have.
        self.most_steps = max(_MOST_VALUES // self.steady.size, 1) if self.varies and self.faces else sys.maxsize
        if self.varies:
            self.to_rates = _derivative(1, np.cumsum([0, *method.drifts])) / dt
            self.fixed_weights = None if problem.dampings.uses_time else self._weights(np.zeros(1))

    def _weights(self, starts: Array) -> Array:
        """(fields, columns, steps, stages + 1, nodes), for the steps that start at these times."""
        place = {name: values[:, None, None] for name, values in self.problem.grid.boundary_middles.items()}
        rates = self.dt * self.problem.dampings((), place, starts[:, None] + self.dt * _GAUSS)
        return stage_weights(self.method, np.array([(rates * row).sum(axis=-1) for row in _TO_POWERS]))[:, self.owners]

    def _columns_at(self, t: Array) -> Array:
        """(fields, columns, *t.shape)."""
        found = np.zeros((len(self.values), len(self.owners), *t.shape))
        points = [line.x for line in self.problem.grid.axes]
        for own, values, first in zip(found, self.values, self.steady[0, 0], strict=True):
            own[: self.count] = values(t)
            for boundary, columns in self.faces.items():
                own[boundary], own[columns] = 0, first[columns, None, None]
                if values.varies(boundary):
                    own[columns] = values.on_face(boundary, points, t).reshape(-1, *t.shape)
        return found

    def _moving(self, origin: float, steps: Array) -> Array:
        course = self._columns_at(origin + self.dt * (steps[:, None] + NODES))
        weights = self._weights(origin + self.dt * steps) if self.fixed_weights is None else self.fixed_weights
        change = course - course[..., :1]
        # Field, column, step, stage and node.
        values = np.einsum("fwsin,fwsn->sifw", weights, change) + course[..., 0].transpose(2, 0, 1)[:, None]
        return np.concatenate([values, np.einsum("in,fwsn->sifw", self.to_rates, change)], axis=-1)

    def table(self, origin: float, step: int, stop: int) -> Array:
        """(steps, stages + 1, fields, 2 × columns): the values, then their rates. One step serves if steady."""
        if not self.varies:
            return self.steady
        table = np.empty((stop - step, *self.steady.shape[1:]))
        for first in range(step, stop, _BATCH):
            last = min(first + _BATCH, stop)
            table[first - step : last - step] = self._moving(origin, np.arange(first, last, dtype=np.float64))
        return table
