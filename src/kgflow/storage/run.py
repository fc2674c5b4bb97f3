"""A result in memory, and the description of its variables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from kgflow.support.arrays import Array, Indices

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1
FIELDS = ("phi", "pi")
SERIES = ("energy", "momentum", "charge", "energy_lost", "energy_gained")
_NAMES = {
    "x": "position",
    "t": "time",
    "phi": "scalar field",
    "pi": "time derivative of the scalar field",
    "energy": "total energy",
    "momentum": "total momentum, positive to the right",
    "charge": "topological charge: vacua crossed from left to right",
    "energy_lost": "energy removed by damping and absorbing layers since t = 0",
    "energy_gained": "work done by the drive since t = 0",
}


def variable_attrs(name: str) -> dict[str, str]:
    """CF attributes. Natural units make every quantity dimensionless."""
    return {"long_name": _NAMES[name], "units": "1"} | ({"axis": name.upper()} if name in "xt" else {})


def dimensions(name: str) -> tuple[str, ...]:
    return ("t", "x") if name in FIELDS else ("x",) if name == "x" else ("t",)


@dataclass(frozen=True, eq=False)
class Run:
    """`phi` and `pi` are (t, x). A file from another program may have no `pi` and no `series`."""

    x: Array
    t: Array
    phi: Array
    pi: Array | None = None
    series: Mapping[str, Array] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)
    samples: Mapping[str, Array] = field(default_factory=dict)  # series taken between the snapshots, of any length

    def to_dataset(self) -> "xarray.Dataset":
        import xarray

        arrays = {"x": self.x, "t": self.t, "phi": self.phi, "pi": self.pi, **self.series}
        variables = {n: (dimensions(n), a, variable_attrs(n)) for n, a in arrays.items() if a is not None}
        return xarray.Dataset(variables, attrs=dict(self.attrs))


Result: TypeAlias = "Run | xarray.Dataset"


def as_run(result: Result) -> Run:
    """Lets every function that takes a Run take the Dataset of `kgflow.simulate` too."""
    if isinstance(result, Run):
        return result
    present = [name for name in _NAMES if name in result.variables]
    arrays = {name: np.asarray(result[name].transpose(*dimensions(name)), dtype=float) for name in present}
    x, t, phi, pi = arrays.pop("x"), arrays.pop("t"), arrays.pop("phi"), arrays.pop("pi", None)
    return Run(x, t, phi, pi, arrays, result.attrs)


def energy_balance(series: Mapping[str, Array]) -> Array:
    """E(t) − E(0) + lost − gained, which is zero in the exact solution."""
    return series["energy"] - series["energy"][0] + series["energy_lost"] - series["energy_gained"]


def file_attrs() -> dict[str, Any]:
    """The attributes that mark a file as kgflow's."""
    return {
        "Conventions": "CF-1.11",
        "title": "Solution of the (1+1)D nonlinear Klein-Gordon equation",
        "source": "kgflow",
        "format_version": FORMAT_VERSION,
    }


def evenly(axis: Array, most: int) -> Indices:
    """Indices of the points nearest to at most `most` equally spaced ones, both ends included."""
    wanted = np.linspace(axis[0], axis[-1], min(len(axis), most))
    return np.rint(np.interp(wanted, axis, np.arange(len(axis)))).astype(np.intp)
