"""Finished members, kept so that no member is ever computed twice.

Each process appends to a file of its own, which is safe on any shared file system. A line is
`key checksum JSON`; one cut short by a crash fails its checksum, and that member is computed again.
"""

import json
import uuid
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from kgflow.config.sweep import Sweep, with_values
from kgflow.support.files import writing
from kgflow.support.fingerprint import code_digest, digest, file_digest

Values = Mapping[str, float]


class MemberStore:
    def __init__(self, root: Path, base: Mapping[str, Any], varied: list[str]) -> None:
        self.base = base
        start_file = base["initial"].get("path")
        # Other settings, start files or code have another folder.
        shared = [with_values(base, dict.fromkeys(varied)), start_file and file_digest(start_file)]
        self.folder = root / digest([*shared, code_digest("kgflow.studies.sweeps.member")])
        self.own = self.folder / f"{uuid.uuid4().hex}.jsonl"
        self.index = {
            key: (path, offset) for path in sorted(self.folder.glob("*.jsonl")) for key, offset in _scan(path)
        }

    def __contains__(self, values: Values) -> bool:
        return digest(values) in self.index

    def compute(self, values: Values) -> dict[str, Any]:
        from kgflow.studies.sweeps.member import run_member

        record = run_member(self.base, values)
        key, text = digest(values), json.dumps(record).encode()
        with writing(self.own):
            self.folder.mkdir(parents=True, exist_ok=True)
            with self.own.open("ab") as file:
                self.index[key] = self.own, file.tell()
                file.write(b"%s %08x %s\n" % (key.encode(), zlib.crc32(text), text))
        return record

    def get(self, values: Values) -> dict[str, Any]:
        """The member's record, computed now if it is missing."""
        if values not in self:
            return self.compute(values)
        path, offset = self.index[digest(values)]
        with path.open("rb") as file:
            file.seek(offset)
            return json.loads(file.readline().split(b" ", 2)[2])


def open_sweep(definition: Path) -> tuple[Sweep, MemberStore]:
    """The sweep that a sweep.json defines, and the store beside it."""
    data = json.loads(definition.read_text(encoding="utf-8"))
    sweep = Sweep.model_validate(data["sweep"])
    return sweep, MemberStore(definition.with_name("members"), data["base"], list(sweep.vary))


def _scan(path: Path) -> Iterator[tuple[str, int]]:
    offset = 0
    with path.open("rb") as file:
        for line in file:
            parts = line.rstrip(b"\n").split(b" ", 2)
            if len(parts) == 3 and parts[1] == b"%08x" % zlib.crc32(parts[2]):
                yield parts[0].decode(errors="replace"), offset
            offset += len(line)
