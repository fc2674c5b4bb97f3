"""What decides each costly result. No path or date does: a file counts by its content."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from kgflow.config.initial.files import joint_digest, without_initial_paths
from kgflow.config.scenario import StoredScenario
from kgflow.pipeline.freshness.records import Identity, Ledger
from kgflow.pipeline.plan.inputs import RunKey, archive_name, files_read_by, last_file
from kgflow.pipeline.plan.model import Plan
from kgflow.pipeline.stages import stage_module
from kgflow.studies.sweeps.store import INITIAL_READERS
from kgflow.support.code_digest import logic_digest
from kgflow.support.fingerprint import digest
from kgflow.support.input_files import current_digest


def stage_code(stage: str, without: tuple[str, ...] = ()) -> str:
    module = stage_module(stage)
    assert module, stage
    return logic_digest(module, "main", without)


class Identities:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.config = plan, plan.config

    def _of_file(self, path: str) -> str:
        """A result of this config is known by what decides it, since it may not exist yet.

        Any other file is known by its content at this moment, since a rule of the user's may have just made it.
        """
        if not (origin := self.plan.origins.of_file(path)):
            return current_digest(path)
        settings, code = self.of_run(origin)
        # The code of an accurate run is part of the reader's own; the paper's recipe is not.
        return digest([settings, code]) if origin[0] == "paper" else settings

    def of_files(self, paths: Sequence[str]) -> str | None:
        return joint_digest([self._of_file(path) for path in paths])

    def physics(self, run: RunKey) -> dict[str, Any]:
        study, name = run
        scenario = self.config.scenarios[name]
        content = self.of_files(files_read_by(scenario))
        if isinstance(scenario, StoredScenario):
            return {"file": content}
        paper = self.config.paper[name].model_dump() if study == "paper" else None
        return {"scenario": without_initial_paths(scenario.physics()), "start": content, "paper": paper}

    def expected_inputs(self, paths: Sequence[str]) -> dict[str, Any]:
        """The settings by which a job checks that the files that it reads are those that its identity names."""
        found: dict[str, dict[str, str]] = defaultdict(dict)
        for path in paths:
            if not (origin := self.plan.origins.of_file(path)):
                found["contents"][path] = current_digest(path)
            elif origin[1] in self.plan.simulated:
                found["made_from"][archive_name(origin)] = self.of_run(origin).settings
        return dict(found)

    def of_run(self, run: RunKey) -> Identity:
        """The identity of a run's raw frames and of its archive, whatever code packs that."""
        physics = self.physics(run)
        if "file" in physics:
            return Identity(digest(physics), stage_code("netcdf"))
        # Stored samples carry the version of their own observer, so an edit to one simulates nothing,
        # unless it ends the run.
        unused: tuple[str, ...] = () if "stop" in physics["scenario"]["time"] else ("analysis.observers",)
        unused += () if physics["paper"] else ("studies.paper",)
        unused += () if physics["start"] else INITIAL_READERS
        return Identity(digest(physics), stage_code("simulate", unused))

    def sweep_initial_file(self, name: str) -> str | None:
        return self.of_files(self.plan.sweeps[name].initial_files)

    def of_sweep(self, name: str) -> str:
        plan = self.plan.sweeps[name]
        definition = plan.definition() | {"base": without_initial_paths(plan.base)}
        return digest([definition, list(plan.sweep.vary), self.sweep_initial_file(name)])

    def superseded(self, ledger: Ledger) -> list[str]:
        """The sweeps and convergence runs on disk whose physics the config has changed, by their first files."""
        found = []
        for name in self.plan.sweeps:
            record = ledger.record(first := f"sweeps/{name}/sweep.json")
            if record and record.identity.settings != self.of_sweep(name):
                found.append(first)
        for name in self.plan.simulated:
            record = ledger.record(first := f"convergence/errors/{name}.csv")
            if record and record.identity.settings != self.of_run(("accurate", name)).settings:
                found += [first, f"convergence/summary/{name}.csv"]
        return found

    # The last job of a sweep or of the convergence study is recorded under a digest of all that decides the whole.
    # By that record the report tells whether to include them, without asking for them.

    def of_whole(self, sweep: str | None) -> str:
        """Of a sweep or, without a name, of the convergence study."""
        content: Any
        if sweep:
            content = self.of_sweep(sweep), self.plan.sweeps[sweep].chunks
            stages = ["sweep_plan", "sweep_chunk", "sweep_tables", "sweep_figures"]
        else:
            content = [
                (name, self.config.label(name), self.physics(("accurate", name))) for name in self.plan.simulated
            ]
            stages = ["convergence", "collect", "convergence_figure"]
        return digest([content, self.config.figures.model_dump(), [stage_code(stage) for stage in stages]])

    def is_complete(self, ledger: Ledger, folder: str) -> bool:
        """Whether `sweeps/NAME` or `convergence` holds the results of this config."""
        record = ledger.record(name := last_file(folder))
        if record is None or record.content != ledger.mark(name):
            return False
        return record.identity.settings == self.of_whole(folder.partition("/")[2])
