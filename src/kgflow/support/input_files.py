"""The content of input files, which may change at any time. A job reads only the content that its identity names."""

from collections.abc import Mapping
from functools import lru_cache

from kgflow.errors import InputChanged
from kgflow.support.fingerprint import file_digest, file_version

MISSING = "missing"
_expected: dict[str, str] = {}  # digests, by path


@lru_cache(maxsize=1024)
def _digest_of_version(path: str, version: tuple[int, ...]) -> str:
    return file_digest(path)


def current_digest(path: str) -> str:
    """Each version of a file is read once."""
    try:
        return _digest_of_version(path, file_version(path))
    except OSError:
        return MISSING


def expect_contents(digests: Mapping[str, str]) -> None:
    """For the rest of this job, these files must have these digests whenever they are read."""
    _expected.update(digests)


def require_expected_content(path: str) -> None:
    if path in _expected and current_digest(path) != _expected[path]:
        raise InputChanged(f"{path}: it has changed since this job was planned; run again.")
