"""What a config asks for, worked out and checked before any job starts. Nothing here compiles or steps."""

import math
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kgflow.config.loading import load_config
from kgflow.config.messages import validate
from kgflow.config.root import Config
from kgflow.config.scenario import PaperRun, Scenario, StoredScenario
from kgflow.config.sweep import Sweep, locate, with_values
from kgflow.errors import ConfigError, Fault, StorageError
from kgflow.physics.problem import Problem, pose
from kgflow.solver.schedule import check_length, make_schedule
from kgflow.studies.paper.setup import clamp, pose_as_published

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


@dataclass(frozen=True)
class SweepPlan:
    base: dict[str, Any]  # the scenario's data after `set`
    sweep: Sweep
    member: RunPlan  # the costliest of those tried

    @property
    def chunks(self) -> int:
        """About a minute's work each. Their number is bounded, and with it the cost of a dry run."""
        wanted = self.sweep.chunks or min(max(math.ceil(self.sweep.size * self.member.seconds / 60), 2), 64)
        return min(wanted, self.sweep.size)

    def definition(self) -> dict[str, Any]:
        return {"base": self.base, "sweep": self.sweep.model_dump(mode="json", exclude={"set"})}


@dataclass
class Plan:
    config: Config
    runs: dict[tuple[str, str], RunPlan] = field(default_factory=dict)  # by study and scenario
    sweeps: dict[str, SweepPlan] = field(default_factory=dict)


def _run_plan(problem: Problem, integrator: str, dt: float, steps: int, stages: int) -> RunPlan:
    grid, snapshots = problem.grid, problem.scenario.time.snapshots
    return RunPlan(grid.points, snapshots, problem.boundary, integrator, grid.dx, dt, steps, steps * stages)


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
    check_length(scenario)
    problem = pose(scenario)
    schedule = make_schedule(problem)
    return _run_plan(problem, schedule.method.name, schedule.dt, schedule.steps, len(schedule.method.drifts))


def _blame(error: ConfigError, sweep: Sweep) -> ConfigError:
    """Move each fault of a member to the key of the sweep that caused it, where one did."""
    faults = []
    for fault in error.faults:
        dotted = ".".join(map(str, fault.path))
        causes = [(s, k) for s in ("vary", "set") for k in getattr(sweep, s) if f"{dotted}.".startswith(f"{k}.")]
        faults.append(Fault(causes[0], fault.message) if causes else Fault((), str(fault)))
    return ConfigError(faults)


@contextmanager
def _collect(faults: list[Fault], *keys: str) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        faults += error.under(*keys)


def plan_sweep(sweep: Sweep, scenario: Scenario | StoredScenario) -> SweepPlan:
    """A bad member fails alone when it runs. The sweep is refused only if none of those tried here is good."""
    if isinstance(scenario, StoredScenario):
        raise ConfigError.at("scenario", "a stored result cannot be run again; name a simulated scenario.")
    faults: list[Fault] = []
    data = {"solver": {}, "parameters": {}} | scenario.model_dump(mode="json", exclude_unset=True)
    for dotted, value in sweep.set.items():
        with _collect(faults, "set"):
            data = with_values(data, {dotted: value})
    try:
        base = validate(Scenario, data).model_dump(mode="json", exclude={"label"})
    except ConfigError as error:
        raise ConfigError(faults + _blame(error, sweep).faults) from None
    for dotted in sweep.vary:
        with _collect(faults, "vary"):
            container, key = locate(base, dotted)
            if not (isinstance(container[key], int | float) or key in ("dt", "tolerance", "absorber_width")):
                raise ConfigError([Fault((dotted,), "only numbers can be varied; put this key under `set`.")])
    if sweep.refine and base["initial"]["type"] != "kink_antikink":
        faults.append(Fault(("refine",), "only a `kink_antikink` start has outcomes to locate; remove this key."))
    if faults:
        raise ConfigError(faults)
    members, errors = [], []
    for index in sorted({(sweep.size - 1) * part // 4 for part in range(5)}):
        try:
            members.append(plan_run(validate(Scenario, with_values(base, sweep.member(index)))))
        except ConfigError as error:
            errors.append(error)
    if not members:
        raise _blame(errors[0], sweep)
    return SweepPlan(base, sweep, max(members, key=lambda member: member.seconds))


def _bytes_to_write(run: RunPlan, folder: Path, name: str) -> int:
    """Files already there are kept or replaced, so only what is missing needs room."""
    archive = folder / "data" / f"{name}.nc"
    files = (archive, folder / "raw" / f"{name}.frames", folder / "checkpoints" / name / "frames")
    written = sum(path.stat().st_size for path in files if path.exists())
    if archive.exists():
        with suppress(ConfigError):
            stored = plan_run(StoredScenario(file=str(archive)))
            written = stored.disk_bytes if stored.points == run.points else written
    return max(run.disk_bytes - written, 0)


def _disk_faults(config: Config) -> list[Fault]:
    runs = {
        (study, name): RunPlan(scenario.grid.points, scenario.time.snapshots)
        for name, scenario in config.scenarios.items()
        for study in ("accurate", "paper")[: 1 + (name in config.paper)]
        if isinstance(scenario, Scenario)
    }
    results = Path(config.results_dir).absolute()
    free = shutil.disk_usage(next(p for p in (results, *results.parents) if p.exists())).free
    if sum(run.disk_bytes for run in runs.values()) <= free:
        return []
    needs = {(study, name): _bytes_to_write(run, results / study, name) for (study, name), run in runs.items()}
    if (needed := sum(needs.values())) <= free:
        return []
    message = (
        f"the results need {size_text(needed)} and the disk has {size_text(free)} free; "
        "store fewer snapshots or points, free some space, or move `results_dir`."
    )
    return [Fault(("scenarios", max(needs, key=needs.__getitem__)[1], "time", "snapshots"), message)]


def size_text(size: float) -> str:
    power = min(int(math.log10(max(size, 1e3))) // 3, 4)
    return f"{size / 1000**power:,.1f} {' kMGT'[power]}B"


def _line(fault: Fault) -> int:
    found = re.search(r":(\d+)$", fault.place)
    return int(found[1]) if found else 0


def load_plan(paths: Sequence[str | Path], overrides: Mapping[str, Any] | None = None) -> Plan:
    """Raises one ConfigError with every mistake found, in the order of their lines."""
    config, document = load_config(paths, overrides or {})
    faults = document.faults
    if config:
        plan = Plan(config)
        faults += (too_large := _disk_faults(config))
        for name, scenario in config.scenarios.items():
            if too_large and too_large[0].path[1] == name:
                continue
            with _collect(faults, "scenarios", name):
                plan.runs["accurate", name] = plan_run(scenario)
                if name in config.paper:
                    plan.runs["paper", name] = plan_run(scenario, config.paper[name])
        for name, sweep in config.sweeps.items():
            if ("accurate", sweep.scenario) in plan.runs:
                with _collect(faults, "sweeps", name):
                    plan.sweeps[name] = plan_sweep(sweep, config.scenarios[sweep.scenario])
    if faults:
        raise ConfigError(sorted(map(document.place, faults), key=_line))
    return plan
