"""A sweep's definition, as a file: a long list of values would not fit on a command line."""

import json

from kgflow.pipeline.job import Job
from kgflow.pipeline.plan.load import plan_of
from kgflow.support.files import write_text


def main(job: Job) -> None:
    plan = plan_of(job.settings).sweeps[job.settings["name"]]
    of_file = {"start": job.settings.get("start"), "contents": job.settings.get("contents", {})}
    write_text(job.outputs[0], json.dumps(plan.definition() | of_file, indent=1))
