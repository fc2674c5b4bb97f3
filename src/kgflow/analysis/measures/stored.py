"""A stored result as the readers see it, and any formula of its snapshots."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from kgflow.analysis.context import absorbing_scenario, expansion_of, problem_of, stored_scenario
from kgflow.analysis.measures.places import FieldSamples, Places, Region
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.reach import open_spans
from kgflow.errors import ConfigError
from kgflow.grid.stored import grid_of
from kgflow.storage.run import Run, coordinates_of, field_names, field_variables, variable_attrs
from kgflow.storage.snapshots import StoredField, block_slices
from kgflow.support.arrays import Array

if TYPE_CHECKING:
    import xarray


def samples_of(run: Run, rows: slice) -> FieldSamples:
    """Whatever the result lacks is 0."""
    held, names, t = run.variables, field_variables(run.attrs), run.t[rows]
    blank = np.zeros((len(t), *run.phi.shape[1:]))
    state = np.stack([held[name][rows] if name in held else blank for name in names], axis=1)
    return FieldSamples(t, state[:, ::2], state[:, 1::2])


def whole_region(run: Run) -> Region:
    """All of the domain that lies outside the absorbing layers."""
    scenario, absorbing, problem = stored_scenario(run), absorbing_scenario(run), problem_of(run)
    spans = open_spans(grid_of(run), absorbing.grid if absorbing else None)
    grids = [grid_of(run, name) for name in field_names(run.attrs)]
    varying = problem.varying_axes if problem else range(len(spans))
    return Region(
        grids,
        spans,
        varying,
        bool(scenario and scenario.temperature),
        expansion_of(run, scenario) if scenario else None,
    )


def require_ingredients(run: Run, quantity: Quantity) -> None:
    for field, kind, _ in quantity.ingredients.values():
        if (name := field_variables(run.attrs)[2 * field + (kind == "rate")]) not in run.variables:
            raise ConfigError.at("formula", f"it needs `{name}`, which the result does not hold.")


def formula_field(run: Run, quantity: Quantity, where: Sequence[slice | Array], imaginary: bool = False) -> StoredField:
    """A formula over (t, *places), computed as it is indexed. `where` has grid points, or any places, for each axis."""
    require_ingredients(run, quantity)
    places = Places(quantity, whole_region(run), where)
    function, shape = quantity.imaginary_part if imaginary else quantity, (len(run.t), *map(len, places.lines))

    def read(rows: slice) -> Array:
        first, last, _ = rows.indices(len(run.t))
        found = np.empty((last - first, *shape[1:]))
        for part in block_slices((last - first, *run.phi.shape[1:])):
            found[part] = places.evaluate(function, samples_of(run, slice(first + part.start, first + part.stop)))
        return found

    return StoredField(shape, read)


def formula_array(run: Run, formula: str) -> "xarray.DataArray":
    import xarray

    quantity = Quantity(formula, stored_scenario(run), len(run.axes), may_be_complex=True)
    everywhere = [slice(None)] * len(run.axes)
    values = np.asarray(formula_field(run, quantity, everywhere))
    if not quantity.parts.is_real:
        values = values + 1j * np.asarray(formula_field(run, quantity, everywhere, imaginary=True))
    lines = zip(("t", *coordinates_of(run.attrs)), (run.t, *run.axes), strict=True)
    coordinates = [(name, x, variable_attrs(name, run.attrs)) for name, x in lines]
    return xarray.DataArray(
        values, coordinates, name=formula if formula.isidentifier() else "value", attrs={"long_name": formula}
    )
