"""The checks that a result gets from its own snapshots, whatever its scenario. docs/health.md defines each."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kgflow.analysis.context import scenario_of
from kgflow.analysis.signals import RESOLUTION
from kgflow.config.scenario import Scenario
from kgflow.physics import conserved
from kgflow.physics.exact import exact_solution
from kgflow.physics.layers import absorber_width
from kgflow.physics.potentials import Potential, potential_of
from kgflow.physics.seam import seam_fault
from kgflow.space.base import Space
from kgflow.space.ring import Ring
from kgflow.space.stored import space_of
from kgflow.storage.run import Run, energy_balance
from kgflow.support.arrays import Array


class Finding(NamedTuple):
    check: str
    value: float
    limit: float
    status: str  # ok, warning or undefined
    advice: str


class _Inapplicable(Exception):
    """Says why a check has no answer for this run."""


class _Physics(NamedTuple):
    scenario: Scenario
    potential: Potential
    pi: Array


class _Case:
    """A run, and what several checks need of it. Each property raises _Inapplicable if the run cannot give it."""

    def __init__(self, run: Run) -> None:
        self.run, self.scenario = run, scenario_of(run)
        low, high = float(run.phi.min()), float(run.phi.max())
        self.size, self.range = max(-low, high), high - low

    @cached_property
    def space(self) -> Space:
        if self.scenario and len(self.run.x) != self.scenario.grid.points:
            raise _Inapplicable("The result has lost some of its points.")
        return space_of(self.run)

    @property
    def ring(self) -> Ring:
        if not isinstance(self.space, Ring):
            raise _Inapplicable("The ends of the box are not joined.")
        return self.space

    @cached_property
    def physics(self) -> _Physics:
        if self.scenario is None or self.run.pi is None:
            raise _Inapplicable("The file does not record both the potential and π.")
        return _Physics(self.scenario, potential_of(self.scenario), self.run.pi)

    @property
    def start(self) -> Array:
        if self.scenario and self.run.t[0] > 0:
            raise _Inapplicable("The result has lost its first snapshot.")
        return self.run.phi[0]

    @cached_property
    def series(self) -> Mapping[str, Array]:
        scenario, potential, pi = self.physics
        if len(self.run.t) < 2:
            raise _Inapplicable("The result has only one snapshot.")
        if self.run.series.keys() >= {"energy", "momentum", "energy_lost", "energy_gained"}:
            return self.run.series
        if not is_conservative(scenario):
            raise _Inapplicable("The result has lost its record of the energy lost and gained.")
        energy, momentum = conserved.energy_and_momentum(self.space, potential, self.run.phi, pi)
        return {"energy": energy, "momentum": momentum, "energy_lost": 0 * energy, "energy_gained": 0 * energy}

    @cached_property
    def energy(self) -> float:
        """Above the vacuum's, at its largest."""
        _, potential, pi = self.physics
        rows = [0, int(self.series["energy"].argmax()), -1]
        excess = conserved.excess_energy(self.space, potential, self.run.phi[rows], pi[rows])
        energy = max(excess.max(), np.ptp(self.series["energy_lost"]))
        if energy <= (RESOLUTION * self.size) ** 2 * self.space.weights.sum():
            raise _Inapplicable("The field is a vacuum.")
        return float(energy)

    @property
    def variation(self) -> float:
        if self.range <= RESOLUTION * self.size:
            raise _Inapplicable("The field is constant.")
        return self.range

    @property
    def ends_are_flat(self) -> bool:
        strip = max(len(self.start) // 50, 2)
        unevenness = max(np.ptp(self.start[:strip]), np.ptp(self.start[-strip:]))
        return bool(unevenness <= 1e-3 * np.ptp(self.start) + RESOLUTION * self.size)


def is_conservative(scenario: Scenario) -> bool:
    return not (scenario.damping or scenario.drive or absorber_width(scenario.grid))


def _energy_error(case: _Case) -> float:
    error = np.abs(energy_balance(case.series)).max()
    if 1e-5 * case.energy < error < conserved.energy_noise(case.space, case.run.phi, case.series["energy"]):
        raise _Inapplicable("The energy is too small to tell from the rounding of V.")
    return error / case.energy


def _momentum_error(case: _Case) -> float:
    scenario, potential, _ = case.physics
    if not is_conservative(scenario) or not potential.uniform:
        raise _Inapplicable("Damping, a drive, absorbing layers and a V that depends on x all change the momentum.")
    edge = case.run.phi[:, 0]
    pull = potential.value(edge + case.ring.shift) - potential.value(edge)
    if np.abs(pull).max() * np.ptp(case.run.t) > 1e-6 * case.energy:
        raise _Inapplicable("V differs between the two ends, and so pulls the field along.")
    momentum = case.series["momentum"]
    return np.abs(momentum - momentum[0]).max() / case.energy


def _top_modes(case: _Case) -> float:
    space, run = case.space, case.run
    floor = (RESOLUTION * max(case.size, case.variation) * space.k_max) ** 2
    k, amplitude = space.spectrum(run.phi)
    power = (k * amplitude) ** 2
    if run.pi is not None:
        power += space.spectrum(run.pi, is_rate=True).amplitude ** 2
    return power[:, k > 0.8 * space.k_max].sum(axis=1).max() / (power.sum(axis=1).max() + floor)


def _edge_jump(case: _Case) -> float:
    """A step of height J adds 10·J to a sixth difference across it. Smooth waves add as much beside it."""
    ring, start = case.ring, case.start
    if ring.points < 16:
        raise _Inapplicable("There are too few points to tell.")
    if case.run.attrs.get("boundary") == "absorbing":
        raise _Inapplicable("The absorbing layers hide the edge.")
    across = np.abs(np.diff(ring.extend(start, 6)[-12:], 6)).max()
    beside = max(np.abs(np.diff(part, 6)).max() for part in (start[:16], start[-16:]))
    return max(across - 2 * beside, 0) / 10 / case.variation


def _edge_symmetry(case: _Case) -> float:
    scenario, potential, _ = case.physics
    return seam_fault(scenario, potential, case.ring, case.run.t, case.run.phi)


def _is_tail(potential: Potential, end: Array, dx: float) -> bool:
    """Whether the field's own curvature holds these three points off the vacuum."""
    curvature, slope = np.diff(end, 2)[0] / dx**2, potential.slope(end[1])
    return bool(curvature * slope > 0 and 0.2 < curvature / slope < 50)


def _off_vacuum(case: _Case) -> float:
    potential, start = case.physics.potential, case.start
    minima = potential.minima(case.size)
    if not len(minima) or not case.ends_are_flat:
        raise _Inapplicable("The potential has no minimum, or the start has no flat background.")
    scale = max(case.range, np.diff(minima).min() if len(minima) > 1 else case.size)
    resting = np.concatenate([minima, potential.biased.minima(case.size)])
    ends = [end[0] for end in (start[:3], start[:-4:-1]) if not _is_tail(potential, end, case.space.dx)]
    return max((np.abs(end - resting).min() for end in ends), default=0.0) / (scale or 1)


def _wrapped(case: _Case) -> float:
    """A wave's energy density averages π², and it moves slower than light, so ∫π²dt bounds what has crossed."""
    scenario, potential, pi = case.physics
    run, energy, points = case.run, case.energy, case.ring.points
    if scenario.drive or not case.ends_are_flat:
        raise _Inapplicable("A drive, or a start that fills the box, moves the field at the edges anyway.")

    def near_edges(field: Array, parts: int) -> Array:
        count = max(points // parts, 1)
        return np.hstack([field[:, :count], field[:, -count:]])

    density = np.mean(near_edges(pi, 50) ** 2, axis=1)
    vacua = potential.main_minima(case.size)
    if len(vacua) > 1:  # a soliton on its way through is not radiation
        phi = near_edges(run.phi, 8)
        offset = phi - vacua[np.searchsorted((vacua[1:] + vacua[:-1]) / 2, phi)]
        swing = np.hypot(offset, near_edges(pi, 8) / (potential.mass(vacua[0]) or 1)).max(axis=1)
        density[swing > np.diff(vacua).min() / 8] = 0
    return float(np.trapezoid(density, run.t)) / energy


def _exact_error(case: _Case) -> float:
    scenario, _, pi = case.physics
    exact = exact_solution(scenario, case.space, (case.start, pi[0]), case.run.t)
    if exact is None:
        raise _Inapplicable("No exact solution is known.")
    return np.abs(case.run.phi[: len(exact)] - exact).max()


class _Check(NamedTuple):
    measure: Callable[[_Case], float]
    limit: float
    advice: str
    absolute: bool = False  # if so, the limit is scaled by the size of the field


_CHECKS = {
    "energy_error": _Check(_energy_error, 1e-4, "Energy is not conserved: use a shorter, fixed solver.dt, or `auto`."),
    "momentum_error": _Check(
        _momentum_error, 1e-4, "Momentum is not conserved: raise grid.points and keep the step fixed."
    ),
    "top_modes": _Check(_top_modes, 1e-6, "The grid does not resolve the field: raise grid.points, or remove a jump."),
    "edge_jump": _Check(_edge_jump, 1e-5, "The start jumps at the edge: use `boundary: auto`, or widen the box."),
    "edge_symmetry": _Check(
        _edge_symmetry,
        1e-3,
        "The field has reached the edge of the box, across which V or the drive does not join up: "
        "use `boundary: absorbing`, a wider box or less time.",
    ),
    "off_vacuum": _Check(
        _off_vacuum, 1e-3, "The background is not a vacuum and will move everywhere: correct the start's offset."
    ),
    "wrapped_radiation": _Check(
        _wrapped,
        0.05,
        "Radiation has wrapped round the box: for an open line use `boundary: absorbing`, a wider box or less time.",
    ),
    "exact_error": _Check(
        _exact_error, 1e-4, "The run departs from the exact solution: check start, boundary, step and grid.", True
    ),
}


def examine(run: Run) -> list[Finding]:
    case, findings = _Case(run), []
    for name, check in _CHECKS.items():
        limit = check.limit * (case.size or 1) if check.absolute else check.limit
        try:
            value = float(check.measure(case))
        except _Inapplicable as reason:
            findings.append(Finding(name, np.nan, limit, "undefined", str(reason)))
            continue
        status, advice = ("ok", "") if value <= limit else ("warning", check.advice)
        findings.append(Finding(name, value, limit, status, advice))
    return findings
