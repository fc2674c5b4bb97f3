"""What the Snakefile knows of a config: the files to make, and each job's command."""

import json
import shlex
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from kgflow.config.scenario import StoredScenario
from kgflow.errors import ConfigError
from kgflow.pipeline.forkserver.launcher import CLIENT
from kgflow.pipeline.freshness.archives import RETIRED, archives_with, identity_of
from kgflow.pipeline.freshness.cleanup import frames_name
from kgflow.pipeline.freshness.identity import Identities, stage_code
from kgflow.pipeline.freshness.records import Identity, Ledger
from kgflow.pipeline.freshness.review import Task
from kgflow.pipeline.plan.inputs import RunKey, archive_name, files_read_by, last_file
from kgflow.pipeline.plan.load import load_plan_awaiting
from kgflow.pipeline.plan.resources import Resources, Wildcards
from kgflow.pipeline.snakemake_adapter import Snakemake
from kgflow.pipeline.source import find_source, hand_over
from kgflow.support.fingerprint import PACKAGE, digest

OfJob = Callable[[Wildcards], Any]
Settings = OfJob | dict[str, Any]
Command = Callable[[Wildcards, int], str]  # Snakemake passes the job's `threads` to an argument of that name


def _python(snakemake: Snakemake) -> str:
    """Jobs use this Python, active or not, unless conda gives them one. Then they use nothing of this one's."""
    if "CONDA" in snakemake.deployments:
        return f'"$CONDA_PREFIX/bin/python" -I {shlex.quote(str(PACKAGE / "pipeline" / "launch.py"))}'
    return f"{shlex.quote(sys.executable)} -P -m kgflow"


def _merged(parts: Iterable[Settings], wildcards: Wildcards) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for part in parts:
        found |= part(wildcards) if callable(part) else part
    return found


