"""A scenario to raw frames, through checkpoints."""

import signal
import sys
import time
from collections.abc import Mapping

from kgflow.config.scenario import PaperRun, Scenario
from kgflow.errors import SimulationError
from kgflow.jit.threads import threads_for
from kgflow.pipeline.job import Job
from kgflow.pipeline.plan.memory import memory_faults
from kgflow.solver.stepper import Block, Stepper
from kgflow.storage import frames
from kgflow.storage.checkpoint import Checkpoint, checkpoint_folder
from kgflow.studies.adaptive_restart import TooCoarse, keeping_measures
from kgflow.studies.preparation import Choice
from kgflow.studies.simulation import columns_of, describe, frequent_columns, make_stepper, take
from kgflow.support.arrays import Array
from kgflow.support.code_digest import logic_digest
from kgflow.support.fingerprint import digest
from kgflow.support.progress import RESTART, progress
from kgflow.support.provenance import versions

Saved = Mapping[str, Array] | None


def _march(stepper: Stepper, checkpoint: Checkpoint, saved: Saved, stops: list[int], job: Job) -> None:
    seconds, name = job.settings.get("checkpoint_seconds", 2.0), job.outputs[0].stem

    def store(block: Block) -> None:
        values = take(stepper, block)
        for data in frames.records(columns_of(stepper.problem), frequent_columns(stepper), values):
            checkpoint.append(data)

    if saved:
        stepper.restore(saved)
        print(f"{name}: resumed from the checkpoint at t = {stepper.time:.6g}.", file=sys.stderr)
    else:
        checkpoint.append(b"".join(line.x.astype("<f8").tobytes() for line in stepper.problem.grid.axes))
        store(stepper.first())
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


def _run_to_the_end(job: Job, checkpoint: Checkpoint) -> Stepper:
    settings, name = job.settings, job.outputs[0].stem
    scenario = Scenario.model_validate(settings["scenario"] | {"measures": dict(settings.get("measures", ()))})
    paper = PaperRun(**settings["paper"]) if settings["paper"] else None
    if faults := memory_faults(scenario, has_begun=True):
        raise SimulationError(str(faults[0]))
    saved = checkpoint.resume()
    choice = Choice(*saved["choice"].tolist()) if saved and "choice" in saved else Choice()
    stops: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda number, frame: stops.append(number))
    while True:
        stepper = make_stepper(scenario, paper, choice, settings.get("probe"))
        try:
            with keeping_measures(stepper):
                _march(stepper, checkpoint, saved, stops, job)
            return stepper
        except TooCoarse as finding:
            print(f"{RESTART}in {name}, {finding}.", file=sys.stderr)
            saved, choice = None, finding.choice
            checkpoint.discard()
        del stepper  # before the next one takes its memory


def main(job: Job) -> None:
    settings, (output,) = job.settings, job.outputs
    # The workflow gives the run an identity. A stage that is called directly has only its settings and source.
    identity = settings.get("identity")
    decisive = identity or [settings["scenario"], settings["paper"], logic_digest(__name__)]
    with Checkpoint(checkpoint_folder(output), digest([decisive, settings.get("probe"), versions()])) as checkpoint:
        if checkpoint.finished.exists():
            print(f"{output.stem}: resumed from the checkpoint at the end of the run.", file=sys.stderr)
        else:
            try:
                stepper = _run_to_the_end(job, checkpoint)
            except SimulationError as error:
                raise SimulationError(f"scenarios.{output.stem}: {error}") from None
            attrs = describe(stepper) | ({"identity": " ".join(identity)} if identity else {})
            columns = columns_of(stepper.problem) | frequent_columns(stepper)
            checkpoint.append(
                frames.footer(stepper.problem.grid.shape, columns, attrs, stepper.samples(), stepper.each)
            )
            checkpoint.finish()
            summary = "{steps:,} steps of {integrator} from dt = {dt:.4g}, with {boundary} boundary".format(**attrs)
            summary += f", until t = {attrs['end_time']:.6g}" if "end_time" in attrs else ""
            if (threads := threads_for(stepper.problem.grid.shape)) > 1:
                summary += f", in {threads} threads"
            print(f"{output.stem}: {summary}.", file=sys.stderr)
        checkpoint.publish(output)
