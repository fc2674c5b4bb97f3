"""Which of a file's arrays are the field, its rate and the coordinates, and which axis of an array is which.

Unlike NetCDF, these formats do not name an array's axes. Whatever has to be assumed is said in a note.
"""

from collections.abc import Mapping, Sequence
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from kgflow.config.box import GridSpec
from kgflow.config.initial.types import FileInitial
from kgflow.errors import ConfigError
from kgflow.formulas.names import COORDINATES, rate_name
from kgflow.storage.layout import Variable, rate_names
from kgflow.storage.readers.point_tables import coordinate_count, gridded
from kgflow.storage.readers.table_header import note
from kgflow.support.arrays import Array
from kgflow.support.text import keyword, quoted, suggest

_SPELLINGS = {"x": ["x", "xs", "xx", "r"], "y": ["y", "ys", "yy"], "z": ["z", "zs", "zz"]}
_SPELLINGS |= {"t": ["t", "time", "times", "sim_time"], "phi": ["phi", "φ", "ϕ"]}
_FEWEST_ROWS = 8  # of an array that is a table
_POSITIONS = {
    "cell_edges": "the cells' lower edges",
    "cell_centres": "the cells' centres",
    "both_ends": "even points with both ends",
}


def _long_shape(array: Any) -> tuple[int, ...]:
    return tuple(size for size in array.shape if size != 1)


def _varying_axes(mesh: Array) -> list[int]:
    return [axis for axis in range(mesh.ndim) if np.ptp(mesh, axis=axis).max() > 1e-9 * np.ptp(mesh)]


