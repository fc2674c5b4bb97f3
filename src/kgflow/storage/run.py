"""A result, in memory or in its file, and the description of its variables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from kgflow.formulas.names import ENERGY_TERMS, EXPANSION_NAMES, rate_name
from kgflow.grid.stored import attrs_of_axes
from kgflow.grid.volumes import radial_dimensions
from kgflow.storage.field_checksums import CHECKSUMS, ChecksumMaker
from kgflow.storage.frequent import TIME, frequent_dimensions, held_by, is_frequent
from kgflow.storage.layout import Layout, Variable
from kgflow.storage.snapshots import Snapshots, block_slices
from kgflow.support.arrays import Array, Indices

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 2
FIELDS = ("phi", "pi")
SERIES = ("energy", "momentum", "charge", "energy_lost", "energy_gained")
SPACE_DIMENSIONS = "space_dimensions"  # an attribute of a radius
_NAMES = {
    "x": "position",
    "y": "position along y",
    "z": "position along z",
    "r": "radius",
    "t": "time",
    "phi": "scalar field",
    "pi": "time derivative of the scalar field",
    "energy": "total energy",
    "momentum": "total momentum, positive to the right",
    "charge": "topological charge: vacua crossed from left to right",
    "energy_lost": "energy removed by damping and absorbing layers since t = 0",
    "scale_factor": "scale factor",
    "hubble": "Hubble rate",
    "energy_kinetic": "kinetic energy",
    "energy_gradient": "gradient energy",
    "energy_potential": "potential energy",
    "energy_gained": "work done by the drive and the boundaries since t = 0",
}
BLOW_UP_TIME = "blow_up_time"  # the attribute of a run that was kept until just before it blew up
MEASURE_SAMPLES = "measure_"  # starts the names of the samples that hold the measures' curves


def field_names(attrs: Mapping[str, Any]) -> list[str]:
    """The fields of the run that made a result, which may since have lost some of them."""
    return str(attrs.get("fields", "phi")).split() if is_own(attrs) else ["phi"]


def field_variables(attrs: Mapping[str, Any]) -> list[str]:
    """Each field, followed by its time derivative."""
    return [name for field in field_names(attrs) for name in (field, rate_name(field))]


def checksum_maker(axes: Sequence[Array], snapshots: int, attrs: Mapping[str, Any]) -> ChecksumMaker:
    return ChecksumMaker(axes, snapshots, field_variables(attrs), field_names(attrs))


def is_series(name: str) -> bool:
    return name in (*SERIES, *EXPANSION_NAMES, *ENERGY_TERMS) or name.startswith(("charge_", "momentum_", "mode_"))


def _long_name(name: str, fields: list[str]) -> str:
    if name.startswith("charge_"):
        return "charge of the rotation of a pair of fields"
    if name.startswith("series_"):
        return _long_name(name.removeprefix("series_"), fields)
    if name.startswith("slice_"):
        return f"slice of the {_long_name(name.split('_', 2)[2], fields)}"
    if name.startswith("momentum_"):
        return f"total momentum along {name[-1]}"
    if fields != ["phi"]:
        for own in fields:
            if name in (own, rate_name(own)):
                return f"scalar field {own}" if name == own else f"time derivative of the scalar field {own}"
    return _NAMES.get(name, name.replace("_", " "))


def variable_attrs(name: str, attrs: Mapping[str, Any]) -> dict[str, Any]:
    """CF attributes. Natural units make every quantity dimensionless, and CF's `axis` is for those of the Earth."""
    described = {"long_name": _long_name(name, field_names(attrs)), "units": "1"}
    if name.startswith("slice_"):
        described["comment"] = "at " + ", ".join(f"{axis} = {at:.15g}" for axis, at in held_by(name, attrs).items())
    # A field that is taken out of its result keeps its coordinates, and with them its measure.
    return described | {SPACE_DIMENSIONS: radial_dimensions(attrs)} if name == "r" else described


def coordinate_of(attrs: Mapping[str, Any]) -> str:
    """The first."""
    return coordinates_of(attrs)[0]


