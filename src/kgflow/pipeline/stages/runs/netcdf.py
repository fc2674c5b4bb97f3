"""Raw frames, or an existing NetCDF file, to the archive file."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from kgflow.errors import InputChanged
from kgflow.pipeline.freshness.archives import archives_with
from kgflow.pipeline.freshness.records import Identity, Ledger
from kgflow.pipeline.job import Job
from kgflow.storage.checkpoint import checkpoint_folder, drop_finished
from kgflow.storage.frames import FrameReader
from kgflow.storage.netcdf import open_archive, write_netcdf
from kgflow.storage.run import Run, file_attrs
from kgflow.storage.snapshots import block_rows, block_slices
from kgflow.storage.trust import trusted
from kgflow.support.arrays import Array
from kgflow.support.files import atomic
from kgflow.support.fingerprint import file_version
from kgflow.support.input_files import require_expected_content


def _blocks(run: Run) -> Iterator[dict[str, Array]]:
    for name, values in {"t": run.t, **run.variables, **run.series, **run.frequent}.items():
        yield from ({name: values[rows]} for rows in block_slices(values.shape))


def _import(source: Path, named: str, output: Path) -> None:
    """`named` is the source's path in the config."""
    version = file_version(source)
    require_expected_content(named)
    with open_archive(source) as archive:
        run = trusted(archive.run(), archive.layout)
        attrs = {**run.attrs, **file_attrs(), "imported_from": source.name}
        attrs.pop("identity", None)  # which is that of the simulation, not of this copy
        write_netcdf(output, run.axes, len(run.t), _blocks(run), attrs, run.samples)
    if file_version(source) != version:
        raise InputChanged(f"{named}: it changed while it was being read; run again.")


def _copy_spare_archive(job: Job) -> None:
    ledger, (output,) = Ledger(job.settings["results"]), job.outputs
    source = next(archives_with(ledger, output.parent.parent.name, Identity(*job.settings["identity"])), None)
    if source is None:
        raise InputChanged(f"{output}: the earlier result that it was to be copied from no longer fits; run again.")
    with atomic(output) as partial:
        shutil.copyfile(ledger.results / source, partial)


def main(job: Job) -> None:
    (output,) = job.outputs
    if not job.inputs:
        _copy_spare_archive(job)
    elif named := job.settings["stored"]:
        _import(job.inputs[0], str(named), output)
    else:
        raw = FrameReader(job.inputs[0])
        write_netcdf(output, raw.axes, raw.snapshots, raw.blocks(block_rows(raw.points)), raw.attrs, raw.samples)
        drop_finished(checkpoint_folder(job.inputs[0]))
