"""The least energy with which what is left at an impurity or a boundary could still send a kink away."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kgflow.analysis.solitons.scattering.setup import ScatteringSetup
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.support.arrays import Array

_REACH = 6  # in kink widths: how far the static field is solved beyond the impurity or the boundary


class Side(NamedTuple):
    """One end of an interval. The field there is `value` if it is `fixed`, and otherwise has that slope."""

    x: float
    fixed: bool
    value: float


@lru_cache(maxsize=64)
def least_energy(
    potential: OneFieldPotential, sides: tuple[Side, Side], vacua: tuple[float, float], step: float
) -> float:
    """The energy of the static field from one of `vacua` to the other, above V of the first.

    A boundary with the slope g adds ∓gφ.
    """
    from scipy.optimize import minimize

    x = np.linspace(sides[0].x, sides[1].x, math.ceil((sides[1].x - sides[0].x) / step) + 1)
    h, weights = x[1] - x[0], np.gradient(x)
    weights[[0, -1]] /= 2
    pull = np.zeros_like(x)
    pull[[0, -1]] = [0.0 if side.fixed else sign * side.value for sign, side in zip((1, -1), sides, strict=True)]
    floor = potential.depth(vacua[0] + 0 * x, x)

    def energy_and_gradient(phi: Array) -> tuple[float, Array]:
        slope = np.diff(phi) / h
        energy = h * slope @ slope / 2 + weights @ (potential.depth(phi, x) - floor) + pull @ phi
        return energy, weights * potential.slope(phi, x) - np.diff(slope, prepend=0, append=0) + pull

    # The ripple takes the field off any summit on which it would otherwise rest.
    rises = (1 + np.tanh((x - np.linspace(x[0], x[-1], 33)[:, None]) / (10 * step))) / 2
    guesses = vacua[0] + (vacua[1] - vacua[0]) * rises + 1e-3 * np.sin(np.pi * np.linspace(0, 1, len(x)))
    bounds: list[tuple[float | None, float | None]] = [(None, None)] * len(x)
    for end, side in zip((0, -1), sides, strict=True):
        if side.fixed:
            guesses[:, end], bounds[end] = side.value, (side.value, side.value)
    guess = min(guesses[: 1 if vacua[0] == vacua[1] else None], key=lambda phi: energy_and_gradient(phi)[0])
    return float(
        minimize(energy_and_gradient, guess, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 500}).fun
    )


def _neighbours(scattering: ScatteringSetup, vacuum: int) -> list[int]:
    """The vacua to which a static kink leads."""
    nearby = [other for other in (vacuum - 1, vacuum + 1) if 0 <= other < len(scattering.vacua)]
    return [
        other
        for other in nearby
        if scattering.problem.one_field_potential.equally_deep(*scattering.vacua[[vacuum, other]])
    ]


def pair_threshold(scattering: ScatteringSetup, vacuum: int) -> float:
    """The mass of the lightest pair that the infinite line can hold in this vacuum."""
    return 2 * min((scattering.mass_of(vacuum, other) for other in _neighbours(scattering, vacuum)), default=math.inf)


def _held_energy(scattering: ScatteringSetup, left: int, right: int, boundary_values: Array) -> float:
    """The least, with these vacua on either side. On the side of a boundary there is none."""
    ends, impurity = scattering.problem.scenario.grid.ends, scattering.impurity
    places = [x for x in (*scattering.boundaries, *(impurity or ())) if math.isfinite(x)]
    left, right = (
        right if math.isfinite(scattering.boundaries[0]) else left,
        left if math.isfinite(scattering.boundaries[1]) else right,
    )
    vacua = float(scattering.vacua[left]), float(scattering.vacua[right])
    reach = _REACH * scattering.width
    sides = [Side(min(places) - reach, True, vacua[0]), Side(max(places) + reach, True, vacua[1])]
    for side, boundary in enumerate(scattering.boundaries):
        if ends and math.isfinite(boundary):
            sides[side] = Side(boundary, ends[side].type == "dirichlet", float(boundary_values[side]))
    step = min(scattering.width / 20, scattering.problem.grid.dx)
    return least_energy(scattering.problem.one_field_potential, (sides[0], sides[1]), vacua, step)


def emission_threshold(scattering: ScatteringSetup, left: int, right: int, boundary_values: Array) -> float:
    """That least energy, for a field that runs from the vacuum `left` to the vacuum `right`."""
    options = [math.inf]
    if math.isfinite(x := scattering.exits[0]):
        options += [
            scattering.mass_of(left, inner, x) + _held_energy(scattering, inner, right, boundary_values)
            for inner in _neighbours(scattering, left)
        ]
    if math.isfinite(x := scattering.exits[1]):
        options += [
            scattering.mass_of(inner, right, x) + _held_energy(scattering, left, inner, boundary_values)
            for inner in _neighbours(scattering, right)
        ]
    return min(options)
