"""Digests that tell when settings, files or code have changed.

Neither Snakemake's `shell:` rules nor Numba's cache notice an edit to an imported module; these do.
"""

import hashlib
import json
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from (kgflow[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PIECES, _PIECE_BYTES = 64, 2**14


def digest(value: object) -> str:
    """The digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def file_digest(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:20]


def file_version(path: str | Path) -> tuple[int, ...]:
    """Changes whenever the file does, even if its date is put back."""
    status = Path(path).stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def content_mark(path: str | Path) -> str:
    """Tells a result from its other versions at a bounded cost: a file over 1 MiB is read at 64 places."""
    with Path(path).open("rb") as file:
        size = file.seek(0, 2)
        if size <= _PIECES * _PIECE_BYTES:
            return file_digest(path)
        found = hashlib.sha256(str(size).encode())
        for piece in range(_PIECES):
            file.seek((size - _PIECE_BYTES) * piece // (_PIECES - 1))
            found.update(file.read(_PIECE_BYTES))
    return found.hexdigest()[:20]


@cache
def source_digest(path: Path) -> str:
    """The digest of a file of the package, which does not change while it runs."""
    return file_digest(path)


@cache
def _source_of(module: str) -> Path | None:
    stem = PACKAGE.joinpath(*module.split(".")[1:])
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


@cache
def _imports(source: Path) -> frozenset[Path]:
    found = set()
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        found |= {_source_of(f"{module}.{name}") or _source_of(module) for name in re.findall(r"\w+", names)}
    return frozenset(path for path in found if path)


@cache
def _data_files(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.suffix in (".csv", ".html", ".css", ".js")]


@cache
def _is_within(source: Path, modules: tuple[str, ...]) -> bool:
    name = ".".join(source.relative_to(PACKAGE).with_suffix("").parts)
    return any(f"{name}.".startswith(f"{module}.") for module in modules)


def sources(module: str, without: tuple[str, ...] = ()) -> list[Path]:
    """A module's file, all of the package that it imports, and the data files beside them.

    `without` names modules or folders, such as `studies.paper`, whose imports are not followed either.
    """
    start = _source_of(module)
    found, pending = set(), [start] if start else []
    while pending:
        source = pending.pop()
        if source not in found and not _is_within(source, without):
            found.add(source)
            pending += _imports(source)
    data = {path for source in found for path in _data_files(source.parent)}
    return sorted(found | data)


@cache
def code_digest(module: str) -> str:
    """Changes with any edit at all. `code_digest.logic_digest` is the one that decides reruns."""
    return digest([source_digest(path) for path in sources(module)])
