"""Digests that tell when settings, files or code have changed.

Neither Snakemake's `shell:` rules nor Numba's cache notice an edit to an imported module; these do.
"""

import hashlib
import json
import os
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^ *from (kgflow[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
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
def _modules() -> dict[str, Path]:
    """Each module's file, by its name. One walk is far quicker than a look at each name."""
    found = {}
    for folder, folders, files in os.walk(PACKAGE):
        folders[:] = [name for name in folders if name != "__pycache__"]
        package = ".".join(["kgflow", *Path(folder).relative_to(PACKAGE).parts])
        for name in (name for name in files if name.endswith(".py")):
            found[f"{package}.{name[:-3]}".removesuffix(".__init__")] = Path(folder, name)
    return found


@cache
def _imports(importer: str) -> frozenset[str]:
    modules, found = _modules(), set()
    for module, names in _IMPORT.findall(modules[importer].read_text(encoding="utf-8")):
        found |= {f"{module}.{name}" if f"{module}.{name}" in modules else module for name in re.findall(r"\w+", names)}
    return frozenset(found & modules.keys())


@cache
def _data_files(package: str) -> list[Path]:
    folder = PACKAGE.joinpath(*package.split(".")[1:])
    return [folder / name for name in sorted(os.listdir(folder)) if name.endswith((".csv", ".html", ".css", ".js"))]  # noqa: PTH208


def sources(module: str, without: tuple[str, ...] = ()) -> list[Path]:
    """A module's file, all of the package that it imports, and the data files beside them.

    `without` names modules or folders, such as `studies.paper`, whose imports are not followed either.
    """
    modules, left_out = _modules(), tuple(f"kgflow.{name}." for name in without)
    found, pending = set(), [module] if module in modules else []
    while pending:
        name = pending.pop()
        if name not in found and not f"{name}.".startswith(left_out):
            found.add(name)
            pending += _imports(name)
    packages = {name if modules[name].name == "__init__.py" else name.rpartition(".")[0] for name in found}
    return [
        *map(modules.__getitem__, sorted(found)),
        *(path for name in sorted(packages) for path in _data_files(name)),
    ]


@cache
def code_digest(module: str) -> str:
    """Changes with any edit at all. `code_digest.logic_digest` is the one that decides reruns."""
    return digest([source_digest(path) for path in sources(module)])
