"""The model of one scenario: what to solve, on which grid, and how."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from kgflow.config.box import AnyGrid
from kgflow.config.combinations import expansion_faults, grid_faults
from kgflow.config.expansion import ExpansionSpec
from kgflow.config.field_names import (
    FieldNames,
    ForEachField,
    RateOfEachField,
    boundaries_by_field,
    complex_faults,
    derived_names,
    refuse,
    unknown_fields,
    value_for,
)
from kgflow.config.grid import End
from kgflow.config.initial.base import shape_faults
from kgflow.config.initial.placement import placement_faults
from kgflow.config.initial.static import StaticInitial
from kgflow.config.initial.types import InitialSpec
from kgflow.config.measure import Measures, stop_faults
from kgflow.config.potentials import AnyBuiltIn
from kgflow.config.time import TimeSpec, slice_faults
from kgflow.config.values import (
    AutoOrPositive,
    Count,
    Keyword,
    Label,
    Number,
    Parameters,
    Positive,
    Section,
    Text,
    key,
    models_by_type,
    to_keyword,
    typed,
)
from kgflow.errors import Fault
from kgflow.formulas.names import part_names, real_fields


class FormulaPotential(Section):
    """Any V."""

    type: Literal["formula"]
    V: Text = key(..., "A formula in the fields, the coordinates, `t` and the parameters.")
    parameters: Parameters = key({}, "Named numbers, which all of the scenario's formulas can use.")


AnyPotential = AnyBuiltIn | FormulaPotential
PotentialSpec = Annotated[
    AnyPotential, Field(discriminator="type"), BeforeValidator(typed(*models_by_type(AnyPotential)))
]


class SolverSpec(Section):
    integrator: Annotated[Literal["verlet", "rkn4", "rkn6"], Keyword] = key("rkn6", "Of order 2, 4 or 6.")
    dt: AutoOrPositive = key("auto", "The time step; shortened if need be, to land on every snapshot.")
    tolerance: Number | None = key(
        None,
        "The relative error that `dt: auto` and `points: auto` aim at. By default 1e-9, or 1e-5 for verlet.",
        ge=1e-14,
        le=0.1,
    )


Verify = Literal["auto", "full", "off"]


def _verify_word(value: Any) -> Any:
    """Other YAML readers turn `off` into false."""
    word = to_keyword(value)
    return "off" if word is False or word == "false" else word


def _boundary_faults(boundary: Any, fields: tuple[str, ...], *path: str) -> Iterator[Fault]:
    yield from unknown_fields(boundary, fields, *path)
    if isinstance(boundary, End):
        yield from unknown_fields(boundary.value, fields, *path, "value")
    elif isinstance(boundary, Section):
        for name, part in boundary:
            yield from _boundary_faults(part, fields, *path, name)


def _field_faults(name: str, value: Any, declared: tuple[str, ...], real: tuple[str, ...]) -> Iterator[Fault]:
    """What in the value of the key `name` does not suit the `declared` fields, whose parts are the `real` ones."""
    fields = tuple(dict.fromkeys([*declared, *real]))
    if name == "potential" and len(real) > 1 and value.type != "formula":
        message = f"`{value.type}` is a potential of one real field; for any others, give V as a `formula`."
        yield Fault(("type",), message)
    elif name == "initial":
        yield from [*shape_faults(value, len(real))] or value.faults(declared)
    elif name == "grid":
        yield from _boundary_faults(value.boundary, fields, "boundary")
        yield from unknown_fields(getattr(value, "angular_momentum", None), declared, "angular_momentum")
    yield from unknown_fields(value, fields)
    for field in fields if name == "damping" else ():
        if not isinstance(rate := value_for(field, value), str) and rate < 0:
            yield Fault(
                (field,) if isinstance(value, Mapping) else (), f"{rate:g} is too small; use a value of at least 0."
            )
            break


class Scenario(Section):
    """One simulation."""

    label: Label | None = key(None, "Title in figures and tables. By default the scenario's name.")
    declared_fields: FieldNames = key(
        ("phi",), "Names of up to 8 fields. The time derivative of NAME is NAME_t; phi's is `pi`.", alias="fields"
    )
    complex: FieldNames | None = key(
        None, "The fields that are complex. Each counts as two, and is stored as NAME_re and NAME_im."
    )
    potential: PotentialSpec = key(..., "V(φ).")
    initial: InitialSpec = key(..., "φ and π = φ_t at the first time.")
    grid: AnyGrid = key(..., "The domain, its points and its boundary conditions.")
    time: TimeSpec = key(..., "How long to run, and what to store.")
    solver: SolverSpec = Field(default_factory=SolverSpec, description="The integrator and the time step.")
    damping: RateOfEachField = key(
        0.0, "α in φ_tt − ∇²φ + V′ = −αφ_t + f: a number, a formula in the coordinates and `t`, or one for each field."
    )
    drive: ForEachField = key(0.0, "f. Likewise, and its formulas may use the fields too.")
    temperature: Number = key(0.0, "Of a heat bath, which acts through the damping.", ge=0)
    expansion: ExpansionSpec | None = key(None, "Puts the fields in an expanding universe.")
    seed: Count | None = key(
        None, "Seeds the bath's noise and a random initial condition. By default the config's.", ge=0
    )
    parameters: Parameters = key({}, "Named numbers for the scenario's formulas.")
    verify: Annotated[Verify, BeforeValidator(_verify_word)] = key(
        "auto", "The verification run that checks this one. `auto` is full, but for long runs."
    )
    measures: Measures = key({}, "Signals and numbers to take from the run, by name.")

    @field_validator("grid", mode="before")
    @classmethod
    def _fields_share_boundaries(cls, grid: Any, info: ValidationInfo) -> Any:
        if isinstance(grid, Mapping):
            refuse(boundaries_by_field(grid.get("boundary"), info.data.get("declared_fields", ()), "boundary"))
        return grid

    @field_validator("complex", mode="before")
    @classmethod
    def _may_be_empty(cls, names: Any) -> Any:
        return None if names in ([], ()) else names

    @field_validator("complex")
    @classmethod
    def _names_fields(cls, names: Any, info: ValidationInfo) -> Any:
        if names and (declared := info.data.get("declared_fields")):
            refuse(complex_faults(names, declared))
        return names

    @field_validator("potential", "initial", "grid", "damping", "drive")
    @classmethod
    def _suits_the_fields(cls, value: Any, info: ValidationInfo) -> Any:
        declared, real = info.data.get("declared_fields"), None
        if declared and "complex" in info.data:  # else those have a fault of their own
            real = real_fields(declared, info.data["complex"] or ())
            refuse(_field_faults(str(info.field_name), value, declared, real))
        if isinstance(value, Mapping) and (real is None or len(real) == 1 or not any(value.values())):
            return next(iter(value.values()), 0.0)
        return value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for name in self.grid.coordinates:
            if name in self.numbers():
                raise ValueError(f"a parameter is named as the coordinate `{name}` is; rename it.")
        refuse(self._conflicts())
        return self

    def _conflicts(self) -> Iterator[Fault]:
        yield from placement_faults(self.initial, self.grid.coordinates, ("initial",))
        yield from slice_faults(self.time.slices or {}, self.grid)
        yield from stop_faults(self.time.stop, self.measures)
        if self.time.start == "auto" and self.initial.type != "file":
            yield Fault(("time", "start"), "`auto` needs an initial condition of type `file`; give a number instead.")
        terms = [name for name in ("damping", "drive", "temperature") if getattr(self, name)]
        yield from grid_faults(self.grid, any(self.angular_momenta), terms)
        if self.expansion:
            yield from expansion_faults(self.expansion, self.grid, [*self.declared_fields, *self.numbers()], terms)
        for place, field in enumerate(self.declared_fields):
            names = {field, *real_fields([field], self.complex or ())} - {"phi"}
            taken = [own for name in names for own in (name, *derived_names(name))]
            for name in self.numbers().keys() & taken:
                yield Fault(("fields", place), f"`{name}` is also the name of a parameter; rename one of the two.")
        if self.temperature and not self.damping:
            yield Fault(
                ("temperature",), "a heat bath acts through the damping, which is 0; add `damping`, such as 0.1."
            )

    @property
    def fields(self) -> tuple[str, ...]:
        """The real fields that are evolved and stored, in which a complex one is its two parts."""
        return real_fields(self.declared_fields, self.complex) if self.complex else self.declared_fields

    @property
    def complex_pairs(self) -> dict[str, tuple[int, int]]:
        """For each complex field, the places of its two parts among `fields`."""
        firsts = {name: self.fields.index(part_names(name)[0]) for name in self.complex or ()}
        return {name: (first, first + 1) for name, first in firsts.items()}

    def declared_name(self, field: str) -> str:
        """The complex field of which this one is a part, or else itself."""
        return next((name for name in self.complex or () if field in part_names(name)), field)

    def value_for(self, field: str, value: Any, default: Any = 0.0) -> Any:
        """One real field's value of a key that may be given for each. A complex field's holds for both parts."""
        return value_for(field, value, value_for(self.declared_name(field), value, default))

    @property
    def angular_momenta(self) -> tuple[int, ...]:
        """ℓ of each real field. On a radial grid, a static solution's `winding` gives it too."""
        if self.grid.geometry != "radial":
            return (0,) * len(self.fields)
        given = getattr(self.grid, "angular_momentum", None)
        if given is None and isinstance(self.initial, StaticInitial):
            given = {name: abs(own) for name, own in self.initial.windings(self.declared_fields, self.complex).items()}
        return tuple(self.value_for(field, given or 0, 0) for field in self.fields)

    @property
    def lives_on_points(self) -> bool:
        """Whether the fields mean nothing between the grid points, as on a lattice or under a bath's noise."""
        return self.grid.is_lattice or bool(self.temperature)

    @property
    def is_random(self) -> bool:
        """Whether the seed decides anything."""
        return bool(self.temperature) or self.initial.is_random

    def with_grid(self, **changes: Any) -> "Scenario":
        return self.model_copy(update={"grid": self.grid.model_copy(update=changes)})

    def numbers(self) -> dict[str, float]:
        """Every parameter that a formula may name."""
        return {**self.parameters, **getattr(self.potential, "parameters", {})}

    def physics(self) -> dict[str, Any]:
        """All that decides the result, as plain data."""
        unused = {"label", "verify", "measures"} | (set() if self.is_random else {"seed", "temperature"})
        unused |= {"declared_fields"} if self.declared_fields == ("phi",) else set()
        data = self.model_dump(mode="json", exclude=unused, exclude_none=True)
        if (stop := self.time.stop) is not None:
            data["measures"] = {stop: self.measures[stop].model_dump(mode="json", exclude_none=True)}
        return data


class StoredScenario(Section):
    """An existing result in place of a simulation."""

    label: Label | None = key(None, "Title in figures and tables.")
    file: Text = key(..., "A NetCDF file with x, t and phi(t, x), from kgflow, amangkurat or elsewhere.")
    measures: Measures = key({}, "Numbers to take from its snapshots, by name.")


class PaperRun(Section):
    """How a scenario runs by the paper's recipe."""

    dt: Positive = key(0.005, "The first time step. The recipe clamps it to [0.1, 0.5]/k_max.")
    adaptive: bool = key(True, "Whether the recipe may change the time step.")
