"""What kgflow does around Snakemake's jobs: it says which are out of date, takes old results away, and sums up."""

import gc
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from kgflow.errors import ConfigError, StorageError
from kgflow.pipeline.console.bar import fitted
from kgflow.pipeline.console.summary import closing_summary
from kgflow.pipeline.console.terminal import Terminal, doing
from kgflow.pipeline.flow import Pipeline
from kgflow.pipeline.forkserver.launcher import FORK_SERVER
from kgflow.pipeline.freshness.archives import is_edited
from kgflow.pipeline.freshness.cleanup import clean_up
from kgflow.pipeline.freshness.invalidation import Invalidation
from kgflow.pipeline.freshness.records import UNFINISHED, Ledger
from kgflow.pipeline.freshness.review import Step, review
from kgflow.pipeline.snakemake_adapter import Graph, Node
from kgflow.pipeline.watchdog import Watchdog
from kgflow.storage.checkpoint import checkpoint_folder, drop_finished
from kgflow.support.locks import hold_results, release_results
from kgflow.support.machine import free_megabytes


@contextmanager
def _exiting_on_refusal() -> Iterator[None]:
    try:
        yield
    except (ConfigError, StorageError) as error:
        print(error, file=sys.stderr)
        raise SystemExit(2 if isinstance(error, ConfigError) else 1) from None


