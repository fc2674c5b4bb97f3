"""Phase space and frequency spectrum of one scenario at the probe."""

from kgflow.analysis.statistics.each_field import stacked
from kgflow.analysis.statistics.phase import phase_summary, signal_at, spectrum_of_signal
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.snapshots import peak
from kgflow.storage.tables import write_tables
from kgflow.studies.study import study_named


def main(job: Job) -> None:
    run, probe = open_run(job.inputs[0]), job.settings["probe"]
    study, tables = study_named(job.settings["study"]), []
    for own in map(run.seen_as, run.fields):
        signal, point = signal_at(own, probe)
        series = study.phase_series(own, signal, point)
        tables.append((series, phase_summary(series, peak(own.phi)), spectrum_of_signal(own, signal)))
    write_tables(job.outputs, (stacked(run, list(parts)) for parts in zip(*tables, strict=True)))
