"""The ways in which a ring's ends can be joined."""

from typing import Any, NamedTuple

import numpy as np

from kgflow.physics.model.one_field import Potential
from kgflow.support.arrays import Array


class Wrap(NamedTuple):
    """φ(x + L) = sign·φ(x) + shift."""

    sign: int
    shift: float

    def across(self, phi: Any) -> Any:
        return self.sign * phi + self.shift


PERIODIC, ANTIPERIODIC = Wrap(1, 0.0), Wrap(-1, 0.0)


class Loop(NamedTuple):
    """A ring, apart from any grid on it."""

    length: float
    wrap: Wrap

    def fold(self, x: Array, first: float) -> tuple[Array, Array, Array]:
        """(place, sign, offset), such that φ(x) = sign·φ(place) + offset and `place` is in the turn from `first`."""
        turns = np.floor((x - first) / self.length)
        return x - turns * self.length, np.where(turns % 2, self.wrap.sign, 1.0), turns * self.wrap.shift


def exact_wrap(potential: Potential, left: float, right: float, boundary: str) -> Wrap | None:
    """The symmetry of V that takes the vacuum `left` to `right`: `boundary` if that is one, else a shift if any."""
    reach = max(abs(left), abs(right), 1e-3)
    mirrored = abs(left + right) <= 1e-9 * reach and potential.is_symmetric(-1, 0.0, reach)
    if mirrored and boundary == "antiperiodic":
        return ANTIPERIODIC
    if potential.is_symmetric(1, right - left, reach) or left == right:
        return Wrap(1, right - left)
    return ANTIPERIODIC if mirrored else None
