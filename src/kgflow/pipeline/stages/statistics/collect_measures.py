"""The measures of a study's scenarios, their curves and their lumps, each in one table."""

from kgflow.pipeline.job import Job
from kgflow.pipeline.stages.statistics import collect
from kgflow.storage.tables import write_rows

_COLUMNS = {
    "measures": ["value", "error", "note"],
    "curves": ["t", "value", "error"],
    "lumps": ["t", "lump", "x", "size", "peak", "energy"],
}


def main(job: Job) -> None:
    for output in job.outputs:
        if parts := [path for path in job.inputs if path.parent.name == output.stem]:
            collect.main(job._replace(inputs=parts, outputs=[output]))
        else:
            write_rows(output, [["scenario", "label", "measure", *_COLUMNS[output.stem]]])
