"""Tables that have rows for each field."""

from collections.abc import Callable

import pandas as pd

from kgflow.storage.run import Run, field_names


def for_each_field(run: Run, table_of: Callable[[Run], pd.DataFrame]) -> pd.DataFrame:
    """The fields' tables, stacked under a first column `field`. A run whose one field is phi has no such column."""
    return stacked(run, [table_of(run.seen_as(name)) for name in run.fields])


def stacked(run: Run, tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The same, from one table for each of `run.fields`."""
    if field_names(run.attrs) == ["phi"]:
        return tables[0]
    named = [table.assign(field=name)[["field", *table]] for name, table in zip(run.fields, tables, strict=True)]
    whole = pd.concat(named, ignore_index=True)
    whole.attrs = {"of_field": {name: table.attrs for name, table in zip(run.fields, tables, strict=True)}}
    return whole
