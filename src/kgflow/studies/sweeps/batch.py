"""A fast path: pairs that differ only in speed share their checks and their stepper, which cost more than a run.

The range of speeds is cut into fixed intervals. If the pairs at both ends of an interval pass every check, with the
same boundary condition and time step, so does any pair between them. So no run depends on what ran before it.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from kgflow.analysis.health.extremes import TOP_MODES
from kgflow.analysis.health.findings import Finding
from kgflow.analysis.observers.edge_power import EDGE_STRIP
from kgflow.analysis.solitons.scattering.symmetric_pair import SymmetricPairJudge, is_plain_pair
from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.config.sweep import with_values
from kgflow.errors import ConfigError, SimulationError
from kgflow.grid.half_periodic import MOST_POINTS, HalfPeriodicAxis
from kgflow.grid.periodic import PeriodicAxis
from kgflow.physics.initial.base import state_of
from kgflow.physics.initial.builders import make_initial_data
from kgflow.physics.initial.relaxed import Relaxed
from kgflow.physics.model.problem import Problem
from kgflow.solver.stepper import Block
from kgflow.studies.preparation import Setup, prepare
from kgflow.studies.sweeps.stepping import SweepStepper, sampled_often
from kgflow.studies.sweeps.summary import Examined, examined

_SPEED = "initial.velocity"
_RUNGS = 20  # intervals of speed, from rest to the speed of light
# The other checks read only a pair's initial condition.
_OF_THE_RUN = ("energy_error", "top_modes", "wrapped_radiation")


class PairStepper(SweepStepper):
    """It steps half of a mirror-symmetric pair, and gives the whole. It has no observers."""

    def __init__(self, setup: Setup) -> None:
        problem = setup.problem
        assert isinstance(problem.grid, PeriodicAxis)
        self.half = HalfPeriodicAxis.of(problem.grid)
        super().__init__(
            setup._replace(problem=replace(problem, grids=(self.half,), state=problem.state[..., self.half.folding]))
        )
        self.problem = problem

    def restart(self, problem: Problem) -> None:
        """Starts again from the first time, for a problem that differs in its initial condition alone."""
        self.problem, self.schedule, self.leg.steps = problem, self.planned, self.planned.steps
        self.clock[:], self.state[:], self.feed.last = 0, 0, self.planned.steps
        self.splitting.present[:] = problem.state[..., self.half.folding]

    def advance(self) -> Block:
        t, fields, rates, lost, gained = super().advance()
        return Block(t, fields.take(self.half.unfolding, -1), rates.take(self.half.unfolding, -1), lost, gained)


class Batch:
    """The runs in one interval of speed. `findings` are those of a short run at one of its ends."""

    def __init__(self, stepper: PairStepper, findings: list[Finding]) -> None:
        self.stepper, self.findings = stepper, findings
        problem = stepper.problem
        self.floor = float(
            problem.one_field_potential.depth(problem.one_field_potential.nearest_minimum(float(problem.phi[0])))
        )

    def restart(self, speed: float) -> PairStepper:
        """The batch's one stepper, at t = 0."""
        problem = self.stepper.problem
        initial = problem.scenario.initial.model_copy(update={"velocity": speed})
        scenario = problem.scenario.model_copy(update={"initial": initial})
        initial_data = make_initial_data(scenario, problem.potential)
        self.stepper.restart(
            replace(problem, scenario=scenario, initial_data=initial_data, state=state_of(initial_data, problem.grid.x))
        )
        return self.stepper

    def examined(self, snapshots: Block) -> Examined:
        """What `summary.examined` gives, from one transform. By its symmetry a pair has no momentum and no charge."""
        periodic, potential = self.stepper.problem.grid, self.stepper.problem.one_field_potential
        assert isinstance(periodic, PeriodicAxis)
        phi, pi = snapshots.phi, snapshots.pi
        modes = periodic.modes(np.concatenate([snapshots.fields, snapshots.rates], axis=1))
        squares = modes.real**2 + modes.imag**2
        power = periodic.k**2 * squares[:, 0] + squares[:, 1]
        energy = periodic.period / 2 * power @ periodic.multiplicity + periodic.total(potential.value(phi))
        excess = energy.max() - self.floor * periodic.period
        ends = max(periodic.points // EDGE_STRIP, 1)  # no kink gets there before its verdict
        at_edge = np.square(np.hstack([pi[:, :ends], pi[:, -ends:]])).mean(axis=1)
        values = {
            "energy_error": np.abs(energy - energy[0] + snapshots.lost).max() / excess,
            "top_modes": (power @ (periodic.k > TOP_MODES * periodic.k_max)).max() / power.sum(axis=1).max(),
            "wrapped_radiation": np.trapezoid(at_edge, snapshots.t) / excess,
        }
        findings = list(self.findings)
        for place, finding in enumerate(findings):
            if (value := values.get(finding.check)) is not None and finding.status != "undefined":
                findings[place] = finding._replace(value=value, status="ok" if value <= finding.limit else "warning")
        return Examined(findings, energy, 0 * energy, 0 * energy)


def _can_be_halved(problem: Problem) -> bool:
    """Whether the grid has the pair's symmetry, and is small enough to gain by it."""
    grid, grid_spec = problem.grid, problem.scenario.grid
    is_periodic = isinstance(grid, PeriodicAxis) and grid.periodicity == "periodic"
    return is_periodic and grid_spec.x_min == -grid_spec.x_max and grid.points % 2 == 0 and grid.points <= MOST_POINTS


def _at_rung(data: Mapping[str, Any], rung: int) -> Batch | None:
    scenario = validate(Scenario, with_values(data, {_SPEED: rung / _RUNGS}))
    if "auto" in (scenario.solver.dt, scenario.grid.points) or scenario.verify == "full":
        return None
    setup = prepare(scenario)
    problem = setup.problem
    # Sine-Gordon's pair has an exact solution to be checked against.
    if (
        not is_plain_pair(problem)
        or isinstance(problem.initial_data, Relaxed)
        or problem.one_field_potential.kind == "sine_gordon"
    ):
        return None
    schedule = sampled_often(setup.schedule, SymmetricPairJudge(problem).interval)
    if problem.layer is None or problem.scenario.time.stop or not _can_be_halved(problem):
        return None
    stepper = PairStepper(setup._replace(schedule=schedule))
    stepper.rows = 1
    snapshots = Block(*map(np.concatenate, zip(stepper.first(), stepper.advance(), strict=True)))
    return Batch(stepper, examined(stepper, snapshots).findings)


@lru_cache(maxsize=512)
def _batch(text: str, rung: int) -> Batch | None:
    base, values = json.loads(text)
    try:
        slower, faster = (_at_rung(with_values(base, values), place) for place in (rung, rung + 1))
    except (ConfigError, SimulationError):
        return None
    if not slower or not faster or slower.stepper.planned != faster.stepper.planned:
        return None
    for a, b in zip(slower.findings, faster.findings, strict=True):
        if a.status != b.status or not (a.check in _OF_THE_RUN or a.status == "undefined" or a.value == b.value):
            return None
    return slower


def batch_of(base: Mapping[str, Any], values: Mapping[str, float]) -> Batch | None:
    """The batch of a run, or None if the run needs checks of its own."""
    if _SPEED not in values:
        return None
    rung = math.floor(values[_SPEED] * _RUNGS)
    if base["initial"]["type"] != "kink_antikink" or not 0 < rung < _RUNGS - 1:
        return None
    return _batch(json.dumps([base, {**values, _SPEED: 0}]), rung)
