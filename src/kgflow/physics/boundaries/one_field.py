"""The periodic boundary condition of one field: one that fits the initial condition, the potential and the drive."""

import numpy as np

from kgflow.config.box import GridSpec
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.physics.boundaries.force_jump import broken_at_once
from kgflow.physics.boundaries.periodicity import ANTIPERIODIC, PERIODIC, Periodicity
from kgflow.physics.initial.base import InitialData
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.physics.model.solitons import State
from kgflow.support.arrays import Array

# Of the field's range. A smaller jump is let through, and the health table reports it.
JUMP_LIMIT = 1e-3
SLOPE_LIMIT = 0.1
_SLOW_TAIL = 1e-5, 0.3  # an end that misses its vacuum by a share of the range between these is in a tail


class BrokenPeriodicity(ConfigError):
    """The initial condition fits a periodic domain, but the potential or the drive does not."""


def _candidates(
    potential: OneFieldPotential, left: float, right: float, phi: Array, layers: bool
) -> dict[str, Periodicity]:
    """The periodic conditions that V allows for an initial condition from `left` to `right`, the best first."""
    reach = max(float(np.abs(phi).max()), 1e-3)
    even = potential.is_symmetric(-1, 0.0, reach)
    plain = {"periodic": PERIODIC, "antiperiodic": ANTIPERIODIC} if even else {"periodic": PERIODIC}
    end_to_end = {"shifted": Periodicity(1, right - left)}
    if (a := potential.nearest_minimum(left)) is None:
        flat = right != left and potential.is_symmetric(1, right - left, reach)
        return plain | end_to_end if flat else plain
    b = potential.nearest_minimum(a + right - left) or 0.0
    if a != b and potential.is_symmetric(1, b - a, reach):
        # The shift comes before a change of sign, which would turn each kink that crosses into an antikink.
        exact = {"periodic": PERIODIC, "shifted": Periodicity(1, b - a)} | plain
        tails = abs(b - a - (right - left)) / np.ptp(phi)
        return exact | end_to_end if layers and JUMP_LIMIT < tails < _SLOW_TAIL[1] else exact
    # Any other shift is right only until something reaches the edge, so it serves where nothing fits better.
    b = potential.nearest_minimum(right) or 0.0
    in_tails = _SLOW_TAIL[0] * np.ptp(phi) < max(abs(left - a), abs(right - b)) < _SLOW_TAIL[1] * np.ptp(phi)
    if a == b or (even and np.isclose(a, -b)):
        return plain | end_to_end if layers and in_tails else plain
    return plain | (end_to_end if in_tails else {"shifted": Periodicity(1, b - a)})


def _fitting(
    grid_spec: GridSpec, potential: OneFieldPotential, initial_data: InitialData, x: Array, state: State
) -> dict[str, Periodicity]:
    """The candidates that join the initial condition's ends without a jump or a corner."""
    phi, pi = state
    dx = float(x[1] - x[0])
    h = dx / 100
    ends, rates = initial_data(np.array([grid_spec.x_min, grid_spec.x_max, grid_spec.x_min + h, grid_spec.x_max - h]))
    left, right = float(ends[0]), float(ends[1])
    left_slope, right_slope = (ends[2] - left) / h, (right - ends[3]) / h
    size = max(float(np.ptp(phi)), float(np.abs(pi).max()), 1e-9 * abs(left), 1e-300)  # never mere rounding
    steepest = max(float(np.abs(np.diff(phi)).max()) / dx, 1e-3 * size, 1e-12 * abs(left) / h)

    def fits(periodicity: Periodicity) -> bool:
        jump = max(abs(periodicity.across(left) - right), abs(periodicity.sign * rates[0] - rates[1]))
        corner = abs(periodicity.sign * left_slope - right_slope)
        return bool(jump <= JUMP_LIMIT * size and corner <= SLOPE_LIMIT * steepest)

    if grid_spec.boundary in ("auto", "absorbing") and fits(PERIODIC):  # which comes first among the candidates
        return {"periodic": PERIODIC}
    candidates = _candidates(potential, left, right, phi, any(grid_spec.absorbs))
    return {name: periodicity for name, periodicity in candidates.items() if fits(periodicity)}


def choose_periodicity(
    scenario: Scenario, potential: OneFieldPotential, initial_data: InitialData, x: Array, state: State
) -> Periodicity:
    """The periodic condition that `grid.boundary` asks for, if it can be right. `state` is the initial state at `x`."""
    grid_spec = scenario.grid
    asked = "absorbing" if any(grid_spec.absorbs) else str(grid_spec.boundary)
    fitting = _fitting(grid_spec, potential, initial_data, x, state)
    if fitting and asked == "absorbing":  # the absorbing layers hide the periodic boundary from the rest of the domain
        return next(iter(fitting.values()))
    faults = {
        name: broken_at_once(scenario, potential, periodicity, x, state[0]) for name, periodicity in fitting.items()
    }
    sound = [name for name, fault in faults.items() if not fault]
    if asked == "shifted" and "periodic" in fitting:
        asked = "periodic"  # a shift of zero
    if asked == "auto" and fitting:
        asked = next(iter(fitting))  # any later one would change the initial condition's topology
    if asked in sound:
        return fitting[asked]

    left, right = initial_data(np.array(grid_spec.span))[0]
    found = f"the initial condition runs from φ = {left:.6g} to {right:.6g}"
    if not fitting:
        raise ConfigError.at(
            "grid.boundary",
            f"{found}, and no periodic boundary condition fits it; "
            "widen the domain or move the initial condition inward, "
            "until both ends lie in a vacuum, or use a `dirichlet` or `neumann` boundary.",
        )
    if asked == "antiperiodic" and not potential.is_symmetric(-1, 0.0, max(float(np.abs(state[0]).max()), 1e-3)):
        found = "V is not even"
    remedy = "use `absorbing` or `neumann`, or let V and the drive be the same at both ends, or vanish there"
    if sound:
        remedy = f"use `{sound[0]}`" + (", or `auto`" if sound[0] == next(iter(fitting)) else "")
    kind = BrokenPeriodicity if faults.get(asked) else ConfigError
    raise kind.at("grid.boundary", f"{faults.get(asked) or found}, so `{asked}` does not fit; {remedy}.")
