"""Health and soliton tracks of one scenario."""

import sys

from kgflow.analysis.tracks import find_bounces, soliton_summary, soliton_tracks
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import read_run
from kgflow.storage.tables import write_tables
from kgflow.studies.verification.health import check_health


def main(job: Job) -> None:
    run = read_run(job.inputs[0])
    health, tracks = check_health(run), soliton_tracks(run)
    bounces = find_bounces(tracks)
    write_tables(job.outputs, (health, tracks, soliton_summary(tracks, bounces), bounces))
    for row in health.itertuples():
        measured = "" if row.status == "undefined" else f" {row.value:.2g} (limit {row.limit:.2g})."
        print(f"{row.status}: {row.check}.{measured} {row.advice}".rstrip(), file=sys.stderr)
