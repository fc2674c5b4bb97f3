"""Fail if a run blew up. A job of its own, so that what was measured until then is kept."""

from kgflow.errors import SimulationError
from kgflow.pipeline.job import Job
from kgflow.solver.splitting import BlowUp
from kgflow.storage.netcdf import open_run
from kgflow.storage.run import BLOW_UP_TIME
from kgflow.support.files import write_text


def main(job: Job) -> None:
    if times := {path.stem: t for path in job.inputs if (t := open_run(path).attrs.get(BLOW_UP_TIME)) is not None}:
        lines = [f"scenarios.{name}: {BlowUp(t)}" for name, t in times.items()]
        raise SimulationError(
            "\n".join([*lines, "Its results until then are kept. `time.stop` ends a run at an event."])
        )
    write_text(job.outputs[0], f"No run blew up, of {len(job.inputs)}.\n")
