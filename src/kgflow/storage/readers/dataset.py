"""An xarray Dataset as an initial condition. It goes through a temporary file, which worker processes can read too."""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kgflow.errors import ConfigError, KgflowWarning
from kgflow.formulas.names import part_names, rate_name, real_fields
from kgflow.storage.layout import rate_names
from kgflow.storage.run import is_own
from kgflow.support.locks import FILE_LIBRARIES


def _is_dataset(value: Any) -> bool:
    return hasattr(value, "to_netcdf")


def _last_snapshot(data: Any, declared: list[str], complex_fields: list[str]) -> Any:
    if not hasattr(data, "data_vars"):
        data = data.to_dataset(name=declared[0])
    for field in complex_fields:
        real, imaginary = part_names(field)
        for whole, parts in ((field, (real, imaginary)), (rate_name(field), (rate_name(real), rate_name(imaginary)))):
            if whole in data.data_vars:
                data = data.assign({parts[0]: data[whole].real, parts[1]: data[whole].imag}).drop_vars(whole)
    fields = real_fields(declared, complex_fields)
    for time in {"t", "time"} & set(data.dims) & set(data.coords):
        data = data.isel({time: [int(data[time].values.argmax())]})
    for field in set(fields) & set(data.data_vars):
        spellings = rate_names(field) if len(fields) == 1 else [rate_name(field)]
        if not set(spellings) & set(data.data_vars):
            warnings.warn(f"the Dataset has no `{rate_name(field)}`, so {field} starts at rest.", KgflowWarning, 5)
            data = data.assign({rate_name(field): 0 * data[field]})
    return (data if is_own(data.attrs) else data.drop_attrs()).drop_encoding()


@contextmanager
def dataset_in_file(scenario: Any) -> Iterator[Any]:
    """The scenario's data, with a file in place of any Dataset under `initial` or `initial.path`."""
    initial = scenario.get("initial") if isinstance(scenario, Mapping) else None
    initial = {"type": "file", "path": initial} if _is_dataset(initial) else initial
    if not (isinstance(initial, Mapping) and _is_dataset(initial.get("path"))):
        yield scenario
        return
    fields, complex_fields = (
        [names] if isinstance(names, str) else list(names)
        for names in (scenario.get("fields") or ["phi"], scenario.get("complex") or [])
    )
    with tempfile.TemporaryDirectory(prefix="kgflow-") as folder:
        path = str(Path(folder, "Dataset.nc"))
        with FILE_LIBRARIES:
            _last_snapshot(initial["path"], fields, complex_fields).to_netcdf(path)
        try:
            yield {**scenario, "initial": {**initial, "path": path}}
        except ConfigError as error:
            faults = (fault._replace(message=fault.message.replace(path, "the Dataset")) for fault in error.faults)
            raise ConfigError(faults) from None
