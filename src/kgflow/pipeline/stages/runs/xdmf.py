"""The files by which ParaView opens a 2D or 3D result."""

from kgflow.pipeline.job import Job
from kgflow.storage.netcdf import open_run
from kgflow.storage.xdmf import write_xdmf


def main(job: Job) -> None:
    write_xdmf(open_run(job.inputs[0]), job.inputs[0], *job.outputs)
