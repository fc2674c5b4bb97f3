"""The files that a config reads, and which of them are its own results."""

import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from kgflow.config.root import Config
from kgflow.config.scenario import Scenario, StoredScenario
from kgflow.errors import Fault
from kgflow.pipeline.freshness.records import Ledger

RunKey = tuple[str, str]  # a study and a scenario


def archive_name(run: RunKey) -> str:
    return "{}/data/{}.nc".format(*run)


def last_file(folder: str) -> str:
    """The last result of `sweeps/NAME`, which lists its figures, or of `convergence`."""
    return "convergence/convergence.png" if folder == "convergence" else f"{folder}/figures.txt"


def files_read_by(scenario: Scenario | StoredScenario) -> list[str]:
    """The files that a scenario imports or starts from."""
    return [scenario.file] if isinstance(scenario, StoredScenario) else scenario.initial.paths


def _is_same_file(first: str | Path, second: str | Path) -> bool:
    with suppress(OSError, ValueError):
        return Path(first).samefile(second)
    return False


def resolved(path: str | Path) -> str:
    """The path with every link followed, whether or not the file exists."""
    with suppress(ValueError):  # a name that no file can have
        return os.path.realpath(path)
    return str(path)


class Origins:
    """Finds the run whose result a path names."""

    def __init__(self, config: Config, results: Path, awaited: Collection[str] = ()) -> None:
        """The `awaited` files are not read, since a rule may be about to make them."""
        self.config, self.results, self.awaited = config, results, awaited
        self._runs: dict[str, RunKey] = {}

    def _archives(self, name: str) -> dict[RunKey, Path]:
        return {(study, name): self.results / archive_name((study, name)) for study in self.config.studies_of(name)}

    def of_file(self, path: str) -> RunKey | None:
        if not self._runs:
            for name in self.config.scenarios:
                self._runs |= {resolved(archive): run for run, archive in self._archives(name).items()}
        return self._runs.get(resolved(path))

    def of_scenario(self, name: str) -> list[RunKey]:
        return [origin for path in files_read_by(self.config.scenarios[name]) if (origin := self.of_file(path))]

    def chain(self, name: str) -> list[str]:
        """The scenario and all whose results it needs. It comes again only if it needs its own."""
        names = [name]
        for place, reader in enumerate(names):
            needed = (
                dict.fromkeys(origin[1] for origin in self.of_scenario(reader)) if reader not in names[:place] else ()
            )
            names += [own for own in needed if own not in names[1:]]
        return names

    def _is_remade(self, path: str) -> bool:
        """Whether it is a result other than an archive. Runs replace and remove those."""
        ledger = Ledger(resolved(self.results))
        name = ledger.name(resolved(path))
        return name is not None and not name.endswith(".nc") and ledger.record(name) is not None and ledger.wrote(name)

    def _why_not(self, name: str, path: str) -> str | None:
        remedy, origin = "copy the file out of the results folder and name the copy", self.of_file(path)
        if (origin and origin[1] == name) or any(_is_same_file(path, own) for own in self._archives(name).values()):
            return f"{path} is this scenario's own result, which a run replaces; {remedy}, or rename the scenario."
        if origin and name in (chain := self.chain(origin[1])):
            circle = " → ".join([name, *chain[: chain.index(name) + 1]])
            return f"these scenarios need each other's results in a circle: {circle}; {remedy}."
        return f"{path} is a file that a run replaces; {remedy}." if self._is_remade(path) else None

    def fault(self, name: str) -> Fault | None:
        """Why the scenario may not read a file that it names."""
        scenario = self.config.scenarios[name]
        if isinstance(scenario, StoredScenario):
            keys: tuple[str, ...] = ("file",)
        else:
            keys = ("initial", "path" if scenario.initial.type == "file" else "items")
        reasons = (self._why_not(name, path) for path in files_read_by(scenario))
        return next((Fault(("scenarios", name, *keys), reason) for reason in reasons if reason), None)
