"""The one place that reaches into Snakemake.

Snakemake judges a job by dates and by `.snakemake/`, neither of which survives a copy, and it calls no handler of a
module. So kgflow steps in while the graph of jobs is built, and says which of its own are out of date.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kgflow.errors import StorageError
from kgflow.pipeline.archives import is_edited
from kgflow.pipeline.clearing import Clearing
from kgflow.pipeline.records import Ledger
from kgflow.pipeline.review import Step, review
from kgflow.pipeline.warm import WARM
from kgflow.storage.checkpoint import checkpoint_folder, drop_finished
from kgflow.support.locks import hold_results

if TYPE_CHECKING:
    from kgflow.pipeline.flow import Pipeline


def _apply_default_profile(workflow: Any, options: dict[str, Any]) -> None:
    """The settings of workflow/profiles/default, wherever the run starts. `options` are those of `execute`."""
    from snakemake.api import SchedulerPluginRegistry
    from snakemake.logging import logger

    workflow.execution_settings.lock = False
    workflow.execution_settings.keep_going = True
    for handler in logger.handlers:
        if hasattr(handler.formatter, "show_failed_logs"):
            handler.formatter.show_failed_logs = True
    is_chosen = any(word.partition("=")[0] == "--scheduler" for word in sys.argv)
    if workflow.scheduling_settings.scheduler == "ilp" and not is_chosen:
        workflow.scheduling_settings.scheduler = "greedy"
        options["scheduler_plugin"] = SchedulerPluginRegistry().get_plugin("greedy")
        options["scheduler_settings"] = options["greedy_scheduler_settings"]


def _suit_this_machine(workflow: Any) -> None:
    # The limit on starts spares a cluster's queue. Here its timer would only keep Snakemake alive for a last second.
    if not any(word.startswith("--max-jobs-per") for word in sys.argv):
        workflow.scheduling_settings.max_jobs_per_timespan = None


@contextmanager
def _without_history(dag: Any, jobs: dict[Any, Step]) -> Iterator[None]:
    """Hide from Snakemake the dates of these jobs' inputs, and what it remembers of their last run."""
    persistence, inputs = dag.workflow.persistence, {job: job.input for job in jobs}
    remembers = persistence.has_metadata
    persistence.has_metadata = lambda job: job not in jobs and remembers(job)
    for job, files in inputs.items():
        job.input = type(files)()
    try:
        yield
    finally:
        persistence.has_metadata = remembers
        for job, files in inputs.items():
            job.input = files
            dag.reason(job).no_metadata = False


