"""The checks that a result gets from its own snapshots, whatever its scenario. docs/health.md defines each."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from kgflow.analysis.box_health import MEASURES, BoxCase, Inapplicable
from kgflow.analysis.context import scenario_of
from kgflow.analysis.sampling import samples_of
from kgflow.analysis.signals import RESOLUTION
from kgflow.analysis.survey import exact_error, survey_of
from kgflow.config.scenario import Scenario
from kgflow.physics import conserved
from kgflow.physics.layers import absorber_width
from kgflow.physics.potentials import Potential, potential_of
from kgflow.physics.seam import seam_fault
from kgflow.physics.walls import WallValues, does_work
from kgflow.space.base import Space
from kgflow.space.ring import Ring
from kgflow.space.stored import space_of
from kgflow.storage.run import Run, energy_balance
from kgflow.storage.snapshots import Snapshots, block_slices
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
    pi: Snapshots


class _Case:
    """A run, and what several checks need of it. Each property raises _Inapplicable if the run cannot give it."""

    def __init__(self, run: Run) -> None:
        self.run, self.scenario = run, scenario_of(run)
        self.is_whole = not self.scenario or len(run.x) == self.scenario.grid.points
        potential = potential_of(self.scenario) if self.scenario else None
        self.survey = survey_of(run, self.space if self.is_whole else None, potential)
        low, high = float(self.survey.low.min()), float(self.survey.high.max())
        self.size, self.range = max(-low, high), high - low

    @cached_property
    def space(self) -> Space:
        if not self.is_whole:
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

    @cached_property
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
        blocks = ((self.run.phi[rows], pi[rows]) for rows in block_slices(pi.shape))
        energy, momentum = np.hstack([conserved.energy_and_momentum(self.space, potential, *block) for block in blocks])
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
    def open_ends(self) -> list[Array]:
        """The start, read inward from each end at which it should lie in a vacuum: not a centre or a fixed wall."""
        ends = self.physics.scenario.grid.ends
        both = [self.start, self.start[::-1]]
        if not ends:
            return both
        areas = self.space.area(np.array(self.space.ends))
        free = [end.type == "absorbing" or self.walls_were_chosen for end in ends]
        if found := [values for values, area, is_free in zip(both, areas, free, strict=True) if area and is_free]:
            return found
        raise _Inapplicable("Walls can hold the field anywhere.")

    @property
    def walls_were_chosen(self) -> bool:
        """By `boundary: auto`, and so not by the user."""
        return not self.space.wraps and "boundary" in str(self.run.attrs.get("automatic", ""))

    @property
    def ends_are_flat(self) -> bool:
        strip = max(len(self.start) // 50, 2)
        unevenness = max(np.ptp(end[:strip]) for end in self.open_ends)
        return bool(unevenness <= 1e-3 * np.ptp(self.start) + RESOLUTION * self.size)


def is_conservative(scenario: Scenario) -> bool:
    return not (scenario.damping or scenario.drive or absorber_width(scenario.grid) or does_work(scenario))


def _energy_error(case: _Case) -> float:
    error = np.abs(energy_balance(case.series)).max()
    if 1e-5 * case.energy < error < conserved.energy_noise(case.space, np.array(case.size), case.series["energy"]):
        raise _Inapplicable("The energy is too small to tell from the rounding of V.")
    return error / case.energy


def _momentum_error(case: _Case) -> float:
    scenario, potential, _ = case.physics
    if not case.space.wraps:
        raise _Inapplicable("Walls change the momentum, and a radial field has none.")
    if not is_conservative(scenario) or not potential.uniform:
        raise _Inapplicable("Damping, a drive, absorbing layers and a V that depends on x all change the momentum.")
    edge = case.survey.ends[:, 0]
    pull = potential.value(edge + case.ring.shift) - potential.value(edge)
    if np.abs(pull).max() * np.ptp(case.run.t) > 1e-6 * case.energy:
        raise _Inapplicable("V differs between the two ends, and so pulls the field along.")
    momentum = case.series["momentum"]
    return np.abs(momentum - momentum[0]).max() / case.energy


def _top_modes(case: _Case) -> float:
    k_max = case.space.k_max
    floor = (RESOLUTION * max(case.size, case.variation) * k_max) ** 2
    return case.survey.top_power.max() / (case.survey.power.max() + floor)


def _wall_jump(case: _Case) -> float:
    """How far the start misses its walls, in φ or, for a slope or a rate, in the φ that one cell would make of it."""
    scenario, _, pi = case.physics
    space, values, h = case.space, WallValues.of(scenario), 1e-6
    assert values and scenario.grid.ends
    places = np.array(space.ends)
    given, soon = values(np.array([0.0, h])).T
    # These read from the inside alone, where the space's own reading would take the wall's word for it.
    inside = space.part(slice(None))
    phi, slope, rate = inside.interpolate(np.array([case.start, inside.gradient(case.start), pi[0]]), places)
    fixed = np.array([end.type == "dirichlet" for end in scenario.grid.ends])
    walled = np.array([end.type != "absorbing" for end in scenario.grid.ends])
    of_fixed = np.maximum(np.abs(phi - given), space.dx * np.abs(rate - (soon - given) / h))
    roughness = 10 * np.abs(np.diff([case.start[:11], case.start[:-12:-1]], 10))[:, 0]
    misses = np.where(fixed, of_fixed, space.dx * np.abs(slope - given)) - roughness
    return max(misses[walled].max(initial=0), 0) / case.variation


def _edge_jump(case: _Case) -> float:
    """A step of height J adds 10·J to a sixth difference across it. Smooth waves add as much beside it."""
    if not case.space.wraps:
        return _wall_jump(case)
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
    if case.walls_were_chosen:  # 1 if a kink has reached one
        outer = case.survey.ends[:, case.space.area(np.array(case.space.ends)) > 0]
        return float(np.ptp(potential.wells(case.size).holding(outer), axis=0).any())
    phi = cast(Array, case.run.phi)  # of which only the edge and a few snapshots are read
    return seam_fault(scenario, potential, case.ring, case.run.t, phi)


def _is_tail(potential: Potential, end: Array, dx: float) -> bool:
    """Whether the field's own curvature holds these three points off the vacuum."""
    curvature, slope = np.diff(end, 2)[0] / dx**2, potential.slope(end[1])
    return bool(curvature * slope > 0 and 0.2 < curvature / slope < 50)


