"""Before a run, take away what is out of date, so that none of it passes for current if a job fails.

Only a file that is just as a job left it is ever deleted. Any other is refused, or moved to `retired/`.
"""

import re
import shutil
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from kgflow.errors import StorageError
from kgflow.pipeline.freshness.archives import RETIRED, archives_with, identity_of, own_attrs
from kgflow.pipeline.freshness.identity import Identities
from kgflow.pipeline.freshness.records import UNFINISHED, Ledger
from kgflow.pipeline.freshness.review import Step
from kgflow.pipeline.freshness.unrecorded import unrecorded_results
from kgflow.pipeline.job import in_the_way
from kgflow.pipeline.plan.inputs import archive_name, resolved
from kgflow.storage.checkpoint import checkpoint_folder, drop_finished
from kgflow.support.files import writing

_OF_RUN = re.compile(r"(accurate|paper)/(?:data|raw|gifs|figures/panels|stats/[^/]+)/([^/]+)\.\w+")
_LOG_OF_RUN = re.compile(r"logs/(accurate|paper)/(?!collect/)[^/]+/([^/]+)\.log")
_OF_CONVERGENCE = re.compile(r"(?:logs/)?convergence/[^/]+/([^/]+)\.\w+")
_OF_SWEEP = re.compile(r"(?:logs/)?sweeps/([^/]+)/.+")
_CHUNK = re.compile(r"sweeps/[^/]+/chunks/(\d+)\.txt")


