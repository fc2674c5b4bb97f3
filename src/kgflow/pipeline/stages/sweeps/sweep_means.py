"""The mean and standard error of each measure, over a sweep's seeds."""

import json

from kgflow.pipeline.job import Job
from kgflow.storage.tables import read_table, write_table
from kgflow.studies.measures.sweep_tables import seed_means


def main(job: Job) -> None:
    definition, outcomes = job.inputs
    data = json.loads(definition.read_text(encoding="utf-8"))
    write_table(job.outputs[0], seed_means(read_table(outcomes), data["sweep"]["vary"], data["base"]["measures"]))
