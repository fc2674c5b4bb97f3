"""The catalogue of lumps: one row for each lump of each snapshot."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from kgflow.analysis.context import axis_names, scenario_of, stored_scenario
from kgflow.analysis.measures.lumps import LumpCount
from kgflow.analysis.measures.methods import quantity_of, reader_for
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.stored import require_ingredients, samples_of, whole_region
from kgflow.config.measure import Measure
from kgflow.storage.datasets import as_run
from kgflow.storage.run import Result, Run
from kgflow.studies.measures.results import checked_measures

if TYPE_CHECKING:
    import pandas


def lump_columns(run: Run) -> list[str]:
    return ["measure", "t", "lump", *axis_names(run), "size", "peak", "energy"]


def lump_rows(run: Run, measures: Mapping[str, Measure]) -> Iterator[tuple[Any, ...]]:
    scenario, axes = stored_scenario(run), len(run.axes)
    energy_density = Quantity("energy_density", scenario, axes) if scenario_of(run) else None
    for name, measure in measures.items():
        if measure.over != "lumps":
            continue
        require_ingredients(run, quantity := quantity_of(measure, scenario, axes))
        reader = reader_for(measure, quantity, whole_region(run))
        assert isinstance(reader, LumpCount)
        for row, t in enumerate(run.t.tolist()):
            for number, lump in enumerate(reader.catalogue(samples_of(run, slice(row, row + 1)), energy_density)):
                yield name, t, number, *lump.position, *map(float, lump[1:])


def lump_catalogue(result: Result, measures: Mapping[str, Any] | Sequence[str] | None = None) -> "pandas.DataFrame":
    """List the lumps of each snapshot, for the measures that have `over: lumps`.

    Args:
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        measures: as for `measure_table`.

    Returns:
        The rows of lumps.csv: each lump's centroid, its `size` (a length, area or volume), the formula's `peak` in it,
        and the `energy` within it. The lumps of a snapshot are numbered from the highest.

    Example:
        lump_catalogue(result, {"cores": {"formula": "energy_density", "over": "lumps", "threshold": 0.1}})
    """
    import pandas

    run = as_run(result)
    return pandas.DataFrame(list(lump_rows(run, checked_measures(run, measures))), columns=lump_columns(run))
