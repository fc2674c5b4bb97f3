"""What a run shows in place of Snakemake's log, which still goes to its file."""

import logging
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from kgflow.pipeline.bar import Activity, Bar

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
_WORTH_SHOWING = ("Creating conda environment", "Pulling singularity image", "Waiting at most")  # of the long waits
_STOPPING = ("Terminating processes on user request", "Will exit after finishing")
# What Snakemake adds to a job's own message.
_ECHO = re.compile(r"^Exiting because a job execution|At least one job did not|^RuleException:\s+CalledProcessError")
_SILENT_END = "It ended without a message, as a job does that is killed for lack of memory."
_MOST_LINES = 25  # of a failed job's log
_MOST_WARNINGS = 5  # from the jobs' logs


def doing(job: Any) -> str:
    """Such as `simulating kink (paper)`."""
    wildcards = job.wildcards_dict or {}
    words = [
        _DOING.get(job.rule.name, job.rule.name.replace("_", " ")),
        wildcards.get("scenario") or wildcards.get("sweep"),
        "(paper)" if wildcards.get("study") == "paper" else "",
    ]
    return " ".join(filter(None, words))


def count_of(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _lines_of(logs: list[str]) -> list[str]:
    """Of the first log that holds anything. A cluster adds logs of its own."""
    for log in map(Path, logs):
        if log.is_file() and (lines := log.read_text(encoding="utf-8", errors="replace").splitlines()):
            return lines
    return []


class Terminal(logging.Handler):
    """Takes the place of `usual`, Snakemake's handler for the screen. `said` are the warnings shown already."""

    def __init__(self, workflow: Any, usual: Any, said: list[str], has_results: Callable[[Any], bool]) -> None:
        super().__init__()
        self.workflow, self.formatter, self.bar = workflow, usual.formatter, Bar(usual.stream)
        self.said = {f"Warning: {warning}" for warning in said}
        self.jobs: dict[int, Any] = {}  # by Snakemake's id
        self.has_results = has_results
        self.warnings = 0
        self.is_stopping = False
        self.start = time.monotonic()

    def emit(self, record: Any) -> None:
        event, text = str(getattr(record, "event", "")), record.getMessage()
        if event == "run_info" and hasattr(record, "stats"):
            self._begin()
        elif event == "job_info":
            job = self.jobs[record.jobid]
            self.bar.running[record.jobid] = Activity(doing(job), next(map(str, job.log), None))
        elif event == "job_finished":
            self._finish(record.job_id)
        elif event == "job_error":
            self.bar.running.pop(record.jobid, None)
            if not record.indent:  # which marks the members of a group
                job = self.jobs[record.jobid]
                self._fail(job, record.log[len(job.log) :], record.rule_msg)
        elif event == "group_error":
            self._fail_group(record)
        elif text.startswith(_STOPPING):
            self.is_stopping = True
            self._say_once("Stopping, once the running jobs have ended.")
        elif text.startswith("Nothing to be done"):
            self._say_once("Nothing to be done: the results are up to date.")
        elif (record.levelno >= logging.WARNING or text.startswith(_WORTH_SHOWING)) and not _ECHO.search(text):
            self._say_once(self.format(record))

    def _say_once(self, text: str) -> None:
        if text not in self.said:
            self.said.add(text)
            self.bar.say(text)

    def _begin(self) -> None:
        dag = self.workflow.dag
        self.jobs = {dag.jobid(job): job for job in dag.jobs}
        self.bar.total = len(dag)
        if not self.workflow.output_settings.quiet and not self.bar.show():
            self.bar.say(f"Running {count_of(self.bar.total, 'job')}.")

    def _finish(self, number: int) -> None:
        self.bar.running.pop(number, None)
        self.bar.done += 1
        for line in _lines_of(self.jobs[number].log):
            if line.startswith("Warning: ") and line not in self.said:
                self.warnings += 1
                self._say_once(line if self.warnings <= _MOST_WARNINGS else "The jobs' logs hold more warnings.")

    def _fail_group(self, record: Any) -> None:
        """Snakemake blames all of a cluster's group. The one at fault has said something, and left no result."""
        jobs = [self.jobs[member["jobid"]] for member in record.job_error_info]
        at_fault = [job for job in jobs if _lines_of(job.log) and not self.has_results(job)]
        for job in at_fault or jobs[:1]:
            self._fail(job, record.aux_logs, None if at_fault else "Its group of jobs failed on the cluster.")

    def _fail(self, job: Any, cluster_logs: list[str], cluster_message: str | None) -> None:
        if self.is_stopping or job.attempt <= job.restart_times:
            return
        lines = [line for line in _lines_of([*job.log, *cluster_logs]) if not line.startswith("Warning: ")]
        if len(lines) > _MOST_LINES:
            lines = ["(The job's log has the start of this message.)", *lines[-_MOST_LINES:]]
        message = "\n".join(filter(None, [*lines, cluster_message])) or _SILENT_END
        self.bar.say(f"Failed: {doing(job)}{', for the same reason.' if message in self.said else ':'}")
        self._say_once(message)

    @property
    def failures(self) -> int:
        return sum(map(len, self.workflow.scheduler.failed)) if self.bar.total else 0  # a group's length is its jobs

    def closing_line(self, has_succeeded: bool) -> str:
        """Empty if no job was due, or if the run failed for a reason that has been shown."""
        if not (total := self.bar.total):
            return ""
        done = self.workflow.scheduler.finished_jobs
        if self.is_stopping:
            return f"Stopped after {done} of {count_of(total, 'job')}; the same command goes on from there."
        if self.failures:
            held_back = total - done - self.failures
            return f"{count_of(self.failures, 'job')} failed, {held_back} could not start, and {done} finished."
        verb = "Submitted" if self.workflow.remote_execution_settings.immediate_submit else "Finished"
        return f"{verb} {count_of(done, 'job')} in {time.monotonic() - self.start:.0f} s." if has_succeeded else ""


def drop_greeting() -> None:
    """Snakemake says this before a run can take over the screen."""
    greeting = "Assuming unrestricted shared filesystem"
    logging.getLogger("snakemake.logging").addFilter(lambda record: not str(record.msg).startswith(greeting))


def take_over_screen(workflow: Any, said: list[str], has_results: Callable[[Any], bool]) -> Terminal | None:
    """None if the user has asked for Snakemake's log, or for a logger plugin."""
    from snakemake.logging import logger

    settings = workflow.output_settings
    usual = next((handler for handler in logger.handlers if handler.name == "DefaultStreamHandler"), None)
    if usual is None or settings.dryrun or settings.verbose or settings.printshellcmds or settings.debug_dag:
        return None
    terminal = Terminal(workflow, usual, said, has_results)
    logger.removeHandler(usual)
    logger.addHandler(terminal)
    return terminal