def _off_vacuum(case: _Case) -> float:
    potential = case.physics.potential
    minima = potential.minima(case.size)
    if not len(minima) or not case.ends_are_flat:
        raise _Inapplicable("The potential has no minimum, or the start has no flat background.")
    scale = max(case.range, np.diff(minima).min() if len(minima) > 1 else case.size)
    resting = np.concatenate([minima, potential.biased.minima(case.size)])
    ends = [end[0] for end in case.open_ends if not _is_tail(potential, end[:3], case.space.dx)]
    return max((np.abs(end - resting).min() for end in ends), default=0.0) / (scale or 1)


def _wrapped(case: _Case) -> float:
    scenario = case.physics.scenario
    run, energy, space = case.run, case.energy, case.space
    if not space.wraps and not case.walls_were_chosen:
        raise _Inapplicable("The walls were asked for, and so are their reflections.")
    if scenario.drive or not case.ends_are_flat:
        raise _Inapplicable("A drive, or a start that fills the box, moves the field at the edges anyway.")
    is_sparse = "sweep_member" not in run.attrs and np.diff(run.t).max() > space.length / 20  # a member has no samples
    if is_sparse and (samples := samples_of(run)) and "edge_power" in samples:
        return float(np.trapezoid(samples["edge_power"], samples["look_t"])) / energy
    return float(np.trapezoid(case.survey.edge_power, run.t)) / energy


def _exact_error(case: _Case) -> float:
    scenario, _, pi = case.physics
    error = exact_error(case.run, scenario, case.space, (case.start, pi[0]))
    if error is None:
        raise _Inapplicable("No exact solution is known.")
    return error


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
    "edge_jump": _Check(
        _edge_jump,
        1e-5,
        "The start jumps at the edge: widen the box, use `boundary: auto`, or turn a wall's value on gently.",
    ),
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
        "Radiation has wrapped round the box, or come back from its edge: for an open line use `boundary: absorbing`, "
        "a wider box or less time.",
    ),
    "exact_error": _Check(
        _exact_error, 1e-4, "The run departs from the exact solution: check start, boundary, step and grid.", True
    ),
}


def examine_box(case: BoxCase) -> list[Finding]:
    findings = []
    for name, measure in MEASURES.items():
        check = _CHECKS[name]
        try:
            value, limit = float(measure(case)), check.limit * (case.size or 1) if check.absolute else check.limit
        except Inapplicable as reason:
            findings.append(Finding(name, np.nan, check.limit, "undefined", str(reason)))
            continue
        findings.append(Finding(name, value, limit, *(("ok", "") if value <= limit else ("warning", check.advice))))
    return findings


def examine(run: Run) -> list[Finding]:
    if run.across:
        return examine_box(BoxCase(run))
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