class NamedArrays:
    """The arrays of one file, read for one of the scenario's `fields`."""

    def __init__(
        self, arrays: Mapping[str, Any], item: FileInitial, grid: GridSpec, field: str, fields: Sequence[str]
    ) -> None:
        self.arrays, self.item, self.grid, self.field, self.fields = dict(arrays), item, grid, field, fields
        self.path = Path(item.path)

    def _refusal(self, message: str) -> ConfigError:
        held = ", ".join(f"{name} {tuple(array.shape)}" for name, array in list(self.arrays.items())[:12])
        return ConfigError.in_file(self.path, f"{message} It holds {held or 'no arrays of numbers'}.")

    def _name_of(self, wanted: str, spellings: Sequence[str] = ()) -> str | None:
        """The array that `variables` names, or else the one with such a name. A vector wins over a mesh."""
        if (given := (self.item.variables or {}).get(wanted)) is not None:
            spellings = [given]
        for spelling in spellings or _SPELLINGS.get(wanted, [wanted]):
            found = [name for name in self.arrays if spelling in (name.rpartition("/")[2], name)]
            found = found or [name for name in self.arrays if keyword(spelling) == keyword(name.rpartition("/")[2])]
            if len(found) > 1:
                raise self._refusal(
                    f"has several `{spelling}`; choose one, as in `variables: {{{wanted}: {found[0]}}}`."
                )
            if found:
                return found[0]
        if given is not None:
            raise self._refusal(f"has no {quoted(given)}; {suggest(given, self.arrays)}")
        return None

    def _rate_of(self, field: str, source: str) -> str | None:
        spellings = [rate_name(field), *rate_names(keyword(source.rpartition("/")[2])), *rate_names(field)]
        is_alone = field == "phi" or len(self.fields) == 1  # else `pi` is another field's
        return self._name_of(rate_name(field), [own for own in spellings if is_alone or own not in ("pi", "π")])

    def _source_of_field(self, coordinates: dict[str, str]) -> str:
        """The array with the field's name, or else the only one that can be the field."""
        if source := self._name_of(self.field) or (len(self.fields) == 1 and self._name_of("phi")):
            return source
        others = [name for name in self.arrays if name not in coordinates.values() and _long_shape(self.arrays[name])]
        if not others and len(self.fields) == 1 and len(coordinates.keys() - {"t"}) > 1:
            others = [coordinates.pop(max(coordinates.keys() - {"t"}))]  # y(x), or z(x, y)
        largest = [name for name in others if self.arrays[name].size == max(self.arrays[own].size for own in others)]
        fields = [name for name in largest if name not in {self._rate_of(self.field, own) for own in largest}]
        if len(fields) != 1 or len(self.fields) > 1:
            raise self._refusal(
                f"has no `{self.field}`; say which array it is, as in `variables: {{{self.field}: NAME}}`."
            )
        if len(self.arrays) > 1:
            note(
                self.path, f"took {quoted(fields[0])} for {self.field}; `variables: {{{self.field}: NAME}}` sets that."
            )
        return fields[0]

    def _split_lone_array(self) -> None:
        """A file's only array may be a table of points, or hold the field above its rate."""
        (array,) = self.arrays.values()
        shape, dimensions = _long_shape(array), len(self.grid.axes)
        if len(self.fields) > 1 or self.item.variables or self.item.axes or len(shape) < 2:
            return
        if len(shape) == 2 and min(shape) <= dimensions + 2 and max(shape) >= _FEWEST_ROWS:
            columns = np.asarray(array).reshape(shape)
            columns = columns.T if shape[0] > shape[1] else columns
            count = coordinate_count(columns[:-1].tolist(), dimensions)
            is_table = count > 1 or abs(np.sign(np.diff(columns[0].real)).sum()) == len(columns[0]) - 1
            if is_table and len(columns) <= count + 2:
                names = [*COORDINATES[:count], self.field, rate_name(self.field)][: len(columns)]
                note(self.path, f"took its columns for {', '.join(names)}; an .npz file can name them.")
                self.arrays = dict(zip(names, columns, strict=True))
                return
        if shape[0] == 2:
            note(
                self.path,
                f"took its two parts for {self.field} and {rate_name(self.field)}; an .npz file can name them.",
            )
            self.arrays = dict(zip([self.field, rate_name(self.field)], np.asarray(array).reshape(shape), strict=True))

    def _vectors(self, coordinates: Mapping[str, str]) -> tuple[dict[str, Array], dict[str, int]]:
        """Each coordinate's values and, where it is given as a mesh, the axis of space along which it varies."""
        vectors, places = {}, {}
        for name, source in coordinates.items():
            values = np.asarray(self.arrays[source])
            if len(_long_shape(values)) > 1:
                if len(varying := _varying_axes(values)) != 1:
                    raise self._refusal(f"{quoted(source)} is not a mesh of a rectangular grid; resample it onto one.")
                places[name] = sum(size != 1 for size in values.shape[: varying[0]])
                values = values[tuple(slice(None) if axis == varying[0] else 0 for axis in range(values.ndim))]
            vectors[name] = values.reshape(-1)
        return vectors, places

    def _order(self, array: Any, vectors: Mapping[str, Array], places: Mapping[str, int]) -> tuple[str, ...]:
        """The names of the array's axes."""
        shape, has_time = _long_shape(array), len(vectors.get("t", ())) > 1 and len(_long_shape(array)) > 1
        space = [name for name in COORDINATES if len(vectors.get(name, ())) > 1]
        has_time = has_time and (len(shape) > len(space) if space else len(vectors["t"]) in shape)
        names = ["t"] * has_time + (space or list(COORDINATES[: min(len(shape) - has_time, len(self.grid.axes))]))
        if self.item.axes:
            names = list(self.item.axes) if not space or {*self.item.axes} - {"t"} == set(space) else []

        def fits(order: Sequence[str]) -> bool:
            sizes, of_space = dict(zip(order, shape, strict=True)), [name for name in order if name != "t"]
            is_placed = all(of_space.index(name) == place for name, place in places.items() if name != "t")
            return is_placed and all(sizes[name] == len(vectors[name]) for name in sizes.keys() & vectors.keys())

        orders = [tuple(names)] if self.item.axes else list(permutations(names))
        orders = [order for order in orders if len(set(order)) == len(order) == len(shape) and fits(order)]
        if not orders:
            raise self._refusal(
                f"the field's shape {shape} does not fit its coordinates and this grid; give one array for each axis, "
                "and their order, as in `axes: [t, y, x]`."
            )
        if not space and self.grid.points != "auto":  # the grid's own shape may tell
            wanted = dict(zip(COORDINATES, self.grid.shape, strict=False))
            orders = [
                own for own in orders if all(wanted.get(n, s) == s for n, s in zip(own, shape, strict=True))
            ] or orders
        if len(orders) > 1:
            taken, other = (", ".join(order) for order in orders[:2])
            note(self.path, f"took the array's axes for [{taken}]; say so with `axes`, or give `axes: [{other}]`.")
        return orders[0]

    def _assumed_points(self, order: Sequence[str], shape: Sequence[int]) -> dict[str, Array]:
        """For an array without coordinates, which is taken to fill the domain."""
        found, kinds = {}, set()
        for name, axis in zip(COORDINATES, self.grid.axes, strict=False):
            if name in order:
                count, kind = (
                    shape[order.index(name)],
                    self.item.sampled_at or ("cell_centres" if axis.ends else "cell_edges"),
                )
                shares = (np.arange(count) + (kind == "cell_centres") / 2) / (count - (kind == "both_ends"))
                found[name] = axis.x_min + axis.length * shares
                kinds.add(_POSITIONS[kind])
        if not self.item.sampled_at:
            note(
                self.path,
                f"it has no coordinates, so it was taken to fill the domain, at {' and '.join(sorted(kinds))}; "
                f"`sampled_at` may be {', '.join(_POSITIONS)}.",
            )
        return found

    def variables(self) -> dict[str, Variable]:
        """The field as `phi`, its rate as `pi`, and the coordinates."""
        if len(self.arrays) == 1:
            self._split_lone_array()
        coordinates = {name: source for name in ("t", *COORDINATES) if (source := self._name_of(name))}
        sources = {"phi": (source := self._source_of_field(coordinates))}
        field = self.arrays[source]
        if (rate := self._rate_of(self.field, source)) and self.arrays[rate].size > 1:
            if _long_shape(self.arrays[rate]) != _long_shape(field):
                raise self._refusal(f"{quoted(rate)} and {quoted(source)} differ in shape; save them alike.")
            sources["pi"] = rate
        else:
            wanted = rate_name(self.field)
            note(
                self.path,
                f"it has no `{wanted}`, so {self.field} starts at rest; `variables: {{{wanted}: NAME}}` names one.",
            )
        of_space = {name: source for name, source in coordinates.items() if name != "t"}
        if len(of_space) > 1 and {_long_shape(self.arrays[own]) for own in of_space.values()} == {(field.size,)}:
            return gridded(self.path, {name: np.ravel(self.arrays[own]) for name, own in (of_space | sources).items()})
        vectors, places = self._vectors(coordinates)
        order = self._order(field, vectors, places)
        if not vectors.keys() & set(order) - {"t"}:
            vectors |= self._assumed_points(order, _long_shape(field))
        if "t" in order and "t" not in vectors:
            vectors["t"] = np.arange(1.0 - _long_shape(field)[order.index("t")], 1)
        variables = {name: Variable((name,), {}, vectors[name]) for name in order if name in vectors}
        if "t" not in order and "t" in vectors:
            variables["t"] = Variable(("t",), {}, vectors["t"][-1:])
        for name, own in sources.items():
            names = iter(order)
            dims = tuple(
                f"one_{axis}" if size == 1 else next(names) for axis, size in enumerate(self.arrays[own].shape)
            )
            variables[name] = Variable(dims, {}, self.arrays[own])
        return variables
