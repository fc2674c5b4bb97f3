"""Keys that have no meaning together, or that kgflow cannot run together."""

from collections.abc import Collection, Iterator

from kgflow.config.box import GridSpec
from kgflow.config.expansion import ExpansionSpec
from kgflow.errors import Fault
from kgflow.formulas.names import ENERGY_TERMS, EXPANSION_NAMES


def grid_faults(grid: GridSpec, has_angular_momentum: bool, terms: Collection[str]) -> Iterator[Fault]:
    """`terms` are those of `damping`, `drive` and `temperature` that the scenario has."""
    if grid.is_lattice and grid.geometry == "radial":
        yield Fault(("grid", "laplacian"), "a lattice has no spherical symmetry; use a line, or a 2D or 3D grid.")
    elif grid.is_lattice and grid.points == "auto":
        yield Fault(("grid", "points"), "the sites of a lattice are part of the model; give their number.")
    if has_angular_momentum and "temperature" in terms:
        yield Fault(("temperature",), "a bath's noise has every angular momentum; use a 2D or 3D grid, or remove this.")


def expansion_faults(
    expansion: ExpansionSpec, grid: GridSpec, names: Collection[str], terms: Collection[str]
) -> Iterator[Fault]:
    """`names` are those of the fields and the parameters."""
    for name in sorted({*names} & {*EXPANSION_NAMES, *ENERGY_TERMS}):
        yield Fault(("expansion",), f"it gives `{name}` a meaning; rename the field or the parameter of that name.")
    if "temperature" in terms:
        yield Fault(("temperature",), "a heat bath is not supported in an expanding universe; remove one of the two.")
    if expansion.planck_mass is None:
        return
    remedy = "or prescribe `expansion.scale_factor`."
    for name in ("damping", "drive"):
        if name in terms:
            yield Fault(
                (name,), f"Friedmann's equation needs all the energy to stay in the fields; remove it, {remedy}"
            )
    if grid.ends or any(grid.absorbs):
        yield Fault(("grid",), f"Friedmann's equation is for a homogeneous universe; use a periodic grid, {remedy}")
