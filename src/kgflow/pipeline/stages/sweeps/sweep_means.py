"""The mean and standard error of each measure over a sweep's seeds, and the survival curves."""

from kgflow.pipeline.job import Job
from kgflow.storage.tables import read_table, write_tables
from kgflow.studies.measures.ensembles import ensemble_tables
from kgflow.studies.sweeps.store import open_sweep


def main(job: Job) -> None:
    definition, outcomes = job.inputs
    write_tables(job.outputs, ensemble_tables(*open_sweep(definition), read_table(outcomes)))
