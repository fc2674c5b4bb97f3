"""Small records by key, which many processes can add to at once.

Each process appends to a file of its own, which is safe on any shared file system. A line is
`key checksum JSON`; one cut short by a crash fails its checksum, and counts as missing.
"""

import json
import uuid
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from kgflow.support.files import writing


class RecordStore:
    def __init__(self, folder: Path) -> None:
        self.folder, self.own = folder, folder / f"{uuid.uuid4().hex}.jsonl"
        self.index = {key: (path, offset) for path in sorted(folder.glob("*.jsonl")) for key, offset in _scan(path)}

    def write(self, key: str, record: Mapping[str, Any]) -> None:
        text = json.dumps(record).encode()
        with writing(self.own):
            self.folder.mkdir(parents=True, exist_ok=True)
            with self.own.open("ab") as file:
                self.index[key] = self.own, file.tell()
                file.write(b"%s %08x %s\n" % (key.encode(), zlib.crc32(text), text))

    def read(self, key: str) -> dict[str, Any]:
        path, offset = self.index[key]
        with path.open("rb") as file:
            file.seek(offset)
            return json.loads(file.readline().split(b" ", 2)[2])


def _scan(path: Path) -> Iterator[tuple[str, int]]:
    offset = 0
    with path.open("rb") as file:
        for line in file:
            parts = line.rstrip(b"\n").split(b" ", 2)
            if len(parts) == 3 and parts[1] == b"%08x" % zlib.crc32(parts[2]):
                yield parts[0].decode(errors="replace"), offset
            offset += len(line)
