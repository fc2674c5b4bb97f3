"""What a start is, and what it is built from."""

from collections.abc import Callable
from typing import NamedTuple

from kgflow.config.scenario import Scenario
from kgflow.physics.potentials import Potential
from kgflow.physics.solitons import State
from kgflow.support.arrays import Array

Start = Callable[[Array], State]


class Setting(NamedTuple):
    scenario: Scenario
    potential: Potential
    relax: bool = True  # if not, kinks between equal vacua are simply added up
