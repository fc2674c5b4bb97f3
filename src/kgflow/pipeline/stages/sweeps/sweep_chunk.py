"""Every n-th run of a sweep, skipping those already stored."""

from kgflow.pipeline.job import Job
from kgflow.studies.sweeps.store import open_sweep
from kgflow.support.files import write_text
from kgflow.support.progress import progress


def main(job: Job) -> None:
    sweep, store = open_sweep(job.inputs[0])
    chunk, chunks = job.settings["chunk"], job.settings["chunks"]
    numbers, computed = range(chunk, sweep.size, chunks), 0
    with progress(f"chunk {chunk + 1} of {chunks}") as report:
        for done, was_missing in enumerate(store.complete(numbers), 1):
            computed += was_missing
            report(done / len(numbers))
    write_text(job.outputs[0], f"{computed} computed, {len(numbers) - computed} reused\n")
