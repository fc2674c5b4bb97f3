"""The size and step of one run, worked out without taking a step."""

import math
from dataclasses import dataclass, replace
from typing import Any

from kgflow.config.scenario import PaperRun, Scenario, StoredScenario
from kgflow.errors import ConfigError, Fault, StorageError
from kgflow.jit.threads import useful_threads
from kgflow.physics.model.potential import potential_of
from kgflow.physics.model.problem import Problem
from kgflow.physics.setup.points import as_points
from kgflow.pipeline.plan.inputs import Origins, files_read_by
from kgflow.pipeline.plan.memory import simulation_bytes, verification_bytes
from kgflow.solver.timestep import check_length
from kgflow.storage.readers.continuation import starting_at
from kgflow.studies.paper.setup import build_as_published, clamp
from kgflow.studies.preparation import most_points, prepare_coarsely

_SECONDS_PER_POINT = 1e-8  # of one force evaluation, on a slow core
_EVALUATIONS_PER_SNAPSHOT = 8  # that the energy of a 2D or 3D grid and its storing cost as much as
_WITH_RESTARTS = 4  # the attempts that are given up, and a step that proves too long, over the cost of the last one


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
    shape: tuple[int, ...] = ()  # of a 2D or 3D grid
    fields: int = 1
    sliced: int = 0  # the values of one field in all its slices, at all their times
    verification_bytes: int = 0
    warnings: tuple[Fault, ...] = ()
    at_most: "RunPlan | None" = None  # what `points: auto` may refine it to

    @classmethod
    def sized(cls, scenario: Scenario, **more: Any) -> "RunPlan":
        """A plan from what the config says of the run's size."""
        grid, time = scenario.grid, scenario.time
        sizes = dict(zip(grid.coordinates, grid.shape, strict=True))
        each = sum(grid.count // math.prod(sizes[axis] for axis in held) for held in (time.slices or {}).values())
        shape, sliced = grid.shape if len(grid.shape) > 1 else (), each * ((time.snapshots - 1) * time.each + 1)
        more |= {"threads": useful_threads(grid.shape), "fields": len(scenario.fields)}
        more["verification_bytes"] = verification_bytes(scenario)
        return cls(grid.count, time.snapshots, shape=shape, sliced=sliced, **more)

    @property
    def field_bytes(self) -> int:
        return 16 * self.fields * (self.points * self.snapshots + self.sliced)

    @property
    def disk_bytes(self) -> int:
        """An upper bound: the raw frames, and an archive that does not compress."""
        return 2 * self.field_bytes

    @property
    def seconds(self) -> float:
        each_axis = max(len(self.shape), 2) / 2
        evaluations = self.evaluations + (_EVALUATIONS_PER_SNAPSHOT * self.snapshots if self.shape else 0)
        return evaluations * (self.points + 100) * self.fields * each_axis * _SECONDS_PER_POINT

    @property
    def memory_bytes(self) -> int:
        """An upper bound for the simulation and for the verification run."""
        return max(simulation_bytes(self.points, self.fields, bool(self.shape)), self.verification_bytes)


def _run_plan(problem: Problem, integrator: str, dt: float, steps: int, stages: int) -> RunPlan:
    stepping = {
        "integrator": integrator,
        "dt": dt,
        "steps": steps,
        "evaluations": steps * stages,
        "warnings": problem.warnings,
    }
    dx = min(axis.length / axis.count for axis in problem.scenario.grid.axes)
    is_line = len(problem.grid.shape) == 1
    return RunPlan.sized(problem.scenario, boundary=problem.boundary, dx=problem.grid.dx if is_line else dx, **stepping)


def _most_refined(scenario: Scenario, first: RunPlan) -> RunPlan:
    shape = scenario.grid.shape
    factor = (most_points(shape) / first.points) ** (1 / len(shape))
    finest = scenario.with_grid(points=as_points([math.ceil(factor * points) for points in shape]))
    return RunPlan.sized(finest, evaluations=math.ceil(first.evaluations * factor * _WITH_RESTARTS))


def plan_run(scenario: Scenario | StoredScenario, paper: PaperRun | None = None) -> RunPlan:
    if isinstance(scenario, StoredScenario):
        from kgflow.storage.netcdf import open_archive

        try:
            with open_archive(scenario.file) as archive:
                shape = archive.shape if len(archive.shape) > 1 else ()
                return RunPlan(math.prod(archive.shape), len(archive.t), shape=shape)
        except StorageError as error:
            raise ConfigError.at("file", str(error)) from None
    if paper:
        problem = build_as_published(scenario)
        dt = clamp(paper.dt, problem.grid)
        return _run_plan(problem, "paper", dt, math.ceil(scenario.time.end / dt), 1)
    problem, schedule = prepare_coarsely(scenario)
    plan = _run_plan(problem, schedule.method.name, schedule.dt, schedule.steps, len(schedule.method.drifts))
    may_refine = scenario.grid.points == "auto" and not scenario.temperature
    return replace(plan, at_most=_most_refined(problem.scenario, plan)) if may_refine else plan


def _estimate(scenario: Scenario, paper: PaperRun | None, first: Scenario | StoredScenario | None) -> RunPlan:
    """A plan for an initial condition that does not exist yet. That of `first`, the head of its chain, stands in."""
    check_length(scenario)
    potential_of(scenario)
    if isinstance(first, Scenario):
        try:
            return plan_run(scenario.model_copy(update={"initial": first.initial}), paper)
        except ConfigError as error:
            if faults := [fault for fault in error.faults if fault.path[:1] in (("drive",), ("damping",))]:
                raise ConfigError(faults) from None
    grid = scenario.grid
    boundary = grid.boundary if isinstance(grid.boundary, str) else "walls" if grid.ends else "auto"
    density = math.hypot(*(axis.count / axis.length for axis in grid.axes))
    return RunPlan.sized(scenario, boundary=boundary, evaluations=math.ceil(50 * scenario.time.duration * density))


def plan_in_turn(scenario: Scenario | StoredScenario, origins: Origins, paper: PaperRun | None = None) -> RunPlan:
    """As `plan_run`, but the result of another scenario is never read: it may be missing, or out of date."""
    paths = files_read_by(scenario)
    if any(path in origins.awaited for path in paths):
        return RunPlan(0, 0) if isinstance(scenario, StoredScenario) else _estimate(scenario, paper, None)
    if not (origin := next(filter(None, map(origins.of_file, paths)), None)):
        return plan_run(scenario, paper)
    before = origins.config.scenarios[origin[1]]
    if isinstance(scenario, StoredScenario):
        return replace(_size(before, origins), after=origin[1])
    if scenario.time.start == "auto" and isinstance(before, Scenario) and not paper:
        scenario = starting_at(scenario, before.time.first if before.time.stop else before.time.end)
    first = origins.config.scenarios[origins.chain(origin[1])[-1]] if scenario.initial.type == "file" else None
    return replace(_estimate(scenario, paper, first), after=origin[1])


def _size(scenario: Scenario | StoredScenario, origins: Origins) -> RunPlan:
    """Its size alone. A fault of the scenario is reported under its own name, not here."""
    try:
        plan = plan_in_turn(scenario, origins)
    except ConfigError:
        return RunPlan(0, 0)
    return RunPlan(plan.points, plan.snapshots, shape=plan.shape, fields=plan.fields, sliced=plan.sliced)
