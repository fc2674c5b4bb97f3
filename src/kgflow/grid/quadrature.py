"""An integral over part of a line, of a function that need not be periodic or vanish at the ends."""

import math
from typing import NamedTuple

import numpy as np

from kgflow.support.arrays import Array

_WIDTH = 1.8  # in steps: the smooth edge of the even rule is this wide, which it resolves to rounding
_ZONE = 26  # steps at each end, over which Gauss's rule hands over to the even one
_GAUSS_NODES = 72
_SPARE_NODES = 8


class Rule(NamedTuple):
    places: Array
    weights: Array


def _gauss(low: float, high: float, nodes: int) -> Rule:
    places, weights = np.polynomial.legendre.leggauss(nodes)
    return Rule(low + (high - low) * (places + 1) / 2, weights * (high - low) / 2)


def even_places(low: float, high: float, origin: float, step: float) -> Array:
    """The points origin + n·step that lie from `low` to `high`."""
    return origin + step * np.arange(np.ceil((low - origin) / step), np.floor((high - origin) / step) + 1)


def sparing_rule(low: float, high: float, origin: float, step: float) -> Rule:
    """As accurate as `span_rule`, with the fewest places. On a short span that is Gauss's rule alone."""
    steps = (high - low) / step
    nodes = math.ceil(math.pi / 2 * steps) + _SPARE_NODES  # for every wave that the even rule integrates
    return _gauss(low, high, nodes) if nodes < steps + 2 * _GAUSS_NODES else span_rule(low, high, origin, step)


def span_rule(low: float, high: float, origin: float, step: float) -> Rule:
    """The `even_places`, and more near the ends. It is as accurate as a plain sum is for a periodic function."""
    from scipy.special import ndtr

    zone = _ZONE * step
    if high - low < 2 * zone:
        return _gauss(low, high, 2 * _GAUSS_NODES)
    even = even_places(low, high, origin, step)
    left, right = _gauss(low, low + zone, _GAUSS_NODES), _gauss(high - zone, high, _GAUSS_NODES)

    def even_share(places: Array) -> Array:
        depth = np.minimum(places - low, high - places)
        return ndtr((depth - zone / 2) / (_WIDTH * step))

    at_ends = [rule.weights * (1 - even_share(rule.places)) for rule in (left, right)]
    return Rule(np.concatenate([even, left.places, right.places]), np.concatenate([step * even_share(even), *at_ends]))
