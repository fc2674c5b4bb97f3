"""A sweep's definition, as a file: a long list of values would not fit on a command line."""

import json

from kgflow.cli.stage import Job
from kgflow.files import write_text
from kgflow.plan import load_plan


def main(job: Job) -> None:
    plan = load_plan(job.settings["files"], job.settings["overrides"]).sweeps[job.settings["name"]]
    write_text(job.outputs[0], json.dumps(plan.definition(), indent=1))
