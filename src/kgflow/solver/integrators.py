"""Splitting methods: kick π by the force, drift φ by π, and so on, ending on a kick."""

from dataclasses import dataclass

import numpy as np

from kgflow.support.arrays import Array


@dataclass(frozen=True)
class Integrator:
    name: str
    order: int
    kicks: tuple[float, ...]
    drifts: tuple[float, ...]
    safe: float  # every ω·dt up to this is stable
    stability: float  # and so is every one up to this, but for narrow bands near multiples of π
    error_constant: float  # C in: phase error ≈ C·ωt·(ω·dt)^order
    tolerance: float  # what `dt: auto` aims at by default
    thermal: float  # the ω·dt up to which every mode takes a bath's temperature to 0.5 %
    band_growth: float = 0  # a bound on `growth` for every ω·dt up to `stability`

    def growth(self, angle: Array) -> Array:
        """ln of the factor by which one step amplifies an oscillator with ω·dt = `angle`; 0 if stable."""
        phi, pi = np.eye(2)[:, :, None] * np.ones_like(angle)
        for kick, drift in zip(self.kicks, (*self.drifts, 0.0), strict=True):
            pi -= kick * angle * phi
            phi += drift * angle * pi
        return np.arccosh(np.maximum(np.abs(phi[0] + pi[1]) / 2 - 1e-14, 1))


def _palindrome(first: list[float], length: int) -> tuple[float, ...]:
    """Completed by the middle entry or pair that makes the sum 1."""
    middle = length - 2 * len(first)
    return (*first, *[(1 - 2 * sum(first)) / middle] * middle, *reversed(first))


VERLET = Integrator(
    "verlet", 2, (0.5, 0.5), (1.0,), safe=2.0, stability=2.0, error_constant=1 / 24, tolerance=1e-5, thermal=0.14
)

# S. Blanes and P. C. Moan, J. Comput. Appl. Math. 142, 313 (2002): SRKN6b and SRKN11b.
RKN4 = Integrator(
    "rkn4",
    4,
    _palindrome([0.0829844064174052, 0.396309801498368, -0.0390563049223486], 7),
    _palindrome([0.245298957184271, 0.604872665711080], 6),
    safe=3.16,
    stability=5.02,
    error_constant=1e-5,
    tolerance=1e-9,
    thermal=1.8,
    band_growth=2.4e-3,
)
RKN6 = Integrator(
    "rkn6",
    6,
    _palindrome(
        [0.0414649985182624, 0.198128671918067, -0.0400061921041533, 0.0752539843015807, -0.0115113874206879], 12
    ),
    _palindrome([0.123229775946271, 0.290553797799558, -0.127049212625417, -0.246331761062075, 0.357208872795928], 11),
    safe=3.14,
    stability=9.07,
    error_constant=1e-7,
    tolerance=1e-9,
    thermal=2.2,
    band_growth=6.6e-4,
)

INTEGRATORS = {method.name: method for method in (VERLET, RKN4, RKN6)}
