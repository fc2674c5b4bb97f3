"""What a start is, and what it is built from."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kgflow.config.scenario import Scenario
from kgflow.physics.landscape import Landscape
from kgflow.physics.potentials import Potential
from kgflow.physics.solitons import State
from kgflow.support.arrays import Array

# From the coordinates to φ and π. Each has a first axis for the fields, unless there is only one field.
Start = Callable[..., State]


class Setting(NamedTuple):
    scenario: Scenario
    landscape: Landscape
    relax: bool = True  # if not, kinks between equal vacua are simply added up

    @property
    def potential(self) -> Potential:
        return self.landscape.potential


def state_of(start: Start, *coordinates: Array) -> Array:
    """(2, fields, …), however many fields there are."""
    return np.reshape(start(*coordinates), (2, -1, *np.broadcast_shapes(*map(np.shape, coordinates))))


def start_of_field(start: Start, index: int) -> Start:
    def alone(*coordinates: Array) -> State:
        phi, pi = state_of(start, *coordinates)[:, index]
        return phi, pi

    return alone