class Supervisor:
    """Follows one call of Snakemake, in the process that the user started."""

    def __init__(self, flow: Pipeline) -> None:
        self.flow, self.snakemake = flow, flow.snakemake
        self.ledger = Ledger(flow.folder)
        self.steps: dict[Node, Step] = {}
        self.redone: set[Node] = set()
        self.prepared: set[Node] = set()  # the jobs for which the results folder has been made ready
        self.invalidation: Invalidation | None = None
        self.watchdog = Watchdog()
        if not self.snakemake.is_module:
            gc.set_threshold(200_000)  # nearly all that Snakemake builds lives to the end

    # Deciding what is due

    @_exiting_on_refusal()
    def before_graph(self) -> None:
        self.flow.require_makers_of_inputs()

    def _new_steps(self, graph: Graph) -> dict[Node, Step]:
        found, names = {}, self.ledger.names
        for node in graph.in_order():
            if node not in self.steps and (task := self.flow.tasks.get(node.command)):
                after = [self.steps[earlier] for earlier in graph.needed_by(node) if earlier in self.steps]
                step = Step(task, node.inputs, names(node.output_files), names(node.logs), after)
                found[node] = self.steps[node] = step
        return found

    def _stands_for(self, rule: str, step: Step) -> bool:
        """Whether a rule is a target that stands for this job."""
        target = self.flow.target_named(rule)
        is_of_study = target in self.flow.studies and any(name.startswith(f"{target}/") for name in step.outputs)
        return is_of_study or step.task.stage in self.flow.stages_of.get(target, ())

    def review(self, graph: Graph) -> Iterable[Node]:
        steps, forced = self._new_steps(graph), graph.forced_rules()
        if graph.is_running:
            self.ledger = Ledger(self.flow.folder)  # which has read nothing from before the jobs that have run
        review(self.ledger, list(steps.values()))
        for node, step in steps.items():
            if node.rule in forced or any(self._stands_for(rule, step) for rule in forced):
                self.redone.add(node)
            if step.stale or node in self.redone:
                graph.force(node)
        return self.steps

    # Before the jobs

    def _warn_of_edited_results(self, steps: list[Step]) -> None:
        for step in steps:
            if step.task.simulated and not step.stale and is_edited(self.ledger, step.outputs[0]):
                path = self.ledger.results / step.outputs[0]
                print(f"Warning: {path} was edited, and is used as it is; delete it to restore it.", file=sys.stderr)

    def _warn_of_large_jobs(self, graph: Graph, due: Iterable[Node]) -> None:
        """Snakemake cuts a request down to the limit, and so runs such a job with no other that asks for memory."""
        limit, nodes = graph.at_memory_limit(due)
        if large := sorted(map(doing, nodes)):
            others = f" So may {len(large) - 1} more." if large[1:] else ""
            print(
                f"Warning: one job ({large[0]}) may need more than the {limit:,} MB available, and will run alone."
                f"{others} If a job is killed, use fewer points or snapshots, or a lower figures.dpi.",
                file=sys.stderr,
            )

    @_exiting_on_refusal()
    def before_jobs(self, graph: Graph) -> None:
        new = {node: step for node, step in self.steps.items() if node not in self.prepared}
        self.prepared |= new.keys()
        if not new:
            return
        if self.snakemake.only_touches:
            print("Dates decide nothing here; `kgflow keep` keeps results across an upgrade.", file=sys.stderr)
            return
        due = {node: new[node] for node in graph.due() if node in new}
        wanted = set(graph.nodes())  # fewer than were reviewed, under --until or --omit-from
        steps = [step for node, step in new.items() if node in wanted]
        invalidation = Invalidation(
            self.flow.identities, self.ledger, steps, self.flow.source.files, beside_jobs=bool(self.invalidation)
        )
        invalidation.refuse_foreign_files([name for step in due.values() for name in (*step.outputs, *step.logs)])
        self._warn_of_edited_results(steps)
        if self.snakemake.is_dry_run or not (due or invalidation.outdated):
            return
        if self.flow.config.lock != "none" and not self.snakemake.is_told_not_to_lock:
            hold_results(self.flow.folder)
        self._warn_of_large_jobs(graph, due)
        if due and self.flow.uses_fork_server and FORK_SERVER.start():
            FORK_SERVER.expect(step.task.stage for node, step in self.steps.items() if node in due)
        graph.allow_removals(due)
        invalidation.carry_out([name for step in due.values() for name in step.logs])
        self.invalidation = invalidation
        for node in self.redone & due.keys():
            if due[node].task.stage == "simulate":
                drop_finished(checkpoint_folder(Path(node.outputs[0])))
        for note in sorted(invalidation.notes):
            print(note, file=sys.stderr)

    @_exiting_on_refusal()
    def before_deleting(self, graph: Graph) -> None:
        files = [Path(file) for node in self.steps for file in node.outputs]
        files = [path for file in files for path in (file.glob("[!.]*") if file.is_dir() else [file])]
        invalidation = Invalidation(self.flow.identities, self.ledger, [], self.flow.source.files)
        invalidation.refuse_foreign_files(self.ledger.names(files))

    # Around the jobs, and after them

    @contextmanager
    def running(self, is_local: bool) -> Iterator[None]:
        snakemake, terminal = self.snakemake, None
        if not snakemake.is_module:  # another workflow's settings and screen are its own
            snakemake.apply_default_profile(self.flow.config.keep_going, self.flow.config.lock == "all")
            if is_local:
                snakemake.suit_local_machine(free_megabytes())
            terminal = snakemake.take_over_screen(
                partial(Terminal, snakemake, self.flow.plan.warnings, self._has_results)
            )
        if not is_local:
            self.flow.uses_fork_server = False
            FORK_SERVER.stop()
        elif not snakemake.is_dry_run:
            self.watchdog.start()
        has_succeeded = False
        try:
            yield
            has_succeeded = True
        finally:
            self.watchdog.dismiss()
            FORK_SERVER.stop()
            if terminal:
                terminal.bar.close()
            self._clean_up()
            if not snakemake.is_module:
                if not (snakemake.is_dry_run or snakemake.only_touches):
                    self._conclude(terminal, has_succeeded)
                gc.freeze()  # a last collection would only delay the prompt

    def on_sigterm(self) -> None:
        self.watchdog.end_jobs()

    def _has_results(self, node: Node) -> bool:
        """Whether the job came to its end, even if Snakemake has since deleted its files."""
        ledger = Ledger(self.flow.folder)
        records = map(ledger.record, ledger.names(node.outputs))
        return all(record and record.content != UNFINISHED for record in records)

    def _are_frames_wanted(self, name: str) -> bool:
        graph = self.snakemake.graph
        readers = [node for node in graph.nodes() if node not in self.steps or self.steps[node].task.stage != "netcdf"]
        asked = self.ledger.names([*graph.target_files(), *(file for node in readers for file in node.inputs)])
        return name in asked or self.snakemake.keeps_temporary_files

    def _clean_up(self) -> None:
        if self.invalidation:
            self.invalidation.drop_superseded()
            for node, step in self.steps.items():
                if step.task.stage == "simulate" and self.snakemake.graph.has_finished(node):
                    drop_finished(checkpoint_folder(Path(node.outputs[0])))
            if not self.snakemake.submits_at_once:  # whose jobs are still to run
                clean_up(self.flow.folder, list(self.flow.plan.runs), self._are_frames_wanted)
        release_results(self.flow.folder)

    def _reviewed_results(self) -> dict[str, bool]:
        """Whether each result that this run has judged is now up to date."""
        return {
            name: not step.stale or self.snakemake.graph.has_finished(node)
            for node, step in self.steps.items()
            for name in step.outputs
        }

    def _conclude(self, terminal: Terminal | None, has_succeeded: bool) -> None:
        if terminal and (line := terminal.closing_line(has_succeeded)):
            terminal.bar.say(line)
        if has_succeeded or (terminal and terminal.failures and not terminal.is_stopping):
            print(fitted(closing_summary(self.flow, self._reviewed_results()), sys.stdout), flush=True)
        if terminal and terminal.bar.total:
            for log in self.snakemake.log_files:
                terminal.bar.say(f"Full log: {log}")
