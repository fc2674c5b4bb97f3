"""What the Snakefile knows of a config: the files to make, and each job's settings and resources."""

import json
import math
import os
import shlex
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any

from kgflow.config.scenario import FileStart, Scenario, StoredScenario
from kgflow.errors import ConfigError, StorageError
from kgflow.pipeline.job import CONFIG_VARIABLE
from kgflow.pipeline.plan import Plan, RunPlan, load_plan
from kgflow.support.files import writing
from kgflow.support.fingerprint import PACKAGE, code_digest, digest, file_digest
from kgflow.support.locks import acquire

Wildcards = Any
OfJob = Callable[[Wildcards], Any]

_SECONDS_PER_BYTE = 3e-8  # to compress or analyse stored fields, on a slow core


def _config_files(workflow: Any) -> list[str]:
    """Snakemake's own reading is passed over: it takes `no` for false, and cannot name a line."""
    files = workflow.overwrite_configfiles or [os.environ.get(CONFIG_VARIABLE, "config.yaml")]
    return [os.path.relpath(file) for file in files]


class Pipeline:
    def __init__(self, workflow: Any) -> None:
        self.source: dict[str, Any] = {
            "files": _config_files(workflow),
            "overrides": dict(workflow.config_settings.config or {}),
        }
        try:
            self.plan: Plan = load_plan(self.source["files"], self.source["overrides"])
        except ConfigError as error:
            print(error, file=sys.stderr)
            raise SystemExit(2) from None
        self.config = self.plan.config
        self.results = Path(self.config.results_dir)
        self.studies = ["paper", "accurate"] if self.config.paper else ["accurate"]
        self.simulated = [name for name, s in self.config.scenarios.items() if isinstance(s, Scenario)]
        self.workflow = workflow
        self.lock: IO[bytes] | None = None
        # Jobs use this Python, active or not, unless Snakemake gives them an environment of their own.
        deployed = workflow.deployment_settings and workflow.deployment_settings.deployment_method
        own = f"PYTHONPATH={shlex.quote(str(PACKAGE.parent))} python"
        self.command = f"{own if deployed else shlex.quote(sys.executable)} -P -m kgflow stage"

    @property
    def targets(self) -> set[str]:
        """Known only once Snakemake has read the rules."""
        return set(self.workflow.dag_settings.targets)

    def hold(self) -> None:
        """Keep a second run out of these results. Unlike Snakemake's own lock, this one dies with its owner."""
        try:
            with writing(self.results):
                self.results.mkdir(parents=True, exist_ok=True)
                self.lock = acquire(self.results / ".lock", wait=False)
            if not self.lock:
                raise StorageError(
                    f"{self.results}: another run is writing here; wait for it, or set another `results_dir`."
                )
        except StorageError as error:
            print(error, file=sys.stderr)
            raise SystemExit(1) from None

    # Files

    def names(self, study: str) -> list[str]:
        return [name for name in self.config.scenarios if (study, name) in self.plan.runs]

    def labels(self, study: str) -> dict[str, str]:
        return {name: self.config.label(name) for name in self.names(study)}

    def files(self, *patterns: str, studies: Iterable[str] | None = None, simulated: bool = False) -> list[str]:
        """Each pattern under each study's folder, for each scenario if it has `{scenario}`."""
        paths = (
            str(self.results / study / pattern.format(scenario=name))
            for study in (self.studies if studies is None else studies)
            for pattern in patterns
            for name in self.names(study)
            if name in self.simulated or not simulated
        )
        return list(dict.fromkeys(paths))

    def of_study(self, *patterns: str) -> OfJob:
        return lambda wildcards: self.files(
            *(p.format(scenario="{scenario}", **wildcards) for p in patterns), studies=[wildcards.study]
        )

    def start_file(self, wildcards: Wildcards) -> list[str]:
        start = getattr(self.config.scenarios[wildcards.scenario], "initial", None)
        return [start.path] if isinstance(start, FileStart) else []

    def frames(self, wildcards: Wildcards) -> str:
        scenario = self.config.scenarios[wildcards.scenario]
        raw = self.results / wildcards.study / "raw" / f"{wildcards.scenario}.frames"
        return scenario.file if isinstance(scenario, StoredScenario) else str(raw)

    # Settings. A job runs again when, and only when, its inputs or these change.

    def settings(self, stage: str, *parts: OfJob | dict[str, Any]) -> OfJob:
        """A stage's slice of the config as JSON, with a digest of the code that the stage imports."""

        def text(wildcards: Wildcards) -> str:
            found = {"code": code_digest(f"kgflow.pipeline.stages.{stage}"), "study": wildcards.get("study")}
            for part in parts:
                found |= part(wildcards) if callable(part) else part
            return json.dumps(found, ensure_ascii=False)

        return text

    def physics(self, name: str) -> dict[str, Any]:
        scenario = self.config.scenarios[name]
        if isinstance(scenario, StoredScenario):
            return {"file": scenario.file}
        start = {"start_file": file_digest(scenario.initial.path)} if isinstance(scenario.initial, FileStart) else {}
        return {"scenario": scenario.physics(), **start}

    def simulation(self, wildcards: Wildcards) -> dict[str, Any]:
        paper = self.config.paper[wildcards.scenario].model_dump() if wildcards.get("study") == "paper" else None
        return self.physics(wildcards.scenario) | {"paper": paper}

    def archive(self, wildcards: Wildcards) -> dict[str, Any]:
        """With the simulation's own settings, so that a change is noticed even if the raw frames were deleted."""
        stored = wildcards.scenario not in self.simulated
        return {
            "stored": stored,
            "made_by": None if stored else digest(self.settings("simulate", self.simulation)(wildcards)),
        }

    def study_labels(self, wildcards: Wildcards) -> dict[str, Any]:
        return {"labels": self.labels(wildcards.get("study") or "accurate")}

    def sampling(self, wildcards: Wildcards) -> dict[str, Any]:
        return {"seed": self.config.seed} if wildcards.get("study") != "accurate" else {}

    # Sweeps and convergence leave a stamp, by which the report tells whether they are current.

    def sweep_digest(self, name: str) -> str:
        plan = self.plan.sweeps[name]
        start_file = plan.base["initial"].get("path")
        return digest([plan.definition(), start_file and file_digest(start_file)])

    def _stamp(self, content: Any, *stages: str) -> str:
        return digest(
            [content, self.config.figures.model_dump(), [code_digest(f"kgflow.pipeline.stages.{s}") for s in stages]]
        )

    def sweep_stamp(self, name: str) -> str:
        content = self.sweep_digest(name), self.plan.sweeps[name].chunks
        return self._stamp(content, "sweep_plan", "sweep_chunk", "sweep_tables", "sweep_figures")

    def convergence_stamp(self) -> str:
        content = [(name, self.config.label(name), self.physics(name)) for name in self.simulated]
        return self._stamp(content, "convergence", "collect", "convergence_figure")

    def extras(self, wildcards: Wildcards) -> list[str]:
        """The stamps of the sweeps and convergence study that are up to date, or are being made in this run."""
        stamps = {self.results / "sweeps" / n / ".stamp": ("sweeps", self.sweep_stamp(n)) for n in self.plan.sweeps}
        if self.simulated:
            stamps[self.results / "convergence" / ".stamp"] = "convergence", self.convergence_stamp()
        return [
            str(path)
            for path, (target, stamp) in stamps.items()
            if target in self.targets or (path.exists() and path.read_text() == stamp)
        ]

    def report_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        return self.source | {"config": digest(self.config.model_dump(mode="json"))}

    # Resources follow each job's size, and double with each attempt.

    def _runs(self, wildcards: Wildcards) -> list[RunPlan]:
        if name := wildcards.get("sweep"):
            return [self.plan.sweeps[name].member]
        study, name = wildcards.get("study") or "accurate", wildcards.get("scenario")
        return [run for (s, n), run in self.plan.runs.items() if s == study and name in (n, None)]

    def _members(self, wildcards: Wildcards) -> int:
        """How many runs of its scenario a job makes."""
        if not (name := wildcards.get("sweep")):
            return 1
        plan = self.plan.sweeps[name]
        if wildcards.get("chunk") is not None:
            return math.ceil(plan.sweep.size / plan.chunks)
        return plan.sweep.refine_budget if plan.sweep.refine else 0

    def memory(self, fields: float = 0, rows: float = 0) -> Callable[[Wildcards, int], int]:
        """In MB, for a job that holds `fields` copies of its whole results and `rows` single snapshots."""

        def megabytes(wildcards: Wildcards, attempt: int) -> int:
            size = sum(fields * run.field_bytes + rows * 8 * run.points for run in self._runs(wildcards))
            if name := wildcards.get("sweep"):
                size += (400 if wildcards.get("chunk") is not None else 4000) * self.plan.sweeps[name].sweep.size
            return math.ceil(500 + size / 1e6) * 2 ** (attempt - 1)

        return megabytes

    def minutes(self, runs: float = 0, passes: float = 1) -> Callable[[Wildcards, int], int]:
        """For a job that costs `runs` simulations and `passes` passes over the stored fields."""

        def runtime(wildcards: Wildcards, attempt: int) -> int:
            each = sum(runs * r.seconds + passes * r.field_bytes * _SECONDS_PER_BYTE for r in self._runs(wildcards))
            return math.ceil(3 + 2 * each * self._members(wildcards) / 60) * 2 ** (attempt - 1)

        return runtime
