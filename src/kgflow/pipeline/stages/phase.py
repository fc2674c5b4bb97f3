"""Phase space and frequency spectrum of one scenario at the probe."""

from kgflow.analysis.phase import path_of_signal, phase_summary, spectrum_of_signal
from kgflow.analysis.sampling import signal_of
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.snapshots import peak
from kgflow.storage.tables import write_tables
from kgflow.studies.paper import statistics


def main(job: Job) -> None:
    run, probe = open_run(job.inputs[0]), job.settings["probe"]
    signal = signal_of(run, probe)
    series = statistics.phase_series(run) if job.settings["study"] == "paper" else path_of_signal(signal, probe)
    write_tables(job.outputs, (series, phase_summary(series, peak(run.phi)), spectrum_of_signal(run, signal)))
