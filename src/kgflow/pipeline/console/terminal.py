"""What a run shows in place of Snakemake's log, which still goes to its file."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

from kgflow.pipeline.console.bar import Activity, Bar
from kgflow.pipeline.snakemake_adapter import Node, Snakemake
from kgflow.support.progress import RESTART

# By rule. Any other is shown under its own name.
_DOING = {
    "simulate_scenario": "simulating",
    "netcdf_scenario": "archiving",
    "entropy_scenario": "entropy of",
    "intensity_scenario": "intensity of",
    "phase_scenario": "phase space of",
    "diagnose_scenario": "verifying",
    "animate_scenario": "animating",
    "correct_scenario": "correcting",
    "refine_scenario": "convergence of",
    "compare_scenarios": "comparing scenarios",
    "compare_studies": "comparing the studies of",
    "collect_table": "joining tables",
    "draw_figures": "drawing the fields",
    "draw_statistics": "drawing the statistics",
    "compute_claims": "computing the claims",
    "judge_claims": "judging the claims",
    "run_chunk": "sweeping",
    "tabulate_sweep": "tabulating",
    "draw_sweep": "drawing",
    "write_report": "writing the report",
}
_SILENT_END = "It ended without a message, as a job does that is killed for lack of memory."
_MOST_LINES = 25  # of a failed job's log
_MOST_WARNINGS = 5  # from the jobs' logs


def doing(job: Node) -> str:
    """What a job is doing, such as `simulating kink (paper)`."""
    wildcards = job.wildcards
    words = [
        _DOING.get(job.rule, job.rule.replace("_", " ")),
        wildcards.get("scenario") or wildcards.get("sweep"),
        "(paper)" if wildcards.get("study") == "paper" else "",
    ]
    return " ".join(filter(None, words))


def count_of(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _lines_of(logs: list[str]) -> list[str]:
    """The lines of the first log that holds anything. A cluster adds logs of its own."""
    for log in map(Path, logs):
        if log.is_file() and (lines := log.read_text(encoding="utf-8", errors="replace").splitlines()):
            return lines
    return []


class Terminal:
    """A Screen, which writes to `stream`. `said` are the warnings shown already."""

    def __init__(
        self, snakemake: Snakemake, said: list[str], has_results: Callable[[Node], bool], stream: TextIO
    ) -> None:
        self.snakemake, self.bar = snakemake, Bar(stream)
        self.bar.said |= {f"Warning: {warning}" for warning in said}
        self.jobs: dict[int, Node] = {}  # by Snakemake's id
        self.has_results = has_results
        self.warnings = 0
        self.is_stopping = False
        self.start = time.monotonic()

    def say_once(self, text: str) -> None:
        self.bar.say_once(text)

    def _follow_graph(self) -> None:
        """A checkpoint may have added jobs."""
        self.jobs |= self.snakemake.graph.by_number()
        self.bar.total = len(self.snakemake.graph)

    def begin(self) -> None:
        has_begun = bool(self.jobs)
        self._follow_graph()
        if not (has_begun or self.snakemake.is_quiet or self.bar.show()):
            self.bar.say(f"Running {count_of(self.bar.total, 'job')}.")

    def stopping(self) -> None:
        self.is_stopping = True
        self.say_once("Stopping the running jobs.")

    def job_started(self, number: int, message: str | None) -> None:
        if number not in self.jobs:
            self._follow_graph()
        job = self.jobs[number]
        self.bar.running[number] = Activity(doing(job), next(iter(job.logs), None))
        if message and not self.snakemake.is_quiet:
            self.bar.say(message)

    def job_failed(self, number: int, logs: list[str], message: str | None, in_group: bool) -> None:
        self.bar.running.pop(number, None)
        if not in_group:
            self._fail(self.jobs[number], logs[len(self.jobs[number].logs) :], message)

    def job_finished(self, number: int) -> None:
        self.bar.running.pop(number, None)
        self.bar.done += 1
        for line in _lines_of(self.jobs[number].logs):
            if line.startswith(RESTART):
                self.say_once(line)
            elif line.startswith("Warning: ") and line not in self.bar.said:
                self.warnings += 1
                self.say_once(line if self.warnings <= _MOST_WARNINGS else "The jobs' logs hold more warnings.")

    def group_failed(self, numbers: list[int], logs: list[str]) -> None:
        """Snakemake blames all of a cluster's group. The one at fault has said something, and left no result."""
        jobs = [self.jobs[number] for number in numbers]
        at_fault = [job for job in jobs if _lines_of(job.logs) and not self.has_results(job)]
        for job in at_fault or jobs[:1]:
            self._fail(job, logs, None if at_fault else "Its group of jobs failed on the cluster.")

    def _fail(self, job: Node, cluster_logs: list[str], cluster_message: str | None) -> None:
        if self.is_stopping or job.will_retry:
            return
        lines = [line for line in _lines_of([*job.logs, *cluster_logs]) if not line.startswith(("Warning: ", RESTART))]
        if len(lines) > _MOST_LINES:
            lines = ["(The job's log has the beginning of this message.)", *lines[-_MOST_LINES:]]
        if not job.command:  # Snakemake has shown the command of the user's rule, and its exit status
            self.bar.say("\n".join([f"Failed: the rule {job.rule}{':' if lines else '.'}", *lines]))
            return
        message = "\n".join(filter(None, [*lines, cluster_message])) or _SILENT_END
        self.bar.say(f"Failed: {doing(job)}{', for the same reason.' if message in self.bar.said else ':'}")
        self.say_once(message)

    @property
    def failures(self) -> int:
        return self.snakemake.failed_jobs if self.bar.total else 0

    def closing_line(self, has_succeeded: bool) -> str:
        """Empty if no job was due, or if the run failed for a reason that has been shown."""
        if not (total := self.bar.total):
            return ""
        done = self.snakemake.finished_jobs
        if self.is_stopping:
            return f"Stopped after {done} of {count_of(total, 'job')}; the same command goes on from there."
        if self.failures:
            held_back = total - done - self.failures
            return f"{count_of(self.failures, 'job')} failed, {held_back} could not start, and {done} finished."
        verb = "Submitted" if self.snakemake.submits_at_once else "Finished"
        return f"{verb} {count_of(done, 'job')} in {time.monotonic() - self.start:.0f} s." if has_succeeded else ""
