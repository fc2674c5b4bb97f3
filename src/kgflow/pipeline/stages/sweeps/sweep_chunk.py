"""Every n-th run of a sweep, skipping those already stored."""

from kgflow.pipeline.job import Job
from kgflow.studies.sweeps.store import open_sweep
from kgflow.support.files import write_text
from kgflow.support.progress import progress


def main(job: Job) -> None:
    sweep, store = open_sweep(job.inputs[0])
    chunk, chunks = job.settings["chunk"], job.settings["chunks"]
    sweep_runs = [sweep.values_of_run(index) for index in range(chunk, sweep.size, chunks)]
    missing = [values for values in sweep_runs if values not in store]
    with progress(f"chunk {chunk + 1} of {chunks}") as report:
        for done, values in enumerate(missing, 1):
            store.compute(values)
            report(done / len(missing))
    for values in sweep_runs:
        store.measures(values)
    write_text(job.outputs[0], f"{len(missing)} computed, {len(sweep_runs) - len(missing)} reused\n")
