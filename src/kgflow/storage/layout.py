"""Which variables of a file or Dataset are x, t and the field, and how to read them in kgflow's order.

It serves results that were cut or rearranged with xarray, and those of other programs. docs/files.md has the rules.
"""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kgflow.errors import KgflowWarning, StorageError
from kgflow.formulas.names import COORDINATES, rate_name
from kgflow.storage.frequent import TIME, is_frequent
from kgflow.storage.time_units import seconds_in
from kgflow.support.arrays import Array
from kgflow.support.text import keyword, quoted

_TIMES = ("t", "time", "times", "tau")
_POSITIONS = ("x", "position", "positions", "pos", "space", "distance", "xi", "y", "z")
_FIELD_NAMES = ("phi", "φ", "ϕ")
_PI = ("pi", "π")
_NOT_THE_FIELD = ("energy", "density", "momentum", "charge", "velocity", "intensity", "error")
_FEWEST_POINTS = 4


class Variable(NamedTuple):
    """An array of a NetCDF file or of a Dataset. Only the part of `values` that is indexed gets read."""

    dims: tuple[str, ...]
    attrs: Mapping[str, Any]
    values: Any

    @property
    def long_dims(self) -> list[str]:
        """The dimensions that are longer than 1."""
        return [dim for dim, size in zip(self.dims, self.values.shape, strict=True) if size != 1]

    @property
    def kind(self) -> str:
        """NumPy's letter for the type of its values."""
        return np.dtype(self.values.dtype).kind


def rate_names(field: str) -> list[str]:
    """What people call the time derivative of a field."""
    return [
        *_PI,
        *(form.format(field) for form in ("{}_t", "{}t", "{}_dot", "{}dot", "d{}_dt", "d{}dt", "d{}/dt")),
    ]


def is_even(x: Array) -> bool:
    """Whether rising points are equally spaced, but for their rounding to single precision or a few decimals."""
    spacing = (x[-1] - x[0]) / (len(x) - 1)
    rounding = min(1e-3 * spacing + 2e-7 * np.abs(x).max(), 0.1 * spacing)
    return bool(np.abs(x - np.linspace(x[0], x[-1], len(x))).max() <= rounding)


