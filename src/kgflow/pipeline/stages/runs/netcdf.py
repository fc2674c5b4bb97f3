"""Raw frames, or an existing NetCDF file, to the archive file."""

import shutil
from itertools import chain

from kgflow.pipeline.job import Job
from kgflow.storage.checkpoint import checkpoint_folder, drop_finished
from kgflow.storage.frames import FrameReader
from kgflow.storage.netcdf import archive_attrs, open_archive, write_netcdf
from kgflow.storage.run import file_attrs
from kgflow.storage.snapshots import block_rows
from kgflow.support.files import atomic


def main(job: Job) -> None:
    (source,), (output,) = job.inputs, job.outputs
    if job.settings["stored"]:
        with open_archive(source) as archive:
            attrs = archive_attrs(archive) | file_attrs() | {"imported_from": source.name}
            attrs.pop("identity", None)  # which is that of the simulation, not of this copy
            blocks = chain(archive.blocks(["t", *archive.names]), archive.frequent_blocks())
            write_netcdf(output, archive.axes, len(archive.t), blocks, attrs, archive.samples())
    elif source.suffix == ".nc":  # a retired archive that fits the config again
        with atomic(output) as partial:
            shutil.copyfile(source, partial)
    else:
        raw = FrameReader(source)
        write_netcdf(output, raw.axes, raw.snapshots, raw.blocks(block_rows(raw.points)), raw.attrs, raw.samples)
        drop_finished(checkpoint_folder(source))