class Pipeline:
    def __init__(self, snakemake: Snakemake, uses_fork_server: bool) -> None:
        self.snakemake, self.source = snakemake, find_source(snakemake)
        self.uses_fork_server = uses_fork_server
        try:
            self.plan, self.put_off = load_plan_awaiting(self.source.files, self.source.overrides, snakemake.place_of)
            self.config = self.plan.config
            expected = digest([self.plan.digest, stage_code("simulate")])
            self.source.check(expected)
        except ConfigError as error:
            print(error, file=sys.stderr)
            raise SystemExit(2) from None
        self.results = Path(self.config.results_dir)  # as the rules name it
        self.folder = self.plan.origins.results  # as it lies on disk
        self.studies = self.config.studies
        self.simulated = self.plan.simulated
        self.identities = Identities(self.plan)
        resources = Resources(self.plan)
        self.memory, self.minutes, self.threads = resources.memory, resources.minutes, resources.threads
        self.python = _python(snakemake)
        self.tasks: dict[str, Task] = {}  # by command
        self.stages_of: dict[str, list[str]] = {}  # by target
        if snakemake.is_main_process:
            hand_over(snakemake, self.source, expected)
            for warning in self.plan.warnings:
                print(f"Warning: {warning}", file=sys.stderr)

    # Targets

    def target_named(self, rule: str) -> str:
        """Its name here, where a module may have given it another. Empty for other rules."""
        return next(
            (name for name in (*self.stages_of, *self.studies, "all") if self.snakemake.rule_name(name) == rule), ""
        )

    @property
    def targets(self) -> set[str]:
        """The requested targets, which are known only once Snakemake has read the rules."""
        return set(map(self.target_named, self.snakemake.targets))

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

    def _as_input(self, path: str) -> str:
        """Another scenario's result goes by the rules' name for it, so that Snakemake makes it first."""
        if origin := self.plan.origins.of_file(path):
            return str(self.results / archive_name(origin))
        is_plain = self.folder == self.results and not path.startswith("-")  # else it gets a prefix, or reads as a flag
        return path if is_plain else str(Path(path).absolute())

    def initial_files(self, wildcards: Wildcards) -> list[str]:
        """The files that the initial condition of the job's scenario or sweep reads."""
        if name := wildcards.get("sweep"):
            return list(map(self._as_input, self.plan.sweeps[name].initial_files))
        scenario = self.config.scenarios[wildcards.scenario]
        return [] if isinstance(scenario, StoredScenario) else list(map(self._as_input, files_read_by(scenario)))

    def require_makers_of_inputs(self) -> None:
        """Call once all rules are known. Raises the config's faults unless a rule makes each awaited file."""
        paths = map(self._as_input, self.plan.origins.awaited)
        if self.put_off and not all(map(self.snakemake.has_rule_for, paths)):
            raise self.put_off

    def _has_spare_archive(self, run: RunKey) -> bool:
        """Whether its archive is due, and one that is retired, or is about to be, has its very identity.

        That is so after a scenario was renamed, or an edit to it was undone.
        """
        ledger, wanted = Ledger(self.folder), self.identities.of_run(run)
        if ledger.exists(archive_name(run)) and identity_of(ledger, archive_name(run)) == wanted:
            return False
        for name in archives_with(ledger, run[0], wanted):
            owner = (run[0], Path(name).stem)
            if name.startswith(f"{RETIRED}/"):
                if not ledger.exists(archive_name(owner)):  # which would take its place, if it were retired too
                    return True
            elif owner not in self.plan.runs or (
                owner[1] in self.simulated and self.identities.of_run(owner) != wanted
            ):
                return True
        return False

    def frames(self, wildcards: Wildcards) -> list[str]:
        """What an archive is made from: the file to import, or raw frames. A spare archive is found by the job."""
        run, scenario = (wildcards.study, wildcards.scenario), self.config.scenarios[wildcards.scenario]
        if isinstance(scenario, StoredScenario):
            return [self._as_input(scenario.file)]
        return [] if self._has_spare_archive(run) else [str(self.results / frames_name(run))]

    def simulations(self, wildcards: Wildcards) -> list[str]:
        """Each run's raw frames, or its archive where that has taken their place."""
        ledger, names = Ledger(self.folder), []
        for run in (run for run in self.plan.runs if run[1] in self.simulated):
            archive, frames = archive_name(run), frames_name(run)
            is_archived = ledger.exists(archive) and identity_of(ledger, archive) == self.identities.of_run(run)
            needs_no_frames = (is_archived and not ledger.exists(frames)) or self._has_spare_archive(run)
            names.append(archive if needs_no_frames else frames)
        return [str(self.results / name) for name in names]

    def extras(self, wildcards: Wildcards) -> list[str]:
        """The last file of each sweep and of the convergence study, if it is up to date or is made in this run."""
        named = Ledger(self.folder).names(self.snakemake.targets)  # the results that are targets by their paths
        wanted = [
            folder
            for folder in self.plan.extra_folders
            if folder.partition("/")[0] in self.targets or f"{folder}/figures" in named or self.is_complete(folder)
        ]
        return [str(self.results / last_file(folder)) for folder in wanted]

    def whole(self, wildcards: Wildcards) -> str:
        """The digest of all that decides the job's sweep, or the convergence study."""
        return self.identities.of_whole(wildcards.get("sweep"))

    def is_complete(self, folder: str) -> bool:
        return self.identities.is_complete(Ledger(self.folder), folder)

    # Commands. A job runs again when, and only when, its identity or the content of its inputs changes.

    def _command(self, task: Task, settings: dict[str, Any], threads: int = 1) -> str:
        settings = settings | {"identity": task.identity, "results": str(self.folder), "threads": max(threads, 1)}
        program = (
            CLIENT if self.uses_fork_server and threads <= 1 else self.python
        )  # Numba's threads are fixed as it loads
        command = f"{program} stage {task.stage} -s {shlex.quote(json.dumps(settings, ensure_ascii=False))}"
        self.tasks[command] = task
        return command

    def stage(self, stage: str, *parts: Settings, decided_by: OfJob = lambda wildcards: None) -> Command:
        """The command of a stage whose share of the config is `parts`.

        Where those hold paths or other things that change no result, `decided_by` gives the digest of the rest.
        """

        def command(wildcards: Wildcards, threads: int) -> str:
            settings = {"study": wildcards.get("study")} | _merged(parts, wildcards)
            identity = Identity(decided_by(wildcards) or digest(settings), stage_code(stage))
            return self._command(Task(stage, identity, simulated=False), settings, threads)

        return command

    def run_stage(self, stage: str, *parts: Settings) -> Command:
        """The command of `simulate` or `netcdf`, which share the identity of their run."""

        def command(wildcards: Wildcards, threads: int) -> str:
            identity = self.identities.of_run((wildcards.study, wildcards.scenario))
            task = Task(stage, identity, simulated=wildcards.scenario in self.simulated)
            return self._command(task, _merged(parts, wildcards), threads)

        return command

    def no_stage(self, wildcards: Wildcards) -> str:
        """The command of a rule that only names what another wrote."""
        return self._command(Task("none", Identity("", ""), simulated=False), {})

    # Shares of the config

    def simulation(self, wildcards: Wildcards) -> dict[str, Any]:
        name, is_paper = wildcards.scenario, wildcards.get("study") == "paper"
        scenario, paper = self.plan.scenario(name), self.config.paper[name].model_dump() if is_paper else None
        return {"scenario": scenario.physics(), "paper": paper} | self.identities.expected_inputs(
            files_read_by(scenario)
        )

    def verification(self, wildcards: Wildcards) -> dict[str, Any]:
        return {"verify": getattr(self.config.scenarios[wildcards.scenario], "verify", "off")}

    def archive(self, wildcards: Wildcards) -> dict[str, Any]:
        run, scenario = (wildcards.study, wildcards.scenario), self.config.scenarios[wildcards.scenario]
        if isinstance(scenario, StoredScenario):
            return {"stored": scenario.file} | self.identities.expected_inputs([scenario.file])
        return {"stored": None, "made_from": {frames_name(run): self.identities.of_run(run).settings}}

    def sweep(self, wildcards: Wildcards) -> dict[str, Any]:
        expected = self.identities.expected_inputs(self.plan.sweeps[wildcards.sweep].initial_files)
        return {"name": wildcards.sweep, "start": self.identities.sweep_initial_file(wildcards.sweep)} | expected

    def physics(self, wildcards: Wildcards) -> str:
        """The digest of the job's scenario or sweep."""
        if name := wildcards.get("sweep"):
            return self.identities.of_sweep(name)
        return self.identities.of_run((wildcards.get("study") or "accurate", wildcards.scenario)).settings

    def study_labels(self, wildcards: Wildcards) -> dict[str, Any]:
        return {"labels": self.labels(wildcards.get("study") or "accurate")}

    def sampling(self, wildcards: Wildcards) -> dict[str, Any]:
        return {"seed": self.config.seed} if wildcards.get("study") != "accurate" else {}

    def whole_config(self, wildcards: Wildcards) -> dict[str, Any]:
        """The settings for a stage that reads the config itself, with `plan_of`."""
        return {"files": self.source.files, "overrides": self.source.overrides, "config": self.plan.digest}
