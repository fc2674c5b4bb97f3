"""The files that a config reads, and which of them are its own results."""

import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from kgflow.config.initial.types import FileInitial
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


def file_read_by(scenario: Scenario | StoredScenario) -> str | None:
    """The file that a scenario imports or starts from."""
    if isinstance(scenario, StoredScenario):
        return scenario.file
    return scenario.initial.path if isinstance(scenario.initial, FileInitial) else None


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

    def of_file(self, path: str | None) -> RunKey | None:
        if path is None:
            return None
        if not self._runs:
            for name in self.config.scenarios:
                self._runs |= {resolved(archive): run for run, archive in self._archives(name).items()}
        return self._runs.get(resolved(path))

    def of_scenario(self, name: str) -> RunKey | None:
        return self.of_file(file_read_by(self.config.scenarios[name]))

    def chain(self, name: str) -> list[str]:
        """The scenario and those whose results it needs, up to the first repeat."""
        names = [name]
        while (origin := self.of_scenario(names[-1])) and len(names) == len(set(names)):
            names.append(origin[1])
        return names

    def _is_remade(self, path: str) -> bool:
        """Whether it is a result other than an archive. Runs replace and remove those."""
        ledger = Ledger(resolved(self.results))
        name = ledger.name(resolved(path))
        return name is not None and not name.endswith(".nc") and ledger.record(name) is not None and ledger.wrote(name)

    def fault(self, name: str) -> Fault | None:
        """Why the scenario may not read the file that it names."""
        scenario = self.config.scenarios[name]
        if (path := file_read_by(scenario)) is None:
            return None
        keys = ("scenarios", name, *(["file"] if isinstance(scenario, StoredScenario) else ["initial", "path"]))
        remedy = "copy the file out of the results folder and name the copy"
        chain = self.chain(name)
        if chain[1:] == [name] or any(_is_same_file(path, own) for own in self._archives(name).values()):
            message = f"{path} is this scenario's own result, which a run replaces; {remedy}, or rename the scenario."
        elif name in chain[1:]:
            message = f"these scenarios need each other's results in a circle: {' → '.join(chain)}; {remedy}."
        elif self._is_remade(path):
            message = f"{path} is a file that a run replaces; {remedy}."
        else:
            return None
        return Fault(keys, message)
