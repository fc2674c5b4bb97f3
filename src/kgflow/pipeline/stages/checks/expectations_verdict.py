"""Fail if a row of `expect` did. A job of its own, since Snakemake deletes the outputs of a job that fails."""

from kgflow.errors import KgflowError
from kgflow.pipeline.job import Job
from kgflow.storage.tables import read_records
from kgflow.support.files import write_text


def _line(number: int, record: dict[str, str]) -> str:
    row = {name: " ".join(text.removeprefix("'").split()) for name, text in record.items()}
    expected = f"{row['value']} ± {row['tolerance']}" if row["tolerance"] else row["value"]
    source = f" ({row['source']})" if row["source"] else ""
    subject = f"expect.{number} {row['scenario'] or row['sweep']}, {row['quantity']}"
    return f"  {subject}: expected {expected}{source}, computed {row['computed']}. {row['note']}".rstrip()


def main(job: Job) -> None:
    rows = read_records(job.inputs[0])
    if failed := [_line(number, row) for number, row in enumerate(rows) if row["status"] == "failed"]:
        heading = f"{job.inputs[0]}: {len(failed)} of {len(rows)} expected values were not reproduced"
        raise KgflowError("\n".join([f"{heading}; check the scenario, or the row. Every result is kept.", *failed]))
    write_text(job.outputs[0], f"No expectation failed, of {len(rows)}.\n")
