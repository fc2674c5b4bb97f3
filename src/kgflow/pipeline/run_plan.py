"""The size and step of one run, worked out without taking a step."""

import math
from dataclasses import dataclass, replace

from kgflow.config.scenario import PaperRun, Scenario, StoredScenario
from kgflow.errors import ConfigError, StorageError
from kgflow.physics.potentials import potential_of
from kgflow.physics.problem import Problem
from kgflow.pipeline.inputs import Origins, file_read_by
from kgflow.solver.schedule import check_length
from kgflow.studies.accurate import prepare
from kgflow.studies.paper.setup import clamp, pose_as_published
from kgflow.support.crew import useful_threads

_SECONDS_PER_POINT = 1e-8  # of one force evaluation, on a slow core


@dataclass(frozen=True)
class RunPlan:
    """One scenario in one study."""

    points: int
    snapshots: int
    boundary: str = "stored"
    integrator: str = ""
    dx: float = math.nan
    dt: float = math.nan
    steps: int = 0
    evaluations: int = 0
    after: str = ""  # the scenario whose result it needs. Its boundary and step are then estimates
    threads: int = 1  # that can share it

    @property
    def field_bytes(self) -> int:
        return 16 * self.points * self.snapshots

    @property
    def disk_bytes(self) -> int:
        """At most: the raw frames, and an archive that does not compress."""
        return 2 * self.field_bytes

    @property
    def seconds(self) -> float:
        return self.evaluations * (self.points + 100) * _SECONDS_PER_POINT


def _run_plan(problem: Problem, integrator: str, dt: float, steps: int, stages: int) -> RunPlan:
    grid, snapshots = problem.grid, problem.scenario.time.snapshots
    plan = RunPlan(grid.points, snapshots, problem.boundary, integrator, grid.dx, dt, steps, steps * stages)
    return replace(plan, threads=useful_threads(grid.shape))


def plan_run(scenario: Scenario | StoredScenario, paper: PaperRun | None = None) -> RunPlan:
    if isinstance(scenario, StoredScenario):
        from kgflow.storage.netcdf import open_archive

        try:
            with open_archive(scenario.file) as archive:
                return RunPlan(len(archive.x), len(archive.t))
        except StorageError as error:
            raise ConfigError.at("file", str(error)) from None
    if paper:
        problem = pose_as_published(scenario)
        dt = clamp(paper.dt, problem.grid)
        return _run_plan(problem, "paper", dt, math.ceil(scenario.time.end / dt), 1)
    _, _, problem, schedule = prepare(scenario)
    return _run_plan(problem, schedule.method.name, schedule.dt, schedule.steps, len(schedule.method.drifts))


def _estimate(scenario: Scenario, paper: PaperRun | None, first: Scenario | StoredScenario) -> RunPlan:
    """For a start that does not exist yet. That of `first`, the head of its chain, stands in."""
    check_length(scenario)
    potential_of(scenario)
    if isinstance(first, Scenario):
        try:
            return plan_run(scenario.model_copy(update={"initial": first.initial}), paper)
        except ConfigError as error:
            if faults := [fault for fault in error.faults if fault.path[:1] in (("drive",), ("damping",))]:
                raise ConfigError(faults) from None
    grid, time = scenario.grid, scenario.time
    boundary = grid.boundary if isinstance(grid.boundary, str) else "walls"
    evaluations = math.ceil(50 * time.end * max(axis.count / axis.length for axis in grid.axes))
    threads = useful_threads([axis.count for axis in grid.axes])
    return RunPlan(grid.count, time.snapshots, boundary, evaluations=evaluations, threads=threads)


def plan_in_turn(scenario: Scenario | StoredScenario, origins: Origins, paper: PaperRun | None = None) -> RunPlan:
    """As `plan_run`, but the result of another scenario is never read: it may be missing, or out of date."""
    if not (origin := origins.of_file(file_read_by(scenario))):
        return plan_run(scenario, paper)
    before = origins.config.scenarios[origin[1]]
    if isinstance(scenario, StoredScenario):
        return RunPlan(*_size(before, origins), after=origin[1])
    first = origins.config.scenarios[origins.chain(origin[1])[-1]]
    return replace(_estimate(scenario, paper, first), after=origin[1])


def _size(scenario: Scenario | StoredScenario, origins: Origins) -> tuple[int, int]:
    """Points and snapshots. A fault of the scenario is reported under its own name, not here."""
    try:
        plan = plan_in_turn(scenario, origins)
    except ConfigError:
        return 0, 0
    return plan.points, plan.snapshots
