"""A scenario to raw frames, through checkpoints."""

import signal
import sys
import time

from kgflow.config.scenario import PaperRun, Scenario
from kgflow.errors import SimulationError
from kgflow.pipeline.job import Job
from kgflow.solver.stepper import Block, Stepper
from kgflow.storage import frames
from kgflow.storage.checkpoint import Checkpoint, checkpoint_folder
from kgflow.studies.simulation import describe, make_stepper, measure
from kgflow.support.fingerprint import code_digest, digest
from kgflow.support.progress import progress
from kgflow.support.provenance import versions


def _march(stepper: Stepper, checkpoint: Checkpoint, seconds: float, name: str) -> None:
    def store(block: Block) -> None:
        checkpoint.append(frames.pack(stepper.problem.grid.points, measure(stepper.problem, block)))

    if saved := checkpoint.resume():
        stepper.restore(saved)
        print(f"{name}: resumed from the checkpoint at t = {stepper.time:.6g}.", file=sys.stderr)
    else:
        checkpoint.append(stepper.problem.grid.x.astype("<f8").tobytes())
        store(stepper.first())
    stops: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda number, frame: stops.append(number))
    due = time.monotonic() + seconds
    with progress(name) as report:
        while not stepper.done:
            store(stepper.advance())
            report(stepper.fraction)
            if stops or (now := time.monotonic()) >= due:
                checkpoint.save(stepper.save())
                if stops:
                    raise SimulationError(f"stopped at t = {stepper.time:.6g}; run again to resume from there.")
                # On a slow disk, checkpoints are spaced out to cost a twentieth of the time at most.
                due = time.monotonic() + (seconds and max(seconds, 20 * (time.monotonic() - now)))


def main(job: Job) -> None:
    settings, (output,) = job.settings, job.outputs
    paper = PaperRun(**settings["paper"]) if settings["paper"] else None
    stepper = make_stepper(Scenario.model_validate(settings["scenario"]), paper)
    # The workflow gives the run an identity. A stage that is called directly has only its settings and source.
    identity = settings.get("identity")
    decisive = identity or [settings["scenario"], settings["paper"], code_digest(__name__)]
    with Checkpoint(checkpoint_folder(output), digest([decisive, versions()])) as checkpoint:
        if checkpoint.finished.exists():
            print(f"{output.stem}: resumed from the checkpoint at the end of the run.", file=sys.stderr)
        else:
            try:
                _march(stepper, checkpoint, settings.get("checkpoint_seconds", 2.0), output.stem)
            except SimulationError as error:
                raise SimulationError(f"scenarios.{output.stem}: {error}") from None
            attrs = describe(stepper) | ({"identity": " ".join(identity)} if identity else {})
            checkpoint.append(frames.footer(stepper.problem.grid.points, attrs, stepper.samples()))
            checkpoint.finish()
            summary = "{steps:,} steps of {integrator} from dt = {dt:.4g}, with {boundary} boundary".format(**attrs)
            print(f"{output.stem}: {summary}.", file=sys.stderr)
        checkpoint.publish(output)
