"""Archives and raw frames say in their own attributes what they were made from."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kgflow.errors import StorageError
from kgflow.pipeline.freshness.records import UNFINISHED, Identity, Ledger

RETIRED = "retired"  # the folder of results that are out of date, but too costly or too uncertain to delete


def own_attrs(path: Path) -> dict[str, Any] | None:
    """A file's attributes. None unless it is an archive or raw frames of kgflow's."""
    try:
        if path.suffix == ".frames":
            from kgflow.storage.frames import FrameReader

            return FrameReader(path).attrs
        if path.suffix == ".nc":
            from kgflow.storage.netcdf import open_archive

            with open_archive(path) as archive:
                return dict(archive.attrs) if archive.own else None
    except StorageError:
        pass
    return None


def _reads_whole(path: Path) -> bool:
    from kgflow.storage.netcdf import open_archive

    try:
        with open_archive(path) as archive:
            return all(archive.blocks(archive.names))
    except StorageError:
        return False


def is_edited(ledger: Ledger, name: str) -> bool:
    return ledger.exists(name) and ledger.record(name) is not None and not ledger.wrote(name)


def identity_of(ledger: Ledger, name: str) -> Identity | None:
    """The identity of an existing file: from its record, or from its attributes if it has none or was edited."""
    path, record = ledger.results / name, ledger.record(name)
    if record and ledger.wrote(name):
        return record.identity if record.content != UNFINISHED else None
    if record and not (path.suffix == ".nc" and _reads_whole(path)):
        return None
    words = str((own_attrs(path) or {}).get("identity", "")).split()
    return Identity(*words) if len(words) == 2 else None


def archives_with(ledger: Ledger, study: str, identity: Identity) -> Iterator[str]:
    """The names of a study's archives, retired or not, that have this identity and are as kgflow wrote them."""
    for folder in (f"{RETIRED}/{study}/data", f"{study}/data"):
        for name in ledger.names(sorted((ledger.results / folder).glob("*.nc"))):
            record = ledger.record(name)
            if record and record.identity == identity and record.content == ledger.mark(name):
                yield name
