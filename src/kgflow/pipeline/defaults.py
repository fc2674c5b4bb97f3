"""The settings of Snakemake that kgflow chooses for a run of its own Snakefile."""

import sys
from typing import Any

from kgflow.pipeline.machine import free_megabytes
from kgflow.pipeline.terminal import doing


def apply_default_profile(workflow: Any, options: dict[str, Any]) -> None:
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


def suit_this_machine(workflow: Any) -> None:
    """For the local executor. What the user has set stands."""
    workflow.global_resources.setdefault("mem_mb", free_megabytes())
    # The limit on starts spares a cluster's queue. Here its timer would only keep Snakemake alive for a last second.
    if not any(word.startswith("--max-jobs-per") for word in sys.argv):
        workflow.scheduling_settings.max_jobs_per_timespan = None


def warn_of_large_jobs(workflow: Any, jobs: list[Any]) -> None:
    """Snakemake cuts a request down to the limit, and so runs such a job with no other that asks for memory."""
    limit = workflow.global_resources.get("mem_mb").value
    if limit and (large := sorted(doing(job) for job in jobs if job.resources.get("mem_mb") == limit)):
        others = f" So may {len(large) - 1} more." if large[1:] else ""
        print(
            f"Warning: one job ({large[0]}) may need more than the {limit:,} MB available, and will run alone.{others} "
            "If a job is killed, use fewer points or snapshots, or a lower figures.dpi.",
            file=sys.stderr,
        )
