"""Sine and cosine series between two boundaries, on cell centres one unit apart, and what they miss at a boundary.

A field mirrored at its boundaries is periodic, and its Fourier series is exact if the mirrored field is smooth. If not,
the derivatives of the wrong parity jump at the boundary: φ, φ″, … at an odd mirror, and φ′, φ‴, … at an even one. Each
jump leaves a known error, its tail of short waves folded back by the grid, and that error can be taken out.
"""

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from kgflow.grid.periodic import PeriodicAxis
from kgflow.support.arrays import Array

JUMPS = 3  # taken out at each boundary, which leaves an error of the sixth order or higher
# The jumps are read from a least-squares polynomial. One that followed the points more closely would be unstable.
NEAR, _DEGREE = 12, 8


def folded(power: int, k: Array) -> Array:
    """Σ (−1)ⁿ/(k + 2πn)^power over n ≠ 0, by Euler's averaging of the partial sums."""
    terms, averaged = 40, 20
    kept = 1 - np.cumsum([0] + [math.comb(averaged, n) / 2**averaged for n in range(averaged)])
    total = np.zeros_like(k)
    for n, share in enumerate([1.0] * (terms - averaged) + list(kept), 1):
        total += share * (-1) ** n * ((k + 2 * np.pi * n) ** -power + (k - 2 * np.pi * n) ** -power)
    return total


@lru_cache(maxsize=16)
def boundary_derivatives(condition: tuple[float, float] | None = None, degree: int = 10, near: int = NEAR) -> Array:
    """Row n gives the n-th inward derivative at the boundary from (g, the `near` nearest values).

    With `condition` = (a, b) the polynomial obeys aφ + bφ′ = g at the boundary, and has the solver's degree.
    Without it, g is not used.
    """
    degree = _DEGREE if condition else degree
    powers = np.vander((np.arange(near) + 0.5) / near, degree + 1, increasing=True)
    if condition:
        rule = np.zeros(degree + 1)
        rule[:2] = condition[0], condition[1] / near
        obeying, free = rule / (rule @ rule), np.linalg.svd(rule[None])[2][1:].T
        fit = free @ np.linalg.pinv(powers @ free)
        coefficients = np.column_stack([obeying - fit @ powers @ obeying, fit])
    else:
        coefficients = np.column_stack([np.zeros(degree + 1), np.linalg.pinv(powers)])
    return coefficients * np.array([[math.factorial(n) / near**n] for n in range(degree + 1)])


def jumps_of(derivatives: Array, odd: bool) -> Array:
    """The rows of `boundary_derivatives` that jump, signed as `Mirror` takes them."""
    return derivatives[0 : 2 * JUMPS : 2] if odd else -derivatives[1 : 2 * JUMPS : 2]


class BoundaryTerms(NamedTuple):
    """(JUMPS, points) each, for a unit of each jump."""

    first: Array  # to add to the series' first derivative
    second: Array  # to add to its second
    tail: Array  # the short waves that the jump adds to the field


class Mirror:
    """`left_odd` and `right_odd` say whether the field changes sign in each mirror."""

    def __init__(self, points: int, left_odd: bool, right_odd: bool) -> None:
        self.points, self.left_odd, self.right_odd = points, left_odd, right_odd
        self.periodic = PeriodicAxis(
            np.arange(0.5, 2 * points, dtype=np.float64), 1.0, sign=1 if left_odd == right_odd else -1
        )

    def doubled(self, field: Any) -> Any:
        return np.concatenate([field, -field[..., ::-1] if self.right_odd else field[..., ::-1]], axis=-1)

    def halved_second(self, modes: Any) -> tuple[Array, Any]:
        """The second derivative on every other point of the doubled field, for some of their `modes`.

        Each mode holds two waves, which its negative tells apart. The two factors are those of the two modes.
        """
        k = np.pi * (modes + (self.periodic.sign < 0) / 2) / self.points
        own, alias = -(k**2), -((k - np.pi) ** 2)
        return (own + alias) / 2, (own - alias) / 2 * np.exp(1j * k) * (-1 if self.left_odd else 1)

    def first(self, field: Array) -> Array:
        return self.periodic.gradient(self.doubled(field))[..., : self.points]

    def second(self, field: Array) -> Array:
        return self.periodic.laplacian(self.doubled(field))[..., : self.points]

    def amplitudes(self, field: Array) -> Array:
        return np.abs(self.periodic.modes(self.doubled(field)))

    def series(self, coefficients: Array, sines: bool) -> Array:
        """(2/N) Σ c(k) sin ks or cos ks, at the distances s of the points from the left boundary."""
        phases = np.exp(0.5j * self.periodic.k) * (-1j if sines else 1)
        return self.periodic.synthesise(coefficients * phases / self.points)[..., : self.points]

    @cached_property
    def left(self) -> BoundaryTerms:
        k, odd = self.periodic.k, self.left_odd
        sums = {power: folded(power, k) for power in range(1, 2 * JUMPS + 1)}
        firsts, seconds, tails = [], [], []
        for jump in range(JUMPS):
            sign, power = (-1) ** jump, 2 * jump + 2 - odd  # the jump's coefficients are sign/k^power
            lower = sums[power - 2] if jump else -(k**odd)
            seconds.append(sign * (k**2 * sums[power] - lower))
            if odd:
                firsts.append(sign * ((sums[power - 1] if jump else -1) - k * sums[power]))
            else:
                firsts.append(sign * (k * sums[power] - sums[power - 1]))
            short = k > (np.pi / 16 if jump else 0)
            tails.append(sign * short * (np.where(short, k, 1) ** -power + sums[power]))
        return BoundaryTerms(
            first=self.series(np.array(firsts), sines=not odd),
            second=self.series(np.array(seconds), sines=odd),
            tail=self.series(np.array(tails), sines=odd),
        )

    @cached_property
    def right(self) -> BoundaryTerms:
        seen_from_there = mirror(self.points, self.right_odd, self.left_odd).left
        first, second, tail = (terms[:, ::-1] for terms in seen_from_there)
        return BoundaryTerms(-first, second, tail)

    def terms(self, side: int) -> BoundaryTerms:
        return self.right if side else self.left


@lru_cache(maxsize=16)
def mirror(points: int, left_odd: bool, right_odd: bool) -> Mirror:
    return Mirror(points, left_odd, right_odd)