class Layout:
    """Rising `x` and `t`, and the `names` that `read` gives: the fields, and their rates and the series if any.

    `place` names the source in messages. `own` says that kgflow wrote it, so that its names mean what they say.
    `fields` are those of its run. Another program's one field is given as `phi`; if it has several, `wanted` names it.
    """

    def __init__(
        self,
        place: str,
        variables: Mapping[str, Variable],
        own: bool,
        series: Iterable[str],
        fields: Sequence[str],
        wanted: str | None = None,
    ) -> None:
        self.place, self.variables, self.own, self._fields = place, variables, own, list(fields)
        self._wanted = None if own else wanted
        time = self._find_time()
        self._time_dims = variables[time].long_dims if time else []
        field = self._find_field()
        self.coordinates = self._find_positions(field)
        self._grid_dims = [variables[position].long_dims[0] for position in self.coordinates]
        self.axes, self._orders = zip(*map(self._positions, self.coordinates), strict=True)
        self.x, self.shape = self.axes[0], tuple(map(len, self.axes))
        self.t, self._backwards, rescaled = self._times(time) if time else (np.zeros(1), False, False)

        self._sources = self._sources_of_fields(field, rescaled)
        self._sources |= {name: name for name in series if self._is_real_over(name, self._time_dims)}
        self.names = list(self._sources)
        in_order = own and all(isinstance(order, slice) for order in self._orders)
        self.frequent = [name for name in variables if in_order and is_frequent(name) and self._is_as_written(name)]

    def _is_as_written(self, name: str) -> bool:
        first, *others = self.variables[name].dims or ("",)
        return first == TIME and others == [dim for dim in self._grid_dims if dim in others]

    def _sources_of_fields(self, first: str, rescaled: bool) -> dict[str, str]:
        dims = self.variables[first].long_dims
        if self._fields != ["phi"]:
            fields = [field for field in self._fields if self._is_real_over(field, dims) or field == first]
            names = [name for field in fields for name in (field, rate_name(field))]
            return {name: name for name in names if name in fields or self._is_real_over(name, dims)}
        rates = rate_names(keyword(first))
        if self._wanted not in (None, "phi"):  # then `pi` is another field's
            rates = [rate_name(first), *(name for name in rates if name not in _PI)]
        rate = self._named(rates)
        if not rate or not self._is_real_over(rate, dims):
            return {"phi": first}
        if rescaled and not self.own:
            self._note(f"{quoted(rate)} is ignored, as its unit of time is unknown; give t as plain numbers.")
            return {"phi": first}
        return {"phi": first, "pi": rate}

    def read(self, name: str, rows: slice = slice(None)) -> Array:
        """(t, *space) of a field, or (t,) of a series, at these rows of `t`. A frequent one's are of `series_t`."""
        if name in self.frequent:
            return self._numbers(name, rows)
        if name == "t":
            return self.t[rows]
        source = self._sources[name]
        variable = self.variables[source]
        wanted = range(len(self.t))[:: -1 if self._backwards else 1][rows]
        rising = wanted if wanted.step > 0 else wanted[::-1]
        cuts = dict.fromkeys(self._time_dims, slice(rising.start, rising.stop, rising.step))
        values = self._numbers(source, tuple(cuts.get(dim, slice(None)) for dim in variable.dims))
        if self._grid_dims[0] in variable.dims:
            places = [variable.dims.index(dim) for dim in self._grid_dims]
            values = np.moveaxis(values, places, range(-len(places), 0)).reshape(-1, *self.shape)
            for axis, order in enumerate(self._orders, 1):
                values = values[(slice(None),) * axis + (order,)]
        else:
            values = values.reshape(-1)
        if not self._time_dims:
            return np.ascontiguousarray(values[rows])
        return np.ascontiguousarray(values if wanted.step > 0 else values[::-1])

    def require_even_x(self) -> None:
        for name, x in zip(self.coordinates if len(self.axes) > 1 else "x", self.axes, strict=True):
            if not is_even(x):
                gaps = np.diff(x)
                raise StorageError(
                    f"{self.place}: {name} is unevenly spaced, in steps from {gaps.min():.4g} to {gaps.max():.4g}, "
                    "and the statistics need equal steps; resample it, as with xarray's "
                    f".interp({name}=numpy.linspace({x[0]:.17g}, {x[-1]:.17g}, {len(x)}))."
                )

    def _refusal(self, cause: str, remedy: str) -> StorageError:
        held = [f"{name}({', '.join(variable.dims)})" for name, variable in self.variables.items()]
        listing = ", ".join(held[:12]) + (", …" if len(held) > 12 else "")
        return StorageError(f"{self.place}: {cause}; {remedy}. It holds {listing or 'no variables'}.")

    def _note(self, message: str) -> None:
        warnings.warn(f"{self.place}: {message}", KgflowWarning, stacklevel=2)

    def _named(self, names: Iterable[str]) -> str | None:
        """The variable with the first of these names, in any letter case."""
        spellings = {keyword(name): name for name in self.variables} | {name: name for name in self.variables}
        return next((spellings[name] for name in names if name in spellings), None)

    def _is_real_over(self, name: str, dims: list[str]) -> bool:
        variable = self.variables.get(name)
        return variable is not None and variable.kind in "fiu" and sorted(variable.long_dims) == sorted(dims)

    def _numbers(self, name: str, index: Any = ...) -> Array:
        if self.variables[name].kind not in "fiu":
            raise self._refusal(f"{quoted(name)} does not hold real numbers", "store it as floats")
        values = np.ma.filled(np.asanyarray(self.variables[name].values[index], dtype=float), np.nan)
        may_have_gaps = self.own and name.startswith("mode_")  # while its soliton is in a collision
        if not (may_have_gaps or np.isfinite(values).all()):
            raise StorageError(
                f"{self.place}: {quoted(name)} has missing or infinite values; cut those times or points out, "
                "or name a finished, finite run."
            )
        return values

    def _find_time(self) -> str | None:
        marked = [
            name
            for name, variable in self.variables.items()
            if str(variable.attrs.get("axis")) == "T" or str(variable.attrs.get("standard_name")) == "time"
        ]
        time = self._named([*_TIMES, *marked])
        if time and len(self.variables[time].long_dims) > 1:
            raise self._refusal(f"{quoted(time)} has several dimensions", "store one time a snapshot")
        return time

    def _find_field(self) -> str:
        """`phi`, or else the one variable of another program that can be the field."""
        names = [self._wanted] if self._wanted else self._fields
        if field := self._named(_FIELD_NAMES if names == ["phi"] else names):
            return field
        if self._wanted:
            raise self._refusal(f"has no `{self._wanted}`", "store each of the scenario's `fields` under its name")
        if self.own:
            wanted = " or ".join(f"`{name}`" for name in self._fields)
            raise self._refusal(f"has no {wanted}", f"keep {wanted} among the variables that you select")
        rank = len(self._time_dims) + 1
        fields = [
            name
            for name, variable in self.variables.items()
            if len(variable.long_dims) == rank and set(self._time_dims) <= set(variable.dims)
            if name not in variable.dims and keyword(name) not in _POSITIONS
        ]
        rates = {rate for name in ["phi", *fields] for rate in rate_names(keyword(name))}
        fields = [name for name in fields if keyword(name) not in rates]
        if len(fields) != 1 or any(word in fields[0].lower() for word in _NOT_THE_FIELD):
            raise self._refusal(
                "is a foreign NetCDF file with no variable `phi`",
                "rename the field to phi, over the coordinates t and x",
            )
        self._find_positions(fields[0])  # no note on a file that is refused
        self._note(f"took {quoted(fields[0])} for the field; rename it to `phi` to confirm that.")
        return fields[0]

    def _find_positions(self, field: str) -> list[str]:
        """The coordinate along each of the field's dimensions besides time.

        Those of a 2D or 3D grid are called x, y and z.
        """
        dims = self.variables[field].long_dims
        others = [dim for dim in dims if dim not in self._time_dims]
        if not others:
            raise self._refusal(f"{quoted(field)} has one point in x", f"keep at least {_FEWEST_POINTS}")
        if not set(self._time_dims) <= set(dims):
            raise self._refusal(f"{quoted(field)} is not a function of time", "give it each time, or keep one time")
        of_a_box = [name for name in COORDINATES if name in others and self._is_real_over(name, [name])]
        if len(others) == len(of_a_box) > 1:
            return of_a_box
        if len(others) > 1:
            remedy = (
                "select one entry of each other dimension" if self._time_dims else "give the times as a variable `t`"
            )
            of_box = ", or in 2D or 3D name its dimensions and their coordinates x, y and z"
            raise self._refusal(f"{quoted(field)} is not a function of t and x alone", remedy + of_box)
        along = {name: variable for name, variable in self.variables.items() if variable.long_dims == others}
        words = (*_POSITIONS, "r") if self.own else _POSITIONS  # another program's r has no known measure
        named = [name for word in words for name in along if keyword(name) == word]
        marked = [name for name, variable in along.items() if str(variable.attrs.get("axis")) == "X"]
        if not named + marked:
            raise self._refusal(
                f"is a foreign NetCDF file with no coordinate `x` along {quoted(others[0])}",
                "give the positions as a variable `x`",
            )
        return (named + marked)[:1]

    def _positions(self, name: str) -> tuple[Array, Any]:
        """Rising x, and the index that sorts a field likewise."""
        x = self._numbers(name).reshape(-1)
        if len(x) < _FEWEST_POINTS:
            raise self._refusal(f"{quoted(name)} has {len(x)} points", f"keep at least {_FEWEST_POINTS}")
        order = slice(None) if (np.diff(x) > 0).all() else np.argsort(x)
        x = x[order]
        if len(repeats := x[1:][np.diff(x) == 0]):
            raise self._refusal(f"{name} = {repeats[0]:g} appears twice", "keep one point for each position")
        return x, order

    def _times(self, name: str) -> tuple[Array, bool, bool]:
        """Rising t, whether it is stored falling, and whether it was converted from another unit than seconds."""
        units = str(self.variables[name].attrs.get("units", ""))
        t, factor = self._numbers(name).reshape(-1), seconds_in(units)
        if not len(t):
            raise self._refusal("has no snapshots", "keep at least one time")
        if factor is None:
            raise self._refusal(f"{quoted(name)} is in {quoted(units)}, of no fixed length", "give t as plain numbers")
        if factor != 1:
            self._note(f"{quoted(name)} is in {quoted(units)}, and was converted to seconds.")
            t = t * factor.numerator / factor.denominator
        backwards = bool(t[-1] < t[0])
        t = t[::-1].copy() if backwards else t
        if (np.diff(t) < 0).any():
            raise self._refusal(f"{quoted(name)} both rises and falls", "keep one run, sorted by time")
        return t, backwards, factor != 1
