"""Health and soliton tracks of one scenario."""

import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from kgflow.analysis.solitons.tables import find_bounces, soliton_summary, soliton_tracks
from kgflow.config.initial.files import file_items
from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.run import Run
from kgflow.storage.tables import write_tables
from kgflow.studies.accuracy.health import check_health


def _starting_from(run: Run, initial_files: Sequence[Path]) -> Run:
    """The archive names the files where they were when the run was made."""
    scenario = json.loads(run.attrs["scenario"])
    for item, path in zip(file_items(scenario["initial"]), initial_files, strict=False):
        item["path"] = str(path)
    return replace(run, attrs={**run.attrs, "scenario": json.dumps(scenario)})


def run_of(job: Job) -> Run:
    """The run of a job whose inputs are an archive and any files of its initial condition."""
    archive, *initial_files = job.inputs
    return _starting_from(open_run(archive), initial_files) if initial_files else open_run(archive)


def main(job: Job) -> None:
    run = run_of(job)
    health, tracks = check_health(run, job.settings.get("verify")), soliton_tracks(run)
    bounces = find_bounces(tracks)
    write_tables(job.outputs, (health, tracks, soliton_summary(tracks, bounces), bounces))
    for row in health.itertuples():
        measured = "" if row.status == "undefined" else f" {row.value:.2g} (limit {row.limit:.2g})."
        print(f"{row.status}: {row.check}.{measured} {row.advice}".rstrip(), file=sys.stderr)
