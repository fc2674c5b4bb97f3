"""What a substep does to a stretch of one field, in compiled code. All arrays start at the same point.

`lost` and `gained` are energies at each point, so that these loops vectorise and need no order of summation.
"""

import math

from kgflow.jit import exponential
from kgflow.jit.compile import helper, reducing
from kgflow.solver.noise import normal
from kgflow.support.arrays import Array

Kicks = tuple[float, float]  # the lengths of the one that closes a step, or 0, and of the next

_ROOT = math.sqrt(15)
# Gauss's three-point collocation, of the sixth order.
NODES = (0.5 - _ROOT / 10, 0.5, 0.5 + _ROOT / 10)
_WEIGHTS = (5 / 18, 4 / 9, 5 / 18)
_TO_FIRST = (5 / 36, 2 / 9 - _ROOT / 15, 5 / 36 - _ROOT / 30)
_TO_SECOND = (5 / 36 + _ROOT / 24, 2 / 9, 5 / 36 - _ROOT / 24)
_TO_THIRD = (5 / 36 + _ROOT / 30, 2 / 9 + _ROOT / 15, 5 / 36)


@helper
def kick(pi: Array, curvature: Array, slope: Array, h: float) -> None:
    for j in range(pi.size):
        pi[j] += h * (curvature[j] - slope[j])


@helper
def driven_kick(pi: Array, curvature: Array, slope: Array, drive: Array, gained: Array, h: float) -> None:
    for j in range(pi.size):
        change = h * (curvature[j] - slope[j] + drive[j])
        gained[j] += h * drive[j] * (pi[j] + 0.5 * change)
        pi[j] += change


@helper
def add(total: Array, rate: Array, h: float) -> None:
    for j in range(total.size):
        total[j] += h * rate[j]


@helper
def kick_and_drift(phi: Array, pi: Array, curvature: Array, slope: Array, kicks: Kicks, drift: float) -> None:
    """The same arithmetic as two kicks and a free drift, in one pass."""
    for j in range(pi.size):
        force = curvature[j] - slope[j]
        p = pi[j] + kicks[0] * force
        p += kicks[1] * force
        pi[j] = p
        phi[j] += drift * p


@helper
def scaled_kicks(pi: Array, curvature: Array, slope: Array, factors: tuple[float, float], kicks: Kicks) -> None:
    """Two kicks by a force whose two terms have these `factors`."""
    for j in range(pi.size):
        force = factors[0] * curvature[j] - factors[1] * slope[j]
        p = pi[j] + kicks[0] * force
        pi[j] = p + kicks[1] * force


@helper
def clear(values: Array) -> None:
    for j in range(values.size):
        values[j] = 0.0


@helper
def scale(values: Array, factor: float) -> None:
    for j in range(values.size):
        values[j] *= factor


@helper
def uniform_drift(phi: Array, pi: Array, travel: float, decay: float) -> None:
    """A drift under a friction that is the same everywhere."""
    for j in range(pi.size):
        before = pi[j]
        phi[j] += travel * before
        pi[j] = decay * before


@reducing
def total(values: Array) -> float:
    found = 0.0
    for j in range(values.size):
        found += values[j]
    return found


@reducing
def dot(first: Array, second: Array) -> float:
    found = 0.0
    for j in range(first.size):
        found += first[j] * second[j]
    return found


@helper
def damped_drift(phi: Array, pi: Array, lost: Array, travel: Array, decay: Array) -> None:
    for j in range(pi.size):
        before, after = pi[j], pi[j] * decay[j]
        phi[j] += travel[j] * before
        pi[j] = after
        lost[j] += 0.5 * (before - after) * (before + after)


@helper
def kick_and_damped_drift(
    phi: Array, pi: Array, curvature: Array, slope: Array, kicks: Kicks, lost: Array, travel: Array, decay: Array
) -> None:
    """The same arithmetic as two kicks and a `damped_drift`, in one pass."""
    for j in range(pi.size):
        force = curvature[j] - slope[j]
        before = pi[j] + kicks[0] * force
        before += kicks[1] * force
        after = before * decay[j]
        phi[j] += travel[j] * before
        pi[j] = after
        lost[j] += 0.5 * (before - after) * (before + after)


@helper
def steady_decay(rate: Array, h: float, travel: Array, decay: Array) -> None:
    """How far a drift of length h carries φ for a unit of π, and what it leaves of π."""
    strong = False
    for j in range(rate.size):
        travel[j] = h * exponential.mean_growth(-rate[j] * h)
        decay[j] = 1 - rate[j] * travel[j]
        strong |= abs(rate[j] * h) > exponential.SMALL
    for j in range(rate.size if strong else 0):
        change = exponential.expm1(-rate[j] * h)
        travel[j] = -change / rate[j] if rate[j] else h
        decay[j] = 1 + change


@helper
def _combined(weights: tuple[float, float, float], a: float, b: float, c: float) -> float:
    return weights[0] * a + weights[1] * b + weights[2] * c


@helper
def changing_decay(first: Array, second: Array, third: Array, h: float, travel: Array, decay: Array) -> None:
    """As `steady_decay`, from the rates at the three NODES."""
    for j in range(first.size):
        a, b, c = -h * first[j], -h * second[j], -h * third[j]
        early = exponential.expm1(_combined(_TO_FIRST, a, b, c))
        midway = exponential.expm1(_combined(_TO_SECOND, a, b, c))
        late = exponential.expm1(_combined(_TO_THIRD, a, b, c))
        travel[j] = h + h * _combined(_WEIGHTS, early, midway, late)
        decay[j] = 1 + exponential.expm1(_combined(_WEIGHTS, a, b, c))


@helper
def warm(
    pi: Array, gained: Array, rate: Array, volume: Array, temperature: float, h: float, key: int, first: int
) -> None:
    """Adds one half-step of noise, for a step of length h. Noise is applied before and after the damped step.

    With tanh αh in place of αh, a free π has exactly the bath's temperature.
    """
    for j in range(pi.size):
        change = math.sqrt(temperature * abs(exponential.tanh(rate[j] * h)) / volume[j]) * normal(key, first + j)
        gained[j] += change * (pi[j] + 0.5 * change)
        pi[j] += change
