"""The one place that steps into Snakemake's work.

Snakemake judges a job by dates and by `.snakemake/`, neither of which survives a copy, and it calls no handler of a
module. So kgflow steps in while the graph of jobs is built, and says which of its own are out of date.
"""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kgflow.errors import StorageError
from kgflow.pipeline.archives import is_edited
from kgflow.pipeline.bar import fitted
from kgflow.pipeline.clearing import Clearing
from kgflow.pipeline.defaults import apply_default_profile, suit_this_machine, warn_of_large_jobs
from kgflow.pipeline.records import UNFINISHED, Ledger
from kgflow.pipeline.review import Step, review
from kgflow.pipeline.summary import closing_summary
from kgflow.pipeline.terminal import Terminal, drop_greeting, take_over_screen
from kgflow.pipeline.tidying import tidy
from kgflow.pipeline.warm import WARM
from kgflow.storage.checkpoint import checkpoint_folder, drop_finished
from kgflow.support.locks import hold_results, release_results

if TYPE_CHECKING:
    from kgflow.pipeline.flow import Pipeline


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
        if not flow.source.is_module:
            drop_greeting()
            gc.set_threshold(200_000)  # nearly all that Snakemake builds lives to the end
        self._execute, workflow.execute = workflow.execute, self.execute
        self._build_dag, workflow._build_dag = workflow._build_dag, self.build_dag
        self._delete_output, workflow.delete_output = workflow.delete_output, self.delete_output

    def execute(self, **options: Any) -> None:
        self.purpose = "run"
        is_local = options["executor_plugin"].name == "local"
        is_own, terminal = not self.flow.source.is_module, None
        if is_own:  # another workflow's settings and screen are its own
            apply_default_profile(self.workflow, options)
            if is_local:
                suit_this_machine(self.workflow)
            terminal = take_over_screen(self.workflow, self.flow.plan.warnings, self._has_results)
        if not is_local:
            self.flow.is_warm = False
            WARM.stop()
        has_succeeded = False
        try:
            self._execute(**options)
            has_succeeded = True
        finally:
            WARM.stop()
            if terminal:
                terminal.bar.close()
            self._clean_up()
            if is_own and not (self.workflow.dryrun or self.workflow.touch):
                self._conclude(terminal, has_succeeded)
            if is_own:
                gc.freeze()  # a last collection would only delay the prompt

    def _has_results(self, job: Any) -> bool:
        """Whether the job came to its end, even if Snakemake has since deleted its files."""
        ledger = Ledger(self.flow.folder)
        records = map(ledger.record, ledger.names(job.output))
        return all(record and record.content != UNFINISHED for record in records)

    def _are_frames_wanted(self, name: str) -> bool:
        dag, names = self.workflow.dag, self.ledger.names
        readers = [job for job in dag.jobs if job not in self.steps or self.steps[job].task.stage != "netcdf"]
        asked = names([*dag.targetfiles, *(file for job in readers for file in job.input)])
        return name in asked or self.workflow.storage_settings.notemp

    def _clean_up(self) -> None:
        if self.clearing:
            self.clearing.drop_superseded()
            for job, step in self.steps.items():
                if step.task.stage == "simulate" and self.workflow.dag.finished(job):
                    drop_finished(checkpoint_folder(Path(job.output[0])))
            if not self.workflow.remote_execution_settings.immediate_submit:  # whose jobs are still to run
                tidy(self.flow.folder, list(self.flow.plan.runs), self._are_frames_wanted)
        release_results(self.flow.folder)

    def _conclude(self, terminal: Terminal | None, has_succeeded: bool) -> None:
        if terminal and (line := terminal.closing_line(has_succeeded)):
            terminal.bar.say(line)
        if has_succeeded or (terminal and terminal.failures and not terminal.is_stopping):
            print(fitted(closing_summary(self.flow, has_succeeded), sys.stdout), flush=True)
        if terminal and terminal.bar.total:
            for log in self.workflow.logger_manager.get_logfile():
                terminal.bar.say(f"Full log: {log}")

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
        warn_of_large_jobs(self.workflow, list(due))
        if due and self.flow.is_warm and WARM.start():
            WARM.expect(step.task.stage for step in self.steps.values() if step in due.values())
        self.workflow.async_run(dag.check_jobs())  # refuses outputs that the user has write-protected
        self.workflow.iocache.deactivate()  # or Snakemake would go on seeing the files that are taken away
        clearing.carry_out([name for step in due.values() for name in step.logs])
        self.clearing = clearing
        for job, step in due.items():
            if job.is_norun:  # it only names what an earlier job writes, which Snakemake would take for an intruder
                dag.reason(job).forced = True
                dag.reason(job).missing_output.clear()
            if job in self.redone and step.task.stage == "simulate":
                drop_finished(checkpoint_folder(Path(job.output[0])))
        for note in sorted(clearing.notes):
            print(note, file=sys.stderr)

    def _refuse_to_delete_strangers(self) -> None:
        files = [Path(file) for job in self.steps for file in job.output]
        files = [path for file in files for path in (file.glob("[!.]*") if file.is_dir() else [file])]
        clearing = Clearing(self.flow.identities, self.ledger, [], self.flow.source.files)
        clearing.refuse_strangers(self.ledger.names(files))