def coordinates_of(attrs: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(str(attrs.get("coordinate", "x")).split())


def dimensions(name: str, attrs: Mapping[str, Any]) -> tuple[str, ...]:
    coordinates = coordinates_of(attrs)
    if is_frequent(name):
        return frequent_dimensions(name, coordinates, attrs)
    return ("t", *coordinates) if name in field_variables(attrs) else (name,) if name in coordinates else ("t",)


class Stretch(NamedTuple):
    """Consecutive snapshots of a run, in memory."""

    rows: slice
    t: Array
    phi: Array
    pi: Array | None


@dataclass(frozen=True, eq=False)
class Run:
    """One field `phi` and its rate `pi`, over (t, *space). `pi` and any of the `series` may be absent.

    The two may still be in their file, so index them or go through `blocks`, and never compute with the whole.
    `t` may hold one time. Of several fields, `phi` is the one called `name`, and the rest are in `others`.
    """

    x: Array
    t: Array
    phi: Snapshots
    pi: Snapshots | None = None
    series: Mapping[str, Array] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)
    samples: Mapping[str, Array] = field(default_factory=dict)  # series taken between the snapshots, of any length
    name: str = "phi"
    others: Mapping[str, Snapshots] = field(default_factory=dict)  # fields and their rates, by their stored names
    across: tuple[Array, ...] = ()  # y and z, in 2D or 3D
    frequent: Mapping[str, Snapshots] = field(default_factory=dict)  # `series_t`, and the series and slices over it

    @classmethod
    def of(
        cls,
        x: Array | Sequence[Array],
        variables: Mapping[str, Any],
        attrs: Mapping[str, Any],
        samples: Mapping[str, Array],
    ) -> "Run":
        """A run from `t`, the fields, their rates and the series, by their stored names. `x` may list several axes."""
        x, *across = [x] if isinstance(x, np.ndarray) else x
        name = next(name for name in field_names(attrs) if name in variables)
        others = {own: variables[own] for own in field_variables(attrs) if own in variables}
        phi, pi = others.pop(name), others.pop(rate_name(name), None)
        series = {own: values for own, values in variables.items() if own != "t" and own not in field_variables(attrs)}
        frequent = {own: series.pop(own) for own in list(series) if is_frequent(own)}
        return cls(x, variables["t"], phi, pi, series, attrs, samples, name, others, tuple(across), frequent)

    @property
    def is_published(self) -> bool:
        """Whether it was made by the paper's recipe."""
        return self.attrs.get("study") == "paper"

    @property
    def axes(self) -> tuple[Array, ...]:
        return (self.x, *self.across)

    @property
    def variables(self) -> dict[str, Snapshots]:
        """The fields and rates that it has, by their stored names."""
        held = {self.name: self.phi, rate_name(self.name): self.pi, **self.others}
        return {name: values for name in field_variables(self.attrs) if (values := held.get(name)) is not None}

    @property
    def fields(self) -> list[str]:
        return [name for name in field_names(self.attrs) if name == self.name or name in self.others]

    def seen_as(self, name: str) -> "Run":
        """The same run, with the field `name` as its `phi`."""
        others = self.variables
        return replace(self, name=name, phi=others.pop(name), pi=others.pop(rate_name(name), None), others=others)

    def state(self, rows: Any) -> Array | None:
        """(2, *rows, fields, *space): every field and every rate. None if any of them is absent."""
        held, names = self.variables, field_variables(self.attrs)
        if len(held) < len(names):
            return None
        kinds = [[held[name][rows] for name in names[kind::2]] for kind in range(2)]
        return np.array([np.stack(kind, axis=-len(self.phi.shape)) for kind in kinds])

    def blocks(self) -> Iterator[Stretch]:
        """All snapshots, in order, a bounded number of bytes at a time."""
        for rows in block_slices(self.phi.shape):
            yield Stretch(rows, self.t[rows], self.phi[rows], None if self.pi is None else self.pi[rows])

    def with_checksums(self) -> "Run":
        """For a run in memory that has just been made."""
        maker = checksum_maker(self.axes, len(self.t), self.attrs)
        for name, values in {"t": self.t, **self.variables}.items():
            maker.add(name, 0, values[:])
        return replace(self, attrs={**self.attrs, CHECKSUMS: maker.text()})

    def to_dataset(self) -> "xarray.Dataset":
        import xarray

        axes = dict(zip(coordinates_of(self.attrs), self.axes, strict=True))
        arrays = {**axes, "t": self.t, **self.variables, **self.series, **self.frequent}
        variables = {
            # CF allows a coordinate no fill value, which `to_netcdf` would otherwise add.
            name: xarray.Variable(
                dimensions(name, self.attrs), values[:], variable_attrs(name, self.attrs), {"_FillValue": None}
            )
            for name, values in arrays.items()
        }
        dataset = xarray.Dataset(variables, attrs=dict(self.attrs))
        # The curves have times of their own. A Dataset that has lost them gets them again from a replay.
        dataset.encoding["curves"] = {n: own for n, own in self.samples.items() if n.startswith(MEASURE_SAMPLES)}
        return dataset


