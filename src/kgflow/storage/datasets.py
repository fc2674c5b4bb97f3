"""From an xarray Dataset to a Run."""

from typing import TYPE_CHECKING

import numpy as np

from kgflow.errors import StorageError
from kgflow.storage.layout import Variable
from kgflow.storage.run import Result, Run, find_layout, read_layout
from kgflow.storage.trust import trusted

if TYPE_CHECKING:
    import xarray

_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value"}


def _plain_variable(variable: "xarray.Variable") -> Variable:
    """Durations become seconds, and dates become seconds since the earliest."""
    dims = tuple(map(str, variable.dims))
    if variable.dtype.kind not in "mM" or not variable.size:
        return Variable(dims, variable.attrs, variable)
    times = variable.values
    durations = times - times.min() if variable.dtype.kind == "M" else times
    return Variable(dims, {"standard_name": "time"}, np.asarray(durations / np.timedelta64(1, "s")))


def as_run(result: Result) -> Run:
    """Lets every function that takes a Run take a Dataset too, however xarray has cut or rearranged it."""
    if isinstance(result, Run):
        return result
    import xarray

    if isinstance(result, xarray.DataArray):
        result = result.to_dataset(name=result.name or "phi")
    if not isinstance(result, xarray.Dataset):
        raise StorageError(
            f"a {type(result).__name__} is not a result; give the Dataset of `kgflow.simulate` or `kgflow.open_result`."
        )
    if any(variable.attrs.keys() & _PACKING for variable in result.variables.values()):
        result = xarray.decode_cf(result, decode_times=False, decode_timedelta=False)
    variables = {str(name): _plain_variable(variable) for name, variable in result.variables.items()}
    layout = find_layout("the result", variables, result.attrs)
    layout.require_even_x()
    return trusted(read_layout(layout, slice(None), result.attrs, result.encoding.get("curves", {})), layout)
