"""What the Snakefile calls first. It imports little, so that the fork server loads the libraries meanwhile."""

import os
from typing import TYPE_CHECKING, Any

from kgflow.pipeline.forkserver.launcher import FORK_SERVER
from kgflow.pipeline.snakemake_adapter import Snakemake

if TYPE_CHECKING:
    from kgflow.pipeline.flow import Pipeline


def open_pipeline(workflow: Any) -> "Pipeline":
    """Reads and checks the config. The Snakefile calls this with its `workflow`."""
    snakemake = Snakemake(workflow)
    if not snakemake.is_module:
        os.environ.pop("MPLBACKEND", None)  # Matplotlib does not load if it names no backend
    # A host's jobs may be prefixed or measured, and other deployments give each job an environment.
    uses_fork_server = snakemake.is_main_process and not (snakemake.is_module or snakemake.deployments)
    if uses_fork_server and not snakemake.is_dry_run:
        FORK_SERVER.start_early()

    from kgflow.pipeline.flow import Pipeline
    from kgflow.pipeline.supervisor import Supervisor

    flow = Pipeline(snakemake, uses_fork_server)
    snakemake.adjust_jobs()
    if snakemake.is_main_process:
        snakemake.hook_in(Supervisor(flow))
    return flow
