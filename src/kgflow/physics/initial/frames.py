"""Where a 1D profile lies in 2D or 3D, from its `direction` and `centre` or their defaults."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kgflow.config.initial.bounce import Bounce
from kgflow.config.initial.placement import Placed
from kgflow.config.initial.static import StaticInitial
from kgflow.config.initial.types import FileInitial, Gaussian
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.formulas.names import COORDINATES
from kgflow.formulas.parser import parse
from kgflow.formulas.tree import FormulaError, variables
from kgflow.physics.initial.base import Setting
from kgflow.physics.model.terms import complex_names, drives_of
from kgflow.support.arrays import Array


class Frame(NamedTuple):
    """A round shape is a function of the distance from `centre`, and any other of that along `direction`."""

    direction: tuple[float, ...]  # of length 1
    centre: tuple[float, ...]
    is_round: bool = False
    is_localised: bool = False  # round, but its velocity is along `direction` and not outward
    name: str = "x"  # of the distance, in a static initial condition's guess

    @property
    def axis(self) -> int | None:
        """The axis whose coordinate is the distance, if there is one."""
        is_plain = not self.is_round and not any(self.centre) and 1.0 in self.direction
        return self.direction.index(1.0) if is_plain else None

    def along(self, coordinates: Sequence[Array]) -> Array:
        terms = zip(self.direction, coordinates, self.centre, strict=True)
        return np.asarray(sum(share * (x - origin) for share, x, origin in terms if share))

    def radius(self, coordinates: Sequence[Array]) -> Array:
        return np.sqrt(sum((x - origin) ** 2 for x, origin in zip(coordinates, self.centre, strict=True)))

    def distance(self, coordinates: Sequence[Array] | Array) -> Array:
        return self.radius(list(coordinates)) if self.is_round else self.along(list(coordinates))


def _unit(direction: Sequence[float] | str, names: Sequence[str]) -> tuple[float, ...]:
    vector = np.array([name == direction for name in names] if isinstance(direction, str) else direction, dtype=float)
    vector /= np.abs(vector).max()
    return tuple((vector / np.linalg.norm(vector)).tolist())


def _coordinate_of_guess(item: StaticInitial, scenario: Scenario, keys: str) -> str:
    names, used = {*scenario.grid.coordinates, "r"} - scenario.numbers().keys(), set()
    others = (*scenario.numbers(), *complex_names(scenario, with_fields=False))
    for field in scenario.declared_fields:
        try:
            used |= variables(parse(item.formula(field), (*sorted(names), *others))) & names
        except FormulaError as error:
            raise ConfigError.at(f"{keys}.{field}", str(error)) from None
    if len(used) > 1:
        raise ConfigError.at(
            keys,
            f"the guess uses {' and '.join(sorted(used))}, and a static solution in 2D or 3D varies in one way only; "
            "write it in `r`, the distance from `centre`, or in `x`, that along `direction`.",
        )
    return used.pop() if used else "x"


def frame_of(item: Any, scenario: Scenario, keys: str, is_radial: bool = False) -> Frame | None:
    """The frame, or None for an initial condition in the domain's own coordinates.

    `is_radial` says that a file holds a radial profile.
    """
    if not item.is_profile:
        return None
    names = scenario.grid.coordinates
    if len(names) == 1 or not isinstance(item, Placed):
        return Frame((1.0, *[0.0] * (len(names) - 1)), (0.0,) * len(names))
    centre = tuple(item.centre or (0.0,) * len(names))
    direction = _unit(item.direction or "x", names)
    if isinstance(item, FileInitial):
        return Frame(direction, centre, is_round=is_radial or bool(item.centre and not item.direction))
    if isinstance(item, StaticInitial):
        name = _coordinate_of_guess(item, scenario, keys)
        if name == "r":
            return Frame(direction, centre, is_round=True, is_localised=True)
        if item.centre and not item.direction:
            raise ConfigError.at(f"{keys}.centre", "a round solution's guess is a formula in `r`; write it so.")
        return Frame(_unit(item.direction or name, names), centre, name=name)
    if isinstance(item, Gaussian) and item.centre and item.position and not item.direction:
        return Frame(direction, centre, is_round=True)
    if isinstance(item, Gaussian) and (item.centre or not item.direction):
        middle = np.array(centre) + item.position * np.array(direction)
        return Frame(direction, tuple(middle.tolist()), is_round=True, is_localised=True)
    return Frame(direction, centre, is_round=bool(item.centre and not item.direction))


def refuse_if_not_static_there(frame: Frame, setting: Setting, keys: str) -> None:
    used = (setting.potential.height.variables | drives_of(setting.scenario).variables) & set(COORDINATES)
    is_along_axis = frame.axis is not None and COORDINATES[frame.axis] == frame.name
    if setting.scenario.grid.is_lattice and frame.axis is None:
        raise ConfigError.at(
            keys,
            "a lattice has no round or tilted static solution of the continuum's; let it vary along one axis, "
            "or use a `formula`, with damping to let it settle.",
        )
    if others := used - ({frame.name} if is_along_axis else set()):
        raise ConfigError.at(
            keys,
            f"V or the drive depends on {min(others)}, so no solution of this shape is static; "
            "use a `formula`, with damping to let it settle.",
        )


def centres_of(scenario: Scenario) -> list[tuple[float, ...]]:
    """A point on each of the initial condition's placed shapes."""
    found = []
    for item in scenario.initial.parts:
        if frame := frame_of(item, scenario, "initial"):
            offset = 0.0 if frame.is_round else max(item.positions, default=0.0)
            found.append(tuple((np.array(frame.centre) + offset * np.array(frame.direction)).tolist()))
        elif isinstance(item, Bounce):
            found.append(tuple(item.centre or (0.0,) * len(scenario.grid.axes)))
    return found
