"""The curves of a sweep's measures, and the laws that fit the measures against its main key."""

from itertools import chain

from kgflow.analysis.statistics.laws import fit_table
from kgflow.pipeline.job import Job
from kgflow.storage.tables import cell, read_table, write_rows, write_table
from kgflow.studies.measures.ensembles import curve_columns, sweep_curve_rows
from kgflow.studies.sweeps.store import open_sweep


def main(job: Job) -> None:
    (definition, *_, values), (curves, fits) = job.inputs, job.outputs  # the means, if there are any, come last
    sweep, store = open_sweep(definition)
    write_rows(curves, (map(cell, row) for row in chain([curve_columns(sweep)], sweep_curve_rows(sweep, store))))
    write_table(fits, fit_table(read_table(values), sweep.measured_along, list(store.base["measures"])))
