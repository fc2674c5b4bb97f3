"""The errors that a user can mend. Each names the place, the cause and the remedy."""

from collections.abc import Iterable
from typing import NamedTuple

KeyPath = tuple[str | int, ...]


class KgflowError(Exception):
    """Shown as a message, never as a traceback."""


class SimulationError(KgflowError):
    """A run could not be finished."""


class StorageError(KgflowError):
    """A file could not be read or written."""


class InputChanged(KgflowError):
    """A file changed under a job. It is no fault of the config, so a sweep does not record it as a failed run."""


class KgflowWarning(UserWarning):
    """The work goes on, but its user should know something, such as that a column of a file was ignored."""


class Fault(NamedTuple):
    """One mistake in a config: the keys that lead to it, what to say, and its `file:line` if known."""

    path: KeyPath
    message: str
    place: str = ""

    def __str__(self) -> str:
        where = f"{self.place} {'.'.join(map(str, self.path))}".strip()
        return f"{where}: {self.message}" if where else self.message


class ConfigError(KgflowError, ValueError):
    """Bad input. `faults` holds every mistake found."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        shown = [str(fault) for fault in self.faults[:50]]
        return "\n".join(shown + [f"... and {len(self.faults) - 50} more."] * (len(self.faults) > 50))

    @classmethod
    def at(cls, keys: str, message: str) -> "ConfigError":
        """One fault at dotted `keys`."""
        return cls([Fault(tuple(keys.split(".")) if keys else (), message)])

    @classmethod
    def in_file(cls, place: object, message: str) -> "ConfigError":
        return cls([Fault((), message, str(place))])

    def under(self, *keys: str | int) -> list[Fault]:
        """The same faults, seen from an enclosing section."""
        return [fault._replace(path=(*keys, *fault.path)) for fault in self.faults]
