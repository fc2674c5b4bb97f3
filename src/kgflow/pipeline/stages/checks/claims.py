"""The paper's numbers beside the computed ones."""

from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.tables import write_table
from kgflow.studies.paper.claims import SCENARIOS, check_claims


def main(job: Job) -> None:
    runs = {path.stem: open_run(path) for path in job.inputs if path.stem in SCENARIOS}
    write_table(job.outputs[0], check_claims(runs, job.settings["seed"]), missing="")
