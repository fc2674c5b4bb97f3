"""The static kink between two neighbouring vacua: φ′ = √(2V). Between unequal ones, a close likeness of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from kgflow.config.potentials import BUILT_IN
from kgflow.errors import ConfigError
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.support.arrays import Array
from kgflow.support.special import logistic
from kgflow.support.special import sech as sech

KinkShape = Callable[[Array], tuple[Array, Array]]
_AS_TYPED = 0.02  # of their distance: vacua may be typed to two or three digits


@dataclass(frozen=True)
class KinkProfile:
    """`shape(x)` gives φ and φ′, rising from `low` to `high`."""

    low: float
    high: float
    mass: float
    shape: KinkShape

    @cached_property
    def centre(self) -> float:
        """φ at the kink's position."""
        return float(self.shape(np.zeros(1))[0][0])

    @property
    def width(self) -> float:
        """Half the rise over the mean slope: 1.5·√2 for the standard φ⁴ kink."""
        return (self.high - self.low) ** 2 / self.mass / 2


def _closed_form(potential: OneFieldPotential, low: float, high: float) -> KinkProfile | None:
    known = potential.kind in BUILT_IN and BUILT_IN[potential.kind].kink(potential.parameters, low, high)
    return KinkProfile(low, high, *known) if known else None


def _heights(potential: OneFieldPotential, low: float, high: float, s: Array) -> Array:
    """V above its vacua at φ = low + (high − low)·logistic(s), for `s` symmetric about 0.

    It is integrated from V′, outward from each vacuum: evaluating V there would cancel to noise.
    """
    middle = len(s) // 2
    nodes, weights = np.polynomial.legendre.leggauss(3)
    edges = (high - low) * np.concatenate([[0], logistic(s)])
    spans = np.diff(edges)
    inner = edges[:-1, None] + spans[:, None] * (nodes + 1) / 2
    above_low = np.cumsum(potential.slope(low + inner) @ weights * spans / 2)
    above_high = np.cumsum(-potential.slope(high - inner) @ weights * spans / 2)[::-1]
    if potential.equally_deep(low, high):
        return np.append(above_low[: middle + 1], above_high[middle + 1 :])
    # No static kink exists. Scale each side of the barrier so that both rise by its mean height.
    top = int(above_low.argmax())
    mean = (above_low[top] + above_high[top]) / 2
    return mean * np.append(above_low[:top] / above_low[top], above_high[top:] / above_high[top])


def _by_quadrature(potential: OneFieldPotential, low: float, high: float) -> KinkProfile:
    """Integrate x(s) for φ = low + (high − low)·logistic(s), in which exponential tails are straight lines."""
    gap, middle = high - low, 8000
    for extent in (23, 14, 9, 6):  # rounding in V′ may hide the last of a tail
        s, h = np.linspace(-extent, extent, 2 * middle + 1), extent / middle
        height = _heights(potential, low, high, s)
        if np.all(height > 0):
            break
    else:
        raise ConfigError.at(
            "potential", f"V does not stay above its vacua from {low:g} to {high:g}; no kink joins them."
        )
    speed = np.sqrt(2 * height)  # dφ/dx
    stretch = gap * logistic(s) * logistic(-s)  # dφ/ds

    def simpson(f: Array) -> Array:
        return (f[:-2:2] + 4 * f[1::2] + f[2::2]) * h / 3

    pieces = simpson(stretch / speed)
    before, after = pieces[: middle // 2], pieces[middle // 2 :]
    x = np.concatenate([-np.cumsum(before[::-1])[::-1], [0], np.cumsum(after)])
    knots, rates = s[::2], (speed / stretch)[::2]

    def shape(where: Array) -> tuple[Array, Array]:
        """Cubic Hermite interpolation of s(x), continued as a straight line."""
        inside = np.clip(where, x[0], x[-1])
        i = np.clip(np.searchsorted(x, inside) - 1, 0, len(x) - 2)
        span = x[i + 1] - x[i]
        u, chord = (inside - x[i]) / span, 2 * h / span
        square, cube = 3 * chord - 2 * rates[i] - rates[i + 1], rates[i] + rates[i + 1] - 2 * chord
        rate = rates[i] + u * (2 * square + 3 * u * cube)
        value = knots[i] + span * u * (rates[i] + u * (square + u * cube)) + rate * (where - inside)
        return low + gap * logistic(value), gap * logistic(value) * logistic(-value) * rate

    return KinkProfile(low, high, float(simpson(speed * stretch).sum()), shape)


@lru_cache(maxsize=64)
def kink_profile(potential: OneFieldPotential, a: float, b: float) -> KinkProfile:
    """The kink between the neighbouring minima a and b, given in either order."""
    low, high = sorted((a, b))
    return _closed_form(potential, low, high) or _by_quadrature(potential, low, high)


def ladders(potential: OneFieldPotential, reach: float) -> list[Array]:
    """The sets of minima whose neighbours a kink can join, the most usual first."""
    sets = potential.vacua(reach), potential.main_minima(reach), potential.minima(reach)
    return [minima for minima in sets if len(minima) > 1]


@lru_cache(maxsize=64)
def vacuum_pair(potential: OneFieldPotential, chosen: tuple[float, float] | None, keys: str) -> tuple[float, float]:
    """The neighbouring vacua that `chosen` means, in its order. By default the pair at or across 0."""
    choices = ladders(potential, max(map(abs, chosen or (0,))))
    if not choices:
        raise ConfigError.at(
            f"{keys}.type",
            f"a kink joins two vacua, and this potential has {len(potential.minima())}; "
            "choose another potential, such as phi4, or another initial condition.",
        )
    if chosen is None:
        vacua = choices[0]
        # A tilt moves the well at 0 a little, and should not change the pair.
        zero = 1e-9 if len(potential.vacua()) > 1 else np.diff(vacua).min() / 4
        i = int(np.clip(np.searchsorted(vacua, zero) - 1, 0, len(vacua) - 2))
        return float(vacua[i]), float(vacua[i + 1])
    for vacua in choices:
        i, j = (int(np.abs(vacua - value).argmin()) for value in chosen)
        if abs(i - j) == 1 and np.abs(vacua[[i, j]] - chosen).max() <= _AS_TYPED * abs(vacua[i] - vacua[j]):
            return float(vacua[i]), float(vacua[j])
    nearby = ", ".join(f"{v:.6g}" for v in vacua[max(i - 2, 0) : i + 3])
    raise ConfigError.at(f"{keys}.vacua", f"these are not neighbouring vacua; pick two neighbours from {nearby}.")
