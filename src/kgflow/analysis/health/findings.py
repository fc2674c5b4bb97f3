"""What a health check returns."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar


class Finding(NamedTuple):
    check: str
    value: float
    limit: float
    status: str  # ok, warning or undefined
    advice: str


class CheckValue(NamedTuple):
    value: float
    field: str = ""  # the worst of several
    limit: float | None = None  # if it depends on the run


class Inapplicable(Exception):
    """Says why a check has no answer for this run."""


Subject = TypeVar("Subject")
Answer = TypeVar("Answer")


def answers(measure: Callable[[Subject], Answer], subjects: Iterable[Subject]) -> dict[Subject, Answer]:
    """The answers for those fields or axes that have one. If none has, it raises the first one's Inapplicable."""
    found, reasons = {}, []
    for subject in subjects:
        try:
            found[subject] = measure(subject)
        except Inapplicable as reason:
            reasons.append(reason)
    if not found:
        raise reasons[0]
    return found
