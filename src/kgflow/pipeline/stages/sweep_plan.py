"""A sweep's definition, as a file: a long list of values would not fit on a command line."""

import json

from kgflow.pipeline.job import Job
from kgflow.pipeline.plan import load_plan
from kgflow.support.files import write_text


def main(job: Job) -> None:
    plan = load_plan(job.settings["files"], job.settings["overrides"]).sweeps[job.settings["name"]]
    write_text(job.outputs[0], json.dumps(plan.definition(), indent=1))
