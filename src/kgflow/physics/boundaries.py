"""Which boundary fits a start, and the absorbing layer."""

from typing import NamedTuple

import numpy as np

from kgflow.config.scenario import GridSpec
from kgflow.errors import ConfigError
from kgflow.physics.potentials import Potential
from kgflow.physics.starts import Start
from kgflow.support.arrays import Array

# Of the field's range. A smaller jump is let through, and the health table reports it.
JUMP_LIMIT = 1e-3
SLOPE_LIMIT = 0.1


class Wrap(NamedTuple):
    """φ(x + L) = sign·φ(x) + shift."""

    sign: int
    shift: float


def _candidates(potential: Potential, left: float, right: float, reach: float) -> dict[str, Wrap]:
    wraps = {"periodic": Wrap(1, 0.0)}
    even = potential.is_symmetric(-1, 0.0, reach)
    if even:
        wraps["antiperiodic"] = Wrap(-1, 0.0)
    a, b = potential.nearest_minimum(left), potential.nearest_minimum(right)
    if a is None or b is None:
        if right != left and potential.is_symmetric(1, right - left, reach):  # a flat potential
            wraps["shifted"] = Wrap(1, right - left)
    elif a != b and (potential.is_symmetric(1, b - a, reach) or not (even and np.isclose(a, -b))):
        # Without the symmetry this is right only until something reaches the edge, but nothing fits better.
        wraps["shifted"] = Wrap(1, b - a)
    return wraps


def choose_wrap(spec: GridSpec, potential: Potential, start: Start, phi: Array, pi: Array) -> Wrap:
    """The wrap that `spec.boundary` asks for, if the start fits it. `phi` and `pi` are the start on the grid."""
    dx = (spec.x_max - spec.x_min) / spec.points
    h = dx / 100
    ends, rates = start(np.array([spec.x_min, spec.x_max, spec.x_min + h, spec.x_max - h]))
    left, right = float(ends[0]), float(ends[1])
    slopes = (ends[2] - left) / h, (right - ends[3]) / h
    size = max(float(np.ptp(phi)), float(np.abs(pi).max()), 1e-9 * abs(left), 1e-300)  # never mere rounding
    steepest = max(float(np.abs(np.diff(phi)).max()) / dx, 1e-3 * size, 1e-12 * abs(left) / h)

    def misfit(wrap: Wrap) -> float:
        """At most 1 where the start fits."""
        jump = max(abs(wrap.sign * left + wrap.shift - right), abs(wrap.sign * rates[0] - rates[1]))
        return max(jump / size / JUMP_LIMIT, abs(wrap.sign * slopes[0] - slopes[1]) / steepest / SLOPE_LIMIT)

    wraps = _candidates(potential, left, right, max(float(np.abs(phi).max()), 1e-3))
    fitting = [name for name, wrap in wraps.items() if misfit(wrap) <= 1]
    if spec.boundary == "shifted" and "periodic" in fitting:
        return wraps["periodic"]  # a shift of zero
    if spec.boundary in fitting:
        return wraps[spec.boundary]
    if fitting and spec.boundary in ("auto", "absorbing"):
        return wraps[fitting[0]]
    found = f"the start runs from φ = {left:.6g} to {right:.6g}"
    if fitting:
        cause = "V is not even" if spec.boundary == "antiperiodic" and spec.boundary not in wraps else found
        message = f"{cause}, so `{spec.boundary}` does not fit; use `{fitting[0]}`, or `auto`."
    else:
        message = (
            f"{found}, and no boundary joins its ends smoothly; widen the box or move the start inward, "
            "until both ends lie in a vacuum."
        )
    raise ConfigError.at("grid.boundary", message)


def absorber_width(spec: GridSpec) -> float:
    """Of each layer; 0 without one."""
    if spec.boundary != "absorbing":
        return 0.0
    length = spec.x_max - spec.x_min
    if isinstance(spec.absorber_width, str):
        return min(20.0, length / 3)
    if 2 * spec.absorber_width >= length:
        raise ConfigError.at("grid.absorber_width", f"two such layers fill the box; use less than {length / 2:g}.")
    return spec.absorber_width


def absorber(spec: GridSpec, x: Array) -> Array:
    """The damping rate: absorber_rate·s², with s rising from 0 to 1 across each layer."""
    width = absorber_width(spec)
    if not width:
        return np.zeros_like(x)
    depth = np.maximum(spec.x_min + width - x, x - (spec.x_max - width))
    return spec.absorber_rate * np.maximum(depth / width, 0) ** 2
