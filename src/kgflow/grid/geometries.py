"""The geometries that end in walls, by the name that configs and result files use. A new one is a line here."""

from kgflow.grid.bounded import Walled
from kgflow.grid.radial import Radial

WALLED: dict[str, type[Walled]] = {space.geometry: space for space in (Walled, Radial)}
