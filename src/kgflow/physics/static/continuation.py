"""Static solutions that lie along a soft motion of the guess, such as a kink's slide or a bubble's swelling.

Such a path is curved, so Newton's straight steps leave it; and from the tail of a force they run away. Here the field
is held at stations along it, until the force that holds it changes sign.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from kgflow.physics.static.curve import Curve
from kgflow.physics.static.domain import FieldShape
from kgflow.physics.static.newton import FIRM, Attempt, Displacement, Search, iterate
from kgflow.physics.static.seeds import as_seed

_STATIONS = 8  # each way
_SWELLING = 1.3  # from one station to the next
_ROUNDING = 1e-12  # an imbalance whose sign means nothing


class ContinuationPath(NamedTuple):
    """`move` takes a field some stations along. The last of the `held` motions is the path's own."""

    move: Callable[[Curve, float], FieldShape]
    held: Sequence[Displacement]


class _Lost(Exception):
    """The field cannot be held there."""


def sliding(search: Search, width: float) -> ContinuationPath:
    def move(curve: Curve, stations: float) -> FieldShape:
        return lambda x: search.domain.continued(curve)(x - stations * width / 2)

    return ContinuationPath(move, [np.ones_like])


def swelling(search: Search, centre: float, also_held: Sequence[Displacement]) -> ContinuationPath:
    def move(curve: Curve, stations: float) -> FieldShape:
        return lambda x: curve(centre + (x - centre) / _SWELLING**stations)

    return ContinuationPath(move, [*also_held, lambda x: np.clip(x, search.domain.low, search.domain.high) - centre])


def _held_at(search: Search, curve: Curve, path: ContinuationPath, stations: float) -> Attempt:
    attempt = iterate(search, as_seed(search, path.move(curve, stations)), FIRM, path.held, most_steps=25)
    if not attempt.converged:
        raise _Lost
    return attempt


def _between(search: Search, last: Attempt, path: ContinuationPath, stations: float) -> Attempt:
    from scipy.optimize import brentq

    def push(share: float) -> float:
        return _held_at(search, last.curve, path, share * stations).push

    return _held_at(search, last.curve, path, stations * brentq(push, 0, 1, xtol=1e-11, maxiter=30, disp=False))


def balance_along(search: Search, curve: Curve, path: ContinuationPath) -> Attempt | None:
    """The nearest place, if any, at which no force is needed."""
    try:
        origin = _held_at(search, curve, path, 0)
        furthest = {1: origin, -1: origin}
    except _Lost:
        origin, furthest = None, {}
    for count, way in product(range(1, _STATIONS + 1), (-1, 1)):
        last = furthest.get(way)
        if origin and not last:
            continue
        try:
            # A guess that is far too wide cannot be held where it is, but may be further along.
            here = _held_at(search, last.curve, path, way) if last else _held_at(search, curve, path, way * count)
            if last and last.push * here.push < 0 and max(last.imbalance, here.imbalance) > _ROUNDING:
                return _between(search, last, path, way)
            furthest[way] = here
        except (_Lost, ValueError):  # brentq's, if the sign was rounding
            furthest.pop(way, None)
    return None