class Invalidation:
    """Works out what must go before `steps` run. Nothing on disk changes until `carry_out`."""

    def __init__(
        self,
        identities: Identities,
        ledger: Ledger,
        steps: list[Step],
        config_files: list[str],
        beside_jobs: bool = False,
    ) -> None:
        """If other jobs are running, as after a checkpoint, only what follows from the `steps` is looked at."""
        self.identities, self.ledger, self.steps, self.beside_jobs = identities, ledger, steps, beside_jobs
        self.plan = plan = identities.plan
        theirs = [path for path in plan.files_read() if not plan.origins.of_file(path)]
        self.inputs = {resolved(path) for path in (*theirs, *config_files)}
        self.notes: set[str] = set()
        listed = ledger.logs()
        earlier = ledger.names(unrecorded_results(ledger.results)) if listed is None else []
        self.logs = (listed or set()) | {name for name in earlier if name.startswith("logs/")}
        self.earlier = set(earlier) - self.logs
        self.outdated = self._outdated()

    def _is_input(self, name: str) -> bool:
        return resolved(self.ledger.results / name) in self.inputs

    def _is_unwanted(self, name: str) -> bool:
        """Whether it belongs to a scenario, study or sweep that the config does not have."""
        if found := _OF_RUN.fullmatch(name) or _LOG_OF_RUN.fullmatch(name):
            scenario = self.plan.config.scenarios.get(found[2])
            if Path(name).parent.name == "measures" and scenario and not scenario.measures:
                return True
            is_simulated = found[2] in self.plan.simulated
            return found.groups() not in self.plan.runs or (name.endswith(".frames") and not is_simulated)
        if found := _OF_CONVERGENCE.fullmatch(name):
            return found[1] not in self.plan.simulated
        if found := _OF_SWEEP.fullmatch(name):
            sweep, chunk = self.plan.sweeps.get(found[1]), _CHUNK.fullmatch(name)
            return sweep is None or (chunk is not None and int(chunk[1]) >= sweep.chunks)
        if name.startswith(("expectations.", "logs/expectations/")):
            return not self.plan.config.expect
        return name.startswith(("paper/", "logs/paper/")) and not self.plan.config.paper

    def _archives_of_other_physics(self) -> Iterator[str]:
        """The outdated archives of this run's simulations, even if the run stops at their raw frames."""
        for step in (step for step in self.steps if step.task.stage == "simulate"):
            study, _, frames = step.outputs[0].split("/")
            archive = archive_name((study, frames.removesuffix(".frames")))
            if (record := self.ledger.record(archive)) and record.identity != step.task.identity:
                yield archive

    def _outdated(self) -> set[str]:
        """The stale and the unwanted, and everything made from them, whether or not this run makes it again."""
        recorded = [name for name in self.ledger.recorded() if not name.startswith(f"{RETIRED}/")]
        pending = [name for step in self.steps if step.stale for name in step.outputs]
        pending += self._archives_of_other_physics()
        if not self.beside_jobs:
            pending += self.identities.superseded(self.ledger)
            pending += filter(self._is_unwanted, [*recorded, *self.earlier])
            pending += (name for name in self.earlier.difference(recorded) if not name.endswith((".nc", ".frames")))
        products: dict[str, list[str]] = defaultdict(list)
        for name in recorded:
            if record := self.ledger.record(name):
                pending += [name] if record.content == UNFINISHED and not self.beside_jobs else []
                products[name] += record.extras
                for source in record.inputs:
                    products[source].append(name)
        current = {name for step in self.steps if not step.stale for name in step.outputs}
        found = set()
        while pending:
            name = pending.pop()
            if name not in found and name not in current and not self._is_input(name):
                found.add(name)
                pending += products[name]
        return found

    def _is_known(self, name: str) -> bool:
        path = self.ledger.results / name
        if path.is_dir() or self._is_input(name):
            return False
        return bool(name in self.logs or name in self.earlier or self.ledger.record(name) or own_attrs(path))

    def refuse_foreign_files(self, names: list[str]) -> None:
        """Snakemake deletes a job's outputs and log before it starts the job."""
        if foreign_files := [name for name in names if self.ledger.exists(name) and not self._is_known(name)]:
            raise StorageError("\n".join(in_the_way(self.ledger.results / name) for name in foreign_files))

    def _is_replaceable(self, name: str) -> bool:
        return self.ledger.wrote(name) and not self._is_input(name)

    def _retire(self, name: str) -> Path:
        ledger, path = self.ledger, Path(RETIRED, name)
        numbered = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in count(2))
        # The plain name of an archive is where the next run looks for it.
        while ledger.exists(str(path)) and not (ledger.wrote(name) and self._is_replaceable(str(path))):
            path = next(numbered)
        record = ledger.record(name) if ledger.wrote(name) else None
        (ledger.results / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(ledger.results / name, ledger.results / path)
        ledger.forget(str(path))
        if record and record.content != UNFINISHED:
            ledger.write(str(path), record._replace(inputs={}))
        return ledger.results / path

    def _withdraw(self, name: str) -> None:
        """Delete what is cheap and certainly kgflow's, and retire the rest."""
        ledger, path = self.ledger, self.ledger.results / name
        record = ledger.record(name)
        if not (ledger.exists(name) and self._is_known(name)):
            pass
        elif record is None or record.content == UNFINISHED:
            self._retire(name)
            self.notes.add(f"Results without a record are kept in {ledger.results / RETIRED}, which may be deleted.")
        elif not ledger.wrote(name):
            self.notes.add(f"{path} has changed since kgflow wrote it, and is kept as {self._retire(name)}.")
            if name.endswith(".frames"):  # the checkpoint is a link to the same bytes
                drop_finished(checkpoint_folder(path))
        elif name.endswith(".nc"):
            place = self._retire(name)
            is_renamed = any(step.task.identity == record.identity for step in self.steps)
            if self._is_unwanted(name) and not is_renamed:
                self.notes.add(f"{path} is not in the config, and is kept as {place}.")
        else:
            path.unlink()
        ledger.forget(name)
        prune(path.parent, ledger.results)

    def carry_out(self, logs: list[str]) -> None:
        """`logs` are those that the run is about to write."""
        ledger = self.ledger
        for name in sorted(self.outdated):
            with writing(ledger.results / name):
                self._withdraw(name)
        for step in self.steps:  # an archive that came without its record gets one
            for name in step.outputs if step.task.simulated and not step.stale else ():
                if ledger.exists(name) and not ledger.record(name):
                    ledger.enter(name, step.task.identity, inputs={})
        unwanted = set(filter(self._is_unwanted, self.logs))
        for name in unwanted:
            with suppress(OSError):
                (ledger.results / name).unlink()
            prune((ledger.results / name).parent, ledger.results)
        ledger.write_logs((self.logs - unwanted) | set(logs))

    def drop_superseded(self) -> None:
        """After the run, deletes a retired archive whose scenario has a new one, or that was copied back."""
        self.ledger = ledger = Ledger(self.ledger.results)  # which has read nothing from before the run
        for run in self.plan.runs if (ledger.results / RETIRED).exists() else ():
            if not (ledger.exists(name := archive_name(run)) and (identity := identity_of(ledger, name))):
                continue
            copies = (own for own in archives_with(ledger, run[0], identity) if own.startswith(f"{RETIRED}/"))
            for old in {f"{RETIRED}/{name}", *copies}:
                if ledger.exists(old) and self._is_replaceable(old):
                    with suppress(OSError):
                        (ledger.results / old).unlink()
                        ledger.forget(old)
                        prune((ledger.results / old).parent, ledger.results)


def prune(folder: Path, results: Path) -> None:
    """Remove a folder that is left empty, and likewise its parents within the results."""
    with suppress(OSError):
        while folder != results:
            if [path.name for path in folder.iterdir()] == [".snakemake_timestamp"]:
                (folder / ".snakemake_timestamp").unlink()
            folder.rmdir()
            folder = folder.parent
