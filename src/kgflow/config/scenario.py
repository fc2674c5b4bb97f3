"""The model of one scenario: what to solve, on which grid, and how."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from kgflow.config.box import AnyGrid
from kgflow.config.field_names import (
    FieldNames,
    ForEachField,
    RateOfEachField,
    boundaries_by_field,
    derived_names,
    refuse,
    unknown_fields,
    value_for,
)
from kgflow.config.grid import End
from kgflow.config.initial.placement import placement_faults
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


def _field_faults(name: str, value: Any, fields: tuple[str, ...]) -> Iterator[Fault]:
    """What in the value of the key `name` does not suit these fields."""
    if name == "potential" and len(fields) > 1 and value.type != "formula":
        yield Fault(("type",), f"`{value.type}` is a potential of one field; for several, give V as a `formula`.")
    elif name == "initial":
        yield from value.faults(fields)
    elif name == "grid":
        yield from _boundary_faults(value.boundary, fields, "boundary")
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
    fields: FieldNames = key(
        ("phi",), "Names of up to 8 real fields. The time derivative of NAME is NAME_t; phi's is `pi`."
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
            refuse(boundaries_by_field(grid.get("boundary"), info.data.get("fields", ()), "boundary"))
        return grid

    @field_validator("potential", "initial", "grid", "damping", "drive")
    @classmethod
    def _suits_the_fields(cls, value: Any, info: ValidationInfo) -> Any:
        if fields := info.data.get("fields"):  # else they have a fault of their own
            refuse(_field_faults(str(info.field_name), value, fields))
        if isinstance(value, Mapping) and (fields is None or len(fields) == 1 or not any(value.values())):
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
        for place, field in enumerate(self.fields):
            taken = [field, *derived_names(field)] if field != "phi" else []
            for name in self.numbers().keys() & taken:
                yield Fault(("fields", place), f"`{name}` is also the name of a parameter; rename one of the two.")
        if self.temperature and not self.damping:
            yield Fault(
                ("temperature",), "a heat bath acts through the damping, which is 0; add `damping`, such as 0.1."
            )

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
        unused |= {"fields"} if self.fields == ("phi",) else set()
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
