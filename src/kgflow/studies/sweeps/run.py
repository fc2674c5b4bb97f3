"""One run of a sweep, reduced to its record."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kgflow.analysis.solitons.scattering.outcome import Outcome, OutcomeJudge, undecided
from kgflow.analysis.solitons.scattering.setup import NoOutcome
from kgflow.analysis.solitons.scattering.symmetric_pair import SymmetricPairJudge, judge_of
from kgflow.config.initial.types import KinkAntikink
from kgflow.config.messages import validate
from kgflow.config.scenario import Scenario
from kgflow.config.sweep import with_values
from kgflow.errors import ConfigError, SimulationError
from kgflow.solver.splitting import BlowUp
from kgflow.solver.stepper import Block
from kgflow.storage.run import BLOW_UP_TIME
from kgflow.studies.adaptive_restart import until_settled
from kgflow.studies.measures.sweep_run import MeasuredSimulation
from kgflow.studies.preparation import Choice, Setup, prepare
from kgflow.studies.sweeps.batch import batch_of
from kgflow.studies.sweeps.probe import ProbeSeries
from kgflow.studies.sweeps.request import Request
from kgflow.studies.sweeps.stepping import SweepStepper, finer_setup, sampled_often
from kgflow.studies.sweeps.summary import Examined, Kept, examined, has_long_step, outcome_entries, summary

_MOST_SAMPLES = 160  # snapshots between judgements of the outcome
_KEPT_EACH = 8  # of those, for the health checks
_KEPT_WITHOUT_A_JUDGE = 64
_ENOUGH_BOUNCES = "It has more bounces than the edge that it was run for, and so was not run on."


class _SweepRun:
    """One attempt at a run. Its record does not depend on whether it is `drawn`."""

    def __init__(
        self,
        stepper: SweepStepper,
        judge: OutcomeJudge | None,
        request: Request,
        measured: MeasuredSimulation | None = None,
    ) -> None:
        problem, schedule = stepper.problem, stepper.schedule
        self.stepper, self.judge, self.request, self.end = stepper, judge, request, problem.scenario.time.end
        self.outcome: Outcome | None = None
        self.decided_at = 0.0
        # Whether the summary is that of the moment at which the outcome is known, and not that of `time.end`.
        self.stops_early = bool(judge) and (request.brief or isinstance(problem.scenario.initial, KinkAntikink))
        self.kept = Kept(
            _KEPT_EACH if judge else min(stepper.rows, max(schedule.snapshots // _KEPT_WITHOUT_A_JUDGE, 1))
        )
        self.measured = measured
        self.probe = ProbeSeries(problem, request.probe)
        self.at_time_end: Block | None = None

    @property
    def _is_summed_up(self) -> bool:
        return self.stops_early and self.outcome is not None

    def _take(self, block: Block) -> None:
        if not self._is_summed_up:
            self.stepper.review(Block(*(column[-1:] for column in block)) if self.judge else block)
        if self.measured:
            self.measured.see(block)
        if not len(block.t):
            return
        self.probe.add(block)
        if not self._is_summed_up:
            self.kept.add(block)
        if block.t[-1] == self.end or (self.stepper.ends_early and block.t[-1] < self.end and self.stepper.done):
            self.at_time_end = self.kept.last
        if self.judge and not self.outcome:
            self.outcome, self.decided_at = self.judge.observe(block.t, block.phi, block.pi), float(block.t[-1])

    def _give_up(self, judge: OutcomeJudge) -> Outcome | None:
        """The outcome of a run that is undecided, unless it should go on."""
        request, stepper = self.request, self.stepper
        if stepper.ends_early:
            return judge.at_end()
        has_enough = request.most_bounces is not None and judge.bounces.count > request.most_bounces
        is_overdue = stepper.done or stepper.time > self.end
        if has_enough and (request.finer or is_overdue):
            return undecided(_ENOUGH_BOUNCES)
        if is_overdue and (stepper.fraction >= request.lengthen * (1 - 1e-9) or not judge.could_decide()):
            return judge.at_end()
        if stepper.done:
            stepper.lengthen()
        return None

    def run(self) -> None:
        stepper = self.stepper
        self._take(stepper.first())
        while self.judge and not self.outcome:
            samples = self.judge.patience / (stepper.schedule.stride * stepper.schedule.dt)
            stepper.rows = min(max(math.ceil(samples), _KEPT_EACH), _MOST_SAMPLES)
            self._take(stepper.advance())
            self.outcome = self.outcome or self._give_up(self.judge)
        if self.stops_early and not self.request.drawn:
            return
        if self.judge:
            stepper.rows = _MOST_SAMPLES
        while not self.at_time_end:
            self._take(stepper.advance())

    def record(self, examine: Callable[[Block], Examined], reason: str = "") -> dict[str, Any]:
        """The run's record. `reason` says why it has no outcome."""
        stepper, outcome, schedule = self.stepper, self.outcome, self.stepper.schedule
        record: dict[str, Any] = {"outcome": "undefined", "fate": "undefined", "reason": reason, "detail": {}}
        if self.judge and outcome:
            record = outcome_entries(outcome, self.judge, self.decided_at)
        record["detail"] |= {"points": stepper.problem.grid.points, "dt": schedule.dt}
        record["status"] = "ok"
        if self.request.finer:
            return record
        snapshots = self.kept.snapshots(None if self.stops_early else self.at_time_end)
        row = -1 if self.stops_early else min(int(np.searchsorted(snapshots.t, self.end)), len(snapshots.t) - 1)
        record |= summary(stepper.problem.grid, examine(snapshots), snapshots, row)
        if not self.stops_early and has_long_step(stepper):
            record["warnings"] = f"{record['warnings']} long_step".strip()
        if outcome and outcome.rough:
            record["warnings"] = f"{record['warnings']} rough_speed".strip()
        return record | self.probe.record(schedule.stride * schedule.dt)