class Supervisor:
    """Follows one call of Snakemake, in the process that the user started."""

    def __init__(self, flow: "Pipeline") -> None:
        self.flow, self.workflow = flow, flow.workflow
        self.ledger = Ledger(flow.folder)
        self.steps: dict[Any, Step] = {}  # by Snakemake's job
        self.redone: set[Any] = set()
        self.clearing: Clearing | None = None
        self.purpose = "look"
        workflow = self.workflow
        self._execute, workflow.execute = workflow.execute, self.execute
        self._build_dag, workflow._build_dag = workflow._build_dag, self.build_dag
        self._delete_output, workflow.delete_output = workflow.delete_output, self.delete_output

    def execute(self, **options: Any) -> Any:
        self.purpose = "run"
        is_local = options["executor_plugin"].name == "local"
        if not self.flow.source.is_module:  # another workflow's settings are its own
            _apply_default_profile(self.workflow, options)
            if is_local:
                _suit_this_machine(self.workflow)
        if not is_local:
            self.flow.is_warm = False
            WARM.stop()
        try:
            return self._execute(**options)
        finally:
            WARM.stop()
            if self.clearing:
                self.clearing.drop_superseded()

    def delete_output(self, only_temp: bool = False, dryrun: bool = False) -> None:
        self.purpose = "look" if only_temp else "delete"
        self._delete_output(only_temp=only_temp, dryrun=dryrun)

    def build_dag(self) -> None:
        dag = self.workflow.dag
        decide = dag.update_needrun
        if not self.flow.source.is_module:
            self.workflow.dag_settings.force_incomplete = True

        async def update_needrun(*arguments: Any, **options: Any) -> None:
            self._force_stale_jobs(dag)
            with _without_history(dag, self.steps):
                await decide(*arguments, **options)

        dag.update_needrun = update_needrun
        self._build_dag()
        try:
            if self.steps and self.purpose == "run":
                self._prepare_run(dag)
            elif self.purpose == "delete":
                self._refuse_to_delete_strangers()
        except StorageError as error:
            print(error, file=sys.stderr)
            raise SystemExit(1) from None

    def _new_steps(self, dag: Any) -> dict[Any, Step]:
        found, names = {}, self.ledger.names
        for job in (job for level in dag.toposorted() for job in level if job not in self.steps):
            if task := self.flow.tasks.get(str(job.params.get("stage"))):
                after = [self.steps[earlier] for earlier in dag.job_dependencies(job) if earlier in self.steps]
                outputs = names(file for file in job.output if not file.is_directory)
                found[job] = self.steps[job] = Step(task, list(map(str, job.input)), outputs, names(job.log), after)
        return found

    def _asked_again(self, dag: Any, step: Step) -> bool:
        """Whether -f or -R names a target that stands for this job."""
        for rule in dag.forcerules:
            target = self.flow.target_named(rule.name)
            is_of_study = any(name.startswith(f"{target}/") for name in step.outputs)
            if step.task.stage in self.flow.stages_of.get(target, ()) or (target in self.flow.studies and is_of_study):
                return True
        return False

    def _force_stale_jobs(self, dag: Any) -> None:
        steps = self._new_steps(dag)
        review(self.ledger, list(steps.values()))
        for job, step in steps.items():
            if job.rule in dag.forcerules or self._asked_again(dag, step):
                self.redone.add(job)
            if step.stale or job in self.redone:
                dag.forcefiles.update(job.output)

    def _prepare_run(self, dag: Any) -> None:
        if self.workflow.touch:
            print("Dates decide nothing here; `kgflow keep` keeps results across an upgrade.", file=sys.stderr)
            return
        due = {job: self.steps[job] for job in dag.needrun_jobs() if job in self.steps}
        wanted = set(dag.jobs)  # fewer than were reviewed, under --until or --omit-from
        steps = [step for job, step in self.steps.items() if job in wanted]
        clearing = Clearing(self.flow.identities, self.ledger, steps, self.flow.source.files)
        clearing.refuse_strangers([name for step in due.values() for name in (*step.outputs, *step.logs)])
        for step in steps:
            if step.task.simulated and not step.stale and is_edited(self.ledger, step.outputs[0]):
                path = self.ledger.results / step.outputs[0]
                print(f"Warning: {path} was edited, and is used as it is; delete it to restore it.", file=sys.stderr)
        if self.workflow.dryrun or not (due or clearing.outdated):
            return
        hold_results(self.flow.folder)
        if due and self.flow.is_warm and WARM.start():
            WARM.expect(step.task.stage for step in self.steps.values() if step in due.values())
        self.workflow.async_run(dag.check_jobs())  # refuses outputs that the user has write-protected
        self.workflow.iocache.deactivate()  # or Snakemake would go on seeing the files that are taken away
        clearing.carry_out([name for step in due.values() for name in step.logs])
        self.clearing = clearing
        for job, step in due.items():
            if job in self.redone and step.task.stage == "simulate":
                drop_finished(checkpoint_folder(Path(job.output[0])))
        for note in sorted(clearing.notes):
            print(note, file=sys.stderr)

    def _refuse_to_delete_strangers(self) -> None:
        files = [Path(file) for job in self.steps for file in job.output]
        files = [path for file in files for path in (file.glob("[!.]*") if file.is_dir() else [file])]
        clearing = Clearing(self.flow.identities, self.ledger, [], self.flow.source.files)
        clearing.refuse_strangers(self.ledger.names(files))
