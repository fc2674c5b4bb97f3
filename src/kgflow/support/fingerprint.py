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


def digest(value: object) -> str:
    """Of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def file_digest(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:20]


def _source_of(module: str) -> Path | None:
    stem = PACKAGE.joinpath(*module.split(".")[1:])
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


@cache
def _imports(source: Path) -> frozenset[Path]:
    found = set()
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        found |= {_source_of(f"{module}.{name}") or _source_of(module) for name in re.findall(r"\w+", names)}
    return frozenset(path for path in found if path)


def sources(module: str) -> list[Path]:
    """A module's file, all of the package that it imports, and the data files beside them."""
    start = _source_of(module)
    found, pending = set(), [start] if start else []
    while pending:
        if (source := pending.pop()) not in found:
            found.add(source)
            pending += _imports(source)
    folders = {source.parent for source in found}
    data = {p for folder in folders for p in folder.iterdir() if p.suffix in (".csv", ".html", ".css", ".js")}
    return sorted(found | data)


@cache
def code_digest(module: str) -> str:
    return digest([file_digest(path) for path in sources(module)])