Result: TypeAlias = "Run | xarray.Dataset"


def is_own(attrs: Mapping[str, Any]) -> bool:
    """Whether these are the attributes of a result that kgflow wrote."""
    return str(attrs.get("source", "")).startswith("kgflow") and "format_version" in attrs


def trusted_attrs(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Another program's attributes are kept under a prefix, so that none is mistaken for kgflow's."""
    if is_own(attrs):
        return dict(attrs)
    return {f"original_{str(name).removeprefix('original_').lstrip('_')}": value for name, value in attrs.items()}


def attrs_of(layout: Layout, attrs: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes to trust. A 2D or 3D result that has lost an axis is no longer the run that they describe."""
    trusted, has_axes = trusted_attrs(attrs), {"coordinate": " ".join(layout.coordinates)}
    if len(coordinates_of(trusted)) > len(layout.axes):
        kept = {name: trusted[name] for name in (*file_attrs(), "fields") if name in trusted}
        remaining = [index for index, name in enumerate(coordinates_of(trusted)) if name in layout.coordinates]
        return kept | attrs_of_axes(trusted, remaining) | has_axes
    return trusted | has_axes if len(layout.axes) > 1 else trusted


def find_layout(
    place: str, variables: Mapping[str, Variable], attrs: Mapping[str, Any], wanted: str | None = None
) -> Layout:
    """Another program's `energy` may mean anything, so only kgflow's series are read."""
    own = is_own(attrs)
    has_series = own or variables.keys() >= set(SERIES)
    others = [name for name in variables if own and is_series(name) and name not in field_variables(attrs)]
    series = list(dict.fromkeys([*SERIES, *others])) if has_series else []
    return Layout(place, variables, own, series, field_names(attrs), wanted)


def frequent_names(layout: Layout, attrs: Mapping[str, Any]) -> list[str]:
    """The frequent series and slices that still lie as they were written."""
    return [
        name
        for name in layout.frequent
        if "scenario" in attrs and layout.variables[name].dims == dimensions(name, attrs)
    ]


def read_layout(layout: Layout, rows: slice, attrs: Mapping[str, Any], samples: Mapping[str, Array]) -> Run:
    variables = {name: layout.read(name, rows) for name in ("t", *layout.names)}
    trusted = attrs_of(layout, attrs)
    if rows == slice(None):
        variables |= {name: layout.read(name) for name in frequent_names(layout, trusted)}
    return Run.of(layout.axes, variables, trusted, samples)


def energy_balance(series: Mapping[str, Array]) -> Array:
    """The change of E + lost − gained since the first snapshot: zero in the exact solution, NaN if a term is absent."""
    if not series.keys() >= {"energy", "energy_lost", "energy_gained"}:
        return np.full_like(next(iter(series.values()), np.zeros(1)), np.nan)
    energy, lost, gained = (series[name] - series[name][0] for name in ("energy", "energy_lost", "energy_gained"))
    return energy + lost - gained


def file_attrs() -> dict[str, Any]:
    """The attributes that mark a file as kgflow's."""
    return {
        "Conventions": "CF-1.11",
        "title": "Solution of the nonlinear Klein-Gordon equation",
        "source": "kgflow",
        "history": "Written by kgflow",  # with no date, so that equal results are equal files
        "format_version": FORMAT_VERSION,
    }


def evenly(axis: Array, most: int) -> Indices:
    """Indices of the points nearest to at most `most` equally spaced ones, both ends included."""
    wanted = np.linspace(axis[0], axis[-1], min(len(axis), most))
    return np.rint(np.interp(wanted, axis, np.arange(len(axis)))).astype(np.intp)


def some_rows(t: Array, most: int) -> Indices:
    return np.arange(len(t)) if len(t) <= most else np.unique(evenly(t, most))


def frequent_rows(run: Run) -> range:
    """The rows of `series_t` within the result's own times."""
    t = np.asarray(run.frequent.get(TIME, []))
    return range(np.searchsorted(t, run.t[0]), np.searchsorted(t, run.t[-1], "right"))
