"""A worker of `kgflow.sweep`. It asks for runs with an empty line, and reads their range from standard input."""

import sys

from kgflow.pipeline.job import Job
from kgflow.studies.sweeps.store import open_sweep


def main(job: Job) -> None:
    _, store = open_sweep(job.inputs[0])
    while True:
        print(flush=True)
        if not (line := sys.stdin.readline()):
            return
        for _ in store.complete(range(*map(int, line.split()))):
            pass
