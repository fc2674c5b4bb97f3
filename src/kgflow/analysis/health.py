"""Checks that every run gets, whatever its scenario. docs/health.md defines each measure."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kgflow.analysis.context import scenario_of
from kgflow.analysis.signals import RESOLUTION
from kgflow.config.scenario import Scenario
from kgflow.physics.exact import exact_solution
from kgflow.physics.potentials import Potential, potential_of
from kgflow.space.ring import Ring
from kgflow.space.stored import space_of
from kgflow.storage.run import Result, Run, as_run, energy_balance
from kgflow.support.arrays import Array

if TYPE_CHECKING:
    import pandas


class Finding(NamedTuple):
    check: str
    value: float
    limit: float
    status: str  # ok, warning or undefined
    advice: str


class _Inapplicable(Exception):
    """Says why a check has no answer for this run."""


class _Case:
    """A run, and what several checks need of it."""

    def __init__(self, run: Run) -> None:
        self.run, self.scenario = run, scenario_of(run)
        self.grid: Ring = space_of(run)
        self.potential = potential_of(self.scenario) if self.scenario else None
        low, high = float(run.phi.min()), float(run.phi.max())
        self.size, self.range = max(-low, high), high - low

    def physics(self) -> tuple[Scenario, Potential, Array]:
        if self.scenario is None or self.potential is None or self.run.pi is None:
            raise _Inapplicable("The file records neither the potential nor π.")
        return self.scenario, self.potential, self.run.pi

    def energy(self) -> float:
        """Above the vacuum's, at its largest."""
        series, floor = self.run.series, self.physics()[1].floor * self.grid.period
        energy = max(np.abs(series["energy"] - floor).max(), series["energy_lost"][-1])
        if energy <= 1e-12 * abs(floor) + (RESOLUTION * self.size) ** 2 * self.grid.period:
            raise _Inapplicable("The field is a vacuum.")
        return float(energy)

    def variation(self) -> float:
        if self.range <= RESOLUTION * self.size:
            raise _Inapplicable("The field is constant.")
        return self.range


def _energy_error(case: _Case) -> float:
    scale = case.energy()
    return np.abs(energy_balance(case.run.series)).max() / scale


def _momentum_error(case: _Case) -> float:
    scenario, potential, _ = case.physics()
    if scenario.damping or scenario.drive or scenario.grid.boundary == "absorbing" or not potential.uniform:
        raise _Inapplicable("Damping, a drive, absorbing layers and a V that depends on x all change the momentum.")
    momentum = case.run.series["momentum"]
    return np.abs(momentum - momentum[0]).max() / case.energy()


def _top_modes(case: _Case) -> float:
    case.variation()
    grid, run = case.grid, case.run
    power = np.abs(grid.k * grid.field_modes(run.phi)) ** 2
    if run.pi is not None:
        power += np.abs(grid.modes(run.pi)) ** 2
    total = power.sum(axis=1).max() + (RESOLUTION * case.size * grid.k_max) ** 2
    return power[:, grid.k > 0.8 * grid.k_max].sum(axis=1).max() / total


def _edge_jump(case: _Case) -> float:
    """A step of height J adds 10·J to a sixth difference across it. Smooth waves add as much beside it."""
    grid, start = case.grid, case.run.phi[0]
    if grid.points < 16:
        raise _Inapplicable("There are too few points to tell.")
    across = np.abs(np.diff(np.append(start[-6:], grid.sign * start[:6] + grid.shift), 6)).max()
    beside = max(np.abs(np.diff(part, 6)).max() for part in (start[:16], start[-16:]))
    return max(across - 2 * beside, 0) / 10 / case.variation()


def _ends_are_flat(case: _Case) -> bool:
    start = case.run.phi[0]
    strip = max(len(start) // 50, 2)
    return max(np.ptp(start[:strip]), np.ptp(start[-strip:])) <= 1e-3 * np.ptp(start) + RESOLUTION * case.size


def _off_vacuum(case: _Case) -> float:
    potential, ends = case.physics()[1], case.run.phi[0, [0, -1]]
    minima = potential.minima(case.size)
    if not len(minima) or not _ends_are_flat(case):
        raise _Inapplicable("The potential has no minimum, or the start has no flat background.")
    scale = max(case.range, np.diff(minima).min() if len(minima) > 1 else case.size)
    return np.abs(ends[:, None] - minima).min(axis=1).max() / (scale or 1)


def _wrapped(case: _Case) -> float:
    """A wave's energy density averages π², and it moves slower than light, so ∫π²dt bounds what has crossed."""
    scenario, potential, pi = case.physics()
    run, energy = case.run, case.energy()
    if scenario.drive or not _ends_are_flat(case):
        raise _Inapplicable("A drive, or a start that fills the box, moves the field at the edges anyway.")
    strip, zone = (np.r_[: (n := max(case.grid.points // parts, 1)), -n:0] for parts in (50, 8))
    density = np.mean(pi[:, strip] ** 2, axis=1)
    vacua = potential.vacua(case.size)
    if len(vacua) > 1:  # a soliton on its way through is not radiation
        phi = run.phi[:, zone]
        offset = phi - vacua[np.searchsorted((vacua[1:] + vacua[:-1]) / 2, phi)]
        swing = np.hypot(offset, pi[:, zone] / (potential.mass(vacua[0]) or 1)).max(axis=1)
        density[swing > np.diff(vacua).min() / 8] = 0
    return float(np.trapezoid(density, run.t)) / energy


def _exact_error(case: _Case) -> float:
    scenario, _, pi = case.physics()
    run = case.run
    exact = exact_solution(scenario, case.grid, (run.phi[0], pi[0]), run.t)
    if exact is None:
        raise _Inapplicable("No exact solution is known.")
    return np.abs(run.phi[: len(exact)] - exact).max()


_CHECKS: dict[str, tuple[Callable[[_Case], float], float, str]] = {
    "energy_error": (_energy_error, 1e-4, "Energy is not conserved: use a shorter, fixed solver.dt, or `auto`."),
    "momentum_error": (_momentum_error, 1e-4, "Momentum is not conserved: raise grid.points and keep the step fixed."),
    "top_modes": (_top_modes, 1e-6, "The grid does not resolve the field: raise grid.points, or remove a jump."),
    "edge_jump": (_edge_jump, 1e-5, "The start jumps at the edge: use `boundary: auto`, or widen the box."),
    "off_vacuum": (
        _off_vacuum,
        1e-3,
        "The background is not a vacuum and will move everywhere: correct the start's offset.",
    ),
    "wrapped_radiation": (
        _wrapped,
        0.05,
        "Radiation has wrapped round the box: for an open line use `boundary: absorbing`, a wider box or less time.",
    ),
    "exact_error": (
        _exact_error,
        1e-4,
        "The run departs from the exact solution: check start, boundary, step and grid.",
    ),
}
CHECKS = tuple(_CHECKS)


def examine(run: Run) -> list[Finding]:
    case, findings = _Case(run), []
    for name, (measure, limit, advice) in _CHECKS.items():
        limit *= (case.size or 1) if name == "exact_error" else 1  # the one absolute measure
        try:
            value = float(measure(case))
        except _Inapplicable as reason:
            findings.append(Finding(name, np.nan, limit, "undefined", str(reason)))
        else:
            findings.append(Finding(name, value, limit, *(("ok", "") if value <= limit else ("warning", advice))))
    return findings


def check_health(result: Result) -> "pandas.DataFrame":
    """One row a check: its value, its limit, its status, and what to change."""
    import pandas

    return pandas.DataFrame(examine(as_run(result)))
