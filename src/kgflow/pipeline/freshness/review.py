"""Which jobs are out of date, judged by the results and their records alone."""

from dataclasses import dataclass, field
from typing import NamedTuple

from kgflow.pipeline.freshness.archives import identity_of
from kgflow.pipeline.freshness.records import Identity, Ledger


class Task(NamedTuple):
    stage: str
    identity: Identity
    simulated: bool  # whether it makes a simulation's frames or archive, which their identity alone decides


@dataclass(eq=False)
class Step:
    """A job of the workflow. Its outputs and logs are names within the results folder."""

    task: Task
    inputs: list[str]
    outputs: list[str]
    logs: list[str]
    after: "list[Step]" = field(default_factory=list)
    stale: bool = False


def _simulation_is_current(ledger: Ledger, step: Step) -> bool:
    (name,) = step.outputs
    if not ledger.exists(name):
        # Raw frames may be deleted. Snakemake makes them again if the archive needs them.
        record = ledger.record(name)
        return step.task.stage == "simulate" or (record is not None and record.identity == step.task.identity)
    if identity_of(ledger, name) != step.task.identity:
        return False
    record = ledger.record(name)
    packed = record.inputs if record and step.task.stage == "netcdf" else {}
    return all(ledger.mark(frames) in (None, mark) for frames, mark in packed.items())


def _output_is_current(ledger: Ledger, step: Step, name: str) -> bool:
    record = ledger.record(name)
    if record is None or record.identity != step.task.identity:
        return False
    if list(record.inputs.items()) != list(ledger.input_marks(step.inputs).items()):
        return False
    if ledger.exists(name) and ledger.mark(name) != record.content:
        return False
    return all(ledger.exists(extra) and ledger.wrote(extra) for extra in record.extras)


def review(ledger: Ledger, steps: list[Step]) -> None:
    """Mark the stale ones among `steps`, each of which comes after those that it needs."""
    for step in steps:
        if any(earlier.stale for earlier in step.after):
            step.stale = True
        elif step.task.simulated:
            step.stale = not _simulation_is_current(ledger, step)
        else:
            step.stale = not all(_output_is_current(ledger, step, name) for name in step.outputs)
