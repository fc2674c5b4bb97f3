"""The geometries that end in walls, by the name that configs and result files use. A new one is a line here."""

from kgflow.space.radial import Radial
from kgflow.space.walls import Walled

WALLED: dict[str, type[Walled]] = {space.geometry: space for space in (Walled, Radial)}
