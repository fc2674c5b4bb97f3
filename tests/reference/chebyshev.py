"""Chebyshev collocation on a line, a radius or a rectangle, with SciPy's integrator in time.

Each axis has a(φ_n) + bφ = g(t) at its ends, which decides the boundary values from the interior ones.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import barycentric_interpolate


class Axis:
    """`ends` has (a, b) for each end. With `dimensions`, it is a diameter, with an even count of points."""

    def __init__(self, low, high, count, ends, dimensions=1):
        unit = -np.cos(np.pi * np.arange(count) / (count - 1))
        self.x = low + (high - low) * (unit + 1) / 2
        signs = (-1.0) ** np.arange(count) * np.where(np.abs(unit) == 1, 2, 1)
        slope = np.outer(signs, 1 / signs) / (self.x[:, None] - self.x + np.eye(count))
        slope -= np.diag(slope.sum(axis=1))
        self.inner, self.is_radial = self.x[1:-1], dimensions > 1
        laplacian = slope @ slope + ((dimensions - 1) / self.x[:, None] * slope if self.is_radial else 0)
        rows = np.array(
            [
                a * side * slope[end] + b * np.eye(count)[end]
                for (a, b), end, side in zip(ends, (0, -1), (-1, 1), strict=True)
            ]
        )
        # From the interior values and the two g to all the values.
        self.extend = np.zeros((count, count))
        self.extend[1:-1, :-2] = np.eye(count - 2)
        self.extend[[0, -1]] = np.linalg.solve(rows[:, [0, -1]], np.hstack([-rows[:, 1:-1], np.eye(2)]))
        self.laplacian = laplacian[1:-1] @ self.extend


def solve(axes, state, force, end, values=None):
    """A function of t that gives the interior fields, (fields, *space).

    `force(t, φ, π)` is all but the Laplacian. `values(t)` has g at the two ends of a single axis.
    """

    def rates(t, flat):
        phi, pi = flat.reshape(state.shape)
        if axes[0].is_radial:  # rounding would seed an odd part, which is singular
            phi = (phi + phi[:, ::-1]) / 2
        push = force(t, phi, pi)
        for number, axis in enumerate(axes, 1):
            push = push + np.moveaxis(np.moveaxis(phi, number, -1) @ axis.laplacian[:, :-2].T, -1, number)
        if values:
            push = push + axes[0].laplacian[:, -2:] @ values(t)
        return np.concatenate([pi.ravel(), push.ravel()])

    solution = solve_ivp(rates, (0, end), state.ravel(), "DOP853", dense_output=True, rtol=1e-10, atol=1e-12).sol
    return lambda t: solution(t).reshape(state.shape)[0]


def read(axes, fields, places, values=(0, 0)):
    """Interior fields, interpolated to every combination of the `places` along each axis."""
    for number, (axis, where) in enumerate(zip(axes, places, strict=True), 1):
        lines = np.moveaxis(fields, number, -1) @ axis.extend[:, :-2].T + axis.extend[:, -2:] @ values
        fields = np.moveaxis(barycentric_interpolate(axis.x, lines, where, axis=-1), -1, number)
    return fields
