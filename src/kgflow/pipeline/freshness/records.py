"""What each result was made from, kept in `kgflow_records/` beside the results so that it travels with them."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from kgflow.support.files import write_text, writing
from kgflow.support.fingerprint import content_mark

UNFINISHED = "unfinished"  # the content of a file that a job has set out to write


class Identity(NamedTuple):
    """Digests of a job's share of the config, with the files that it names, and of the job's code."""

    settings: str
    code: str


class Record(NamedTuple):
    identity: Identity
    content: str  # the file's own mark
    inputs: dict[str, str]  # the marks of the results that it was made from, in order
    extras: list[str]  # what its job wrote besides its declared outputs


class Ledger:
    """The records of one results folder. A result's name is its path within that folder."""

    def __init__(self, results: str | Path) -> None:
        self.results = Path(results)
        self.folder = self.results / "kgflow_records"
        self._prefix = os.path.join(os.path.abspath(results), "")  # noqa: PTH100, PTH118 (follows no link)
        self._marks: dict[str, str | None] = {}
        self._records: dict[str, Record | None] = {}

    def name(self, path: str | Path) -> str | None:
        """A result's name, or None for a path outside the results folder."""
        whole = os.path.abspath(path)  # noqa: PTH100
        return whole.removeprefix(self._prefix) if whole.startswith(self._prefix) else None

    def names(self, paths: Iterable[str | Path]) -> list[str]:
        return [name for path in paths if (name := self.name(path))]

    def exists(self, name: str) -> bool:
        return os.path.lexists(self._prefix + name)

    def mark(self, name: str) -> str | None:
        """The content mark of the file as it is on disk, or None if there is none to read."""
        if name not in self._marks:
            try:
                self._marks[name] = content_mark(self._prefix + name)
            except OSError:
                self._marks[name] = None
        return self._marks[name]

    def record(self, name: str) -> Record | None:
        if name not in self._records:
            try:
                identity, *rest = json.loads((self.folder / f"{name}.json").read_bytes())["kgflow"]
                self._records[name] = Record(Identity(*identity), *rest)
            except OSError:
                self._records[name] = None
            except (ValueError, KeyError, TypeError):  # damaged, so it vouches for nothing
                self._records[name] = Record(Identity("", ""), "", {}, [])
        return self._records[name]

    def recorded(self) -> Iterator[str]:
        """The name of every result that has a record."""
        for path in self.folder.rglob("*.*.json"):
            yield path.relative_to(self.folder).as_posix().removesuffix(".json")

    def wrote(self, name: str) -> bool:
        """Whether the file is just as a job left it."""
        record = self.record(name)
        return record is not None and record.content in (UNFINISHED, self.mark(name))

    def input_marks(self, paths: Iterable[str | Path]) -> dict[str, str]:
        """The marks of those inputs that are results. One that was deleted counts as it was."""
        records = {name: self.record(name) for name in self.names(paths)}
        return {name: self.mark(name) or record.content for name, record in records.items() if record}

    def write(self, name: str, record: Record) -> None:
        """A record is not forced to disk: one that is lost in a crash costs one rerun."""
        path = self.folder / f"{name}.json"
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps({"kgflow": record}), encoding="ascii")
        self._records[name] = record

    def claim(self, names: Iterable[str], identity: Identity) -> None:
        """Call before writing, so that a killed job's files are known as kgflow's, and as unfinished."""
        for name in names:
            self.write(name, Record(identity, UNFINISHED, {}, []))

    def enter(self, name: str, identity: Identity, inputs: dict[str, str], extras: Iterable[str] = ()) -> None:
        self._marks.pop(name, None)
        self.write(name, Record(identity, self.mark(name) or UNFINISHED, inputs, list(extras)))

    def forget(self, name: str) -> None:
        with suppress(OSError):
            (self.folder / f"{name}.json").unlink()
        self._records.pop(name, None)
        self._marks.pop(name, None)

    # Snakemake deletes a job's log before the job can claim it, so the run lists its logs beforehand.

    def logs(self) -> set[str] | None:
        """The listed logs, or None if no run has kept records here."""
        try:
            return set((self.folder / "logs.txt").read_text(encoding="utf-8").splitlines())
        except OSError:
            return None

    def write_logs(self, names: set[str]) -> None:
        write_text(self.folder / "logs.txt", "".join(f"{name}\n" for name in sorted(names)))
