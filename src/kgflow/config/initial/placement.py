"""The keys that place a 1D profile in 2D or 3D."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator

from kgflow.config.initial.base import InitialCondition
from kgflow.config.values import Number, key, to_keyword
from kgflow.errors import Fault, KeyPath
from kgflow.formulas.names import COORDINATES


def _as_vector(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        raise ValueError("a list with a number for each axis is needed here; write it as [1, 0].")
    return value


def _axis_or_vector(value: Any) -> Any:
    return to_keyword(value) if to_keyword(value) in COORDINATES else _as_vector(value)


Vector = Annotated[tuple[Number, ...], BeforeValidator(_as_vector)]
Direction = Annotated[tuple[Number, ...] | str, BeforeValidator(_axis_or_vector)]


class Placed(InitialCondition):
    """A 1D profile, which a 2D or 3D grid extends as a plane or about a centre."""

    direction: Direction | None = key(None, "In 2D or 3D: the axis, or a vector, along which it varies or moves.")
    centre: Vector | None = key(None, "In 2D or 3D: the centre of a circular or spherical shape.")


def placement_faults(initial: Any, coordinates: Sequence[str], path: KeyPath = ()) -> Iterator[Fault]:
    for name in ("direction", "centre") if isinstance(initial, Placed) else ():
        if (value := getattr(initial, name)) is None:
            continue
        if len(coordinates) == 1:
            yield Fault(
                (*path, name), "only a 2D or 3D grid has this key; remove it, or give the grid `y_min` and `y_max`."
            )
        elif value not in coordinates if isinstance(value, str) else len(value) != len(coordinates):
            yield Fault((*path, name), f"the grid has the axes {', '.join(coordinates)}; give a number for each.")
        elif name == "direction" and not any(value):
            yield Fault((*path, name), "a vector of zeros points nowhere; write one such as [1, 0].")
    if initial.type == "bounce" and initial.centre:
        if tuple(coordinates) == ("r",):
            yield Fault((*path, "centre"), "a radial grid has its centre at r = 0; remove this.")
        elif len(initial.centre) != len(coordinates):
            yield Fault((*path, "centre"), f"the grid has the axes {', '.join(coordinates)}; give a number for each.")
    for index, item in enumerate(getattr(initial, "items", ())):
        yield from placement_faults(item, coordinates, (*path, "items", index))