class FinishedRun(NamedTuple):
    record: dict[str, Any]
    measured: MeasuredSimulation | None = None  # if the simulation was also that of the measures


def _shares_its_steps(setup: Setup) -> bool:
    """Whether a run that is judged reads its measures as it would if it were not.

    The judge sets the length of the blocks, on which depend the `auto` settings and the time of any echo.
    """
    asked = setup.asked
    return "auto" not in (asked.solver.dt, asked.grid.points, *(axis.boundary for axis in asked.grid.axes))


def _run(scenario: Scenario, request: Request, with_measures: bool, choice: Choice) -> FinishedRun:
    setup = finer_setup(scenario, request.finer) if request.finer else prepare(scenario, choice)
    judge, reason = None, ""
    try:
        judge = judge_of(setup.problem)
        setup = setup._replace(schedule=sampled_often(setup.schedule, judge.interval))
    except NoOutcome as why:
        reason = f"It has no scattering outcome. {why}"
    measured = MeasuredSimulation(setup) if with_measures and (not judge or _shares_its_steps(setup)) else None
    stepper = measured.stepper if measured else SweepStepper(setup)
    sweep_run = _SweepRun(stepper, judge, request, measured)
    sweep_run.run()
    record = sweep_run.record(partial(examined, stepper), reason)
    return FinishedRun(record, measured.finish(stepper.rest()) if measured else None)


def finish_run(
    base: Mapping[str, Any], values: Mapping[str, float], request: Request, with_measures: bool
) -> FinishedRun:
    """One that cannot be run gets `status: failed` and the reason."""
    try:
        if not request.finer and (batch := batch_of(base, values)):
            stepper = batch.restart(values["initial.velocity"])
            sweep_run = _SweepRun(stepper, SymmetricPairJudge(stepper.problem), request)
            sweep_run.run()
            return FinishedRun(sweep_run.record(batch.examined))
        return until_settled(partial(_run, validate(Scenario, with_values(base, values)), request, with_measures))
    except (ConfigError, SimulationError) as error:
        failed = {"status": "failed", "reason": " ".join(str(error).split("\n"))}
        return FinishedRun(failed | ({BLOW_UP_TIME: error.t} if isinstance(error, BlowUp) else {}))


def run_sweep_point(
    base: Mapping[str, Any], values: Mapping[str, float], request: Request | None = None
) -> dict[str, Any]:
    """The run's record."""
    return finish_run(base, values, request or Request(), with_measures=False).record
