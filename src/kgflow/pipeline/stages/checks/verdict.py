"""Fail if a claim failed. A job of its own, since Snakemake deletes the outputs of a job that fails."""

from kgflow.errors import KgflowError
from kgflow.pipeline.job import Job
from kgflow.storage.tables import read_records
from kgflow.support.files import write_text


def main(job: Job) -> None:
    claims = read_records(job.inputs[0])
    line = "  {scenario} {quantity}: published {published} ± {tolerance}, computed {computed}"
    if failed := [line.format(**claim) for claim in claims if claim["status"] == "failed"]:
        heading = f"{job.inputs[0]}: {len(failed)} of the paper's numbers were not reproduced"
        raise KgflowError("\n".join([f"{heading}; check recent edits to the solver or the statistics.", *failed]))
    write_text(job.outputs[0], f"No claim failed, of {len(claims)}.\n")
