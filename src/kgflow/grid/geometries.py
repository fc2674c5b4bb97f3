"""The geometries that end in boundaries, by the name that configs and result files use. A new one is a line here."""

from kgflow.grid.bounded import BoundedAxis
from kgflow.grid.radial import RadialAxis

BOUNDED: dict[str, type[BoundedAxis]] = {grid.geometry: grid for grid in (BoundedAxis, RadialAxis)}
