"""Which wrap joins the ends of a ring: one that fits the start, and that the potential and the drive respect."""

import numpy as np

from kgflow.config.box import GridSpec
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.boundaries.force_jump import broken_at_once
from kgflow.physics.boundaries.periodicity import ANTIPERIODIC, PERIODIC, Wrap
from kgflow.physics.initial.base import Start
from kgflow.physics.model.one_field import Potential
from kgflow.physics.model.solitons import State
from kgflow.support.arrays import Array

# Of the field's range. A smaller jump is let through, and the health table reports it.
JUMP_LIMIT = 1e-3
SLOPE_LIMIT = 0.1
_SLOW_TAIL = 1e-5, 0.3  # an end that misses its vacuum by a share of the range between these is in a tail


class BrokenWrap(ConfigError):
    """The start fits a ring, but the potential or the drive does not."""


def _candidates(potential: Potential, left: float, right: float, phi: Array, layers: bool) -> dict[str, Wrap]:
    """The wraps that V allows for a start from `left` to `right`, the best first."""
    reach = max(float(np.abs(phi).max()), 1e-3)
    even = potential.is_symmetric(-1, 0.0, reach)
    plain = {"periodic": PERIODIC, "antiperiodic": ANTIPERIODIC} if even else {"periodic": PERIODIC}
    end_to_end = {"shifted": Wrap(1, right - left)}
    if (a := potential.nearest_minimum(left)) is None:
        flat = right != left and potential.is_symmetric(1, right - left, reach)
        return plain | end_to_end if flat else plain
    b = potential.nearest_minimum(a + right - left) or 0.0
    if a != b and potential.is_symmetric(1, b - a, reach):
        # The shift comes before a change of sign, which would turn each kink that crosses into an antikink.
        exact = {"periodic": PERIODIC, "shifted": Wrap(1, b - a)} | plain
        tails = abs(b - a - (right - left)) / np.ptp(phi)
        return exact | end_to_end if layers and JUMP_LIMIT < tails < _SLOW_TAIL[1] else exact
    # Any other shift is right only until something reaches the edge, so it serves where nothing fits better.
    b = potential.nearest_minimum(right) or 0.0
    in_tails = _SLOW_TAIL[0] * np.ptp(phi) < max(abs(left - a), abs(right - b)) < _SLOW_TAIL[1] * np.ptp(phi)
    if a == b or (even and np.isclose(a, -b)):
        return plain | end_to_end if layers and in_tails else plain
    return plain | (end_to_end if in_tails else {"shifted": Wrap(1, b - a)})


def _fitting(box: GridSpec, potential: Potential, start: Start, x: Array, state: State) -> dict[str, Wrap]:
    """The candidates that join the start's ends without a jump or a corner."""
    phi, pi = state
    dx = float(x[1] - x[0])
    h = dx / 100
    ends, rates = start(np.array([box.x_min, box.x_max, box.x_min + h, box.x_max - h]))
    left, right = float(ends[0]), float(ends[1])
    left_slope, right_slope = (ends[2] - left) / h, (right - ends[3]) / h
    size = max(float(np.ptp(phi)), float(np.abs(pi).max()), 1e-9 * abs(left), 1e-300)  # never mere rounding
    steepest = max(float(np.abs(np.diff(phi)).max()) / dx, 1e-3 * size, 1e-12 * abs(left) / h)

    def fits(wrap: Wrap) -> bool:
        jump = max(abs(wrap.across(left) - right), abs(wrap.sign * rates[0] - rates[1]))
        corner = abs(wrap.sign * left_slope - right_slope)
        return bool(jump <= JUMP_LIMIT * size and corner <= SLOPE_LIMIT * steepest)

    if box.boundary in ("auto", "absorbing") and fits(PERIODIC):  # which comes first among the candidates
        return {"periodic": PERIODIC}
    candidates = _candidates(potential, left, right, phi, any(box.absorbs))
    return {name: wrap for name, wrap in candidates.items() if fits(wrap)}


def choose_wrap(scenario: Scenario, potential: Potential, start: Start, x: Array, state: State) -> Wrap:
    """The wrap that `grid.boundary` asks for, if it can be right. `state` is the start at the points `x`."""
    box = scenario.grid
    asked = "absorbing" if any(box.absorbs) else str(box.boundary)
    fitting = _fitting(box, potential, start, x, state)
    if fitting and asked == "absorbing":  # the layers hide the seam from the rest of the box
        return next(iter(fitting.values()))
    faults = {name: broken_at_once(scenario, potential, wrap, x, state[0]) for name, wrap in fitting.items()}
    sound = [name for name, fault in faults.items() if not fault]
    if asked == "shifted" and "periodic" in fitting:
        asked = "periodic"  # a shift of zero
    if asked == "auto" and fitting:
        asked = next(iter(fitting))  # any later one would change the start's topology
    if asked in sound:
        return fitting[asked]

    left, right = start(np.array(box.span))[0]
    found = f"the start runs from φ = {left:.6g} to {right:.6g}"
    if not fitting:
        raise ConfigError.at(
            "grid.boundary",
            f"{found}, and no boundary joins its ends smoothly; widen the box or move the start inward, "
            "until both ends lie in a vacuum, or use walls.",
        )
    if asked == "antiperiodic" and not potential.is_symmetric(-1, 0.0, max(float(np.abs(state[0]).max()), 1e-3)):
        found = "V is not even"
    remedy = "use `absorbing` or `neumann`, or let V and the drive be the same at both edges, or vanish there"
    if sound:
        remedy = f"use `{sound[0]}`" + (", or `auto`" if sound[0] == next(iter(fitting)) else "")
    kind = BrokenWrap if faults.get(asked) else ConfigError
    raise kind.at("grid.boundary", f"{faults.get(asked) or found}, so `{asked}` does not fit; {remedy}.")
