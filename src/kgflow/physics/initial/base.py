"""What an initial condition is, and what it is built from."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from kgflow.config.initial.base import InitialCondition
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError, Fault
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.physics.model.potential import Potential
from kgflow.physics.model.solitons import State
from kgflow.support.arrays import Array

# From the coordinates to φ and π. Each has a first axis for the fields, unless there is only one field.
InitialData = Callable[..., State]


class Setting(NamedTuple):
    scenario: Scenario
    potential: Potential
    builders: Mapping[str, Callable[[Any, "Setting"], InitialData]]  # by type, for a type that is made of others
    relax: bool = True  # if not, kinks between equal vacua are simply added up

    @property
    def one_field_potential(self) -> OneFieldPotential:
        return self.potential.one_field

    def build(self, item: InitialCondition) -> InitialData:
        return self.builders[item.type](item, self)


def state_of(initial_data: InitialData, *coordinates: Array) -> Array:
    """(2, fields, …), however many fields there are."""
    return np.reshape(initial_data(*coordinates), (2, -1, *np.broadcast_shapes(*map(np.shape, coordinates))))


def as_initial_data(state: Array) -> State:
    """From (2, fields, …)."""
    phi, pi = state[:, 0] if state.shape[1] == 1 else state
    return phi, pi


@contextmanager
def as_item(number: int) -> Iterator[None]:
    """Places the faults of an initial condition that is built within it at that item of `solitons`."""
    try:
        yield
    except ConfigError as error:
        raise ConfigError(
            Fault(("initial", "items", number, *fault.path[1:]), fault.message)
            if fault.path[:1] == ("initial",)
            else fault
            for fault in error.faults
        ) from None
