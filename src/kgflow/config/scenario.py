"""The model of one scenario: what to solve, on which grid, and how."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, WrapValidator, field_validator, model_validator

from kgflow.config.box import AnyGrid
from kgflow.config.fields import (
    AutoOrPositive,
    Count,
    Keyword,
    Label,
    Number,
    Parameters,
    Positive,
    Section,
    Speed,
    Text,
    below_light,
    key,
    models_by_type,
    to_keyword,
    to_number,
    typed,
)
from kgflow.config.grid import End
from kgflow.config.measure import Measures
from kgflow.config.placement import Placed, placement_faults
from kgflow.config.potentials import AnyBuiltIn
from kgflow.config.potentials.double_sine_gordon import DoubleSineGordon as DoubleSineGordon
from kgflow.config.potentials.linear import Linear as Linear
from kgflow.config.potentials.phi4 import Phi4 as Phi4
from kgflow.config.potentials.phi6 import Phi6 as Phi6
from kgflow.config.potentials.sine_gordon import SineGordon as SineGordon
from kgflow.config.random_start import RandomStart
from kgflow.config.several_fields import (
    FieldNames,
    ForEachField,
    FormulaForEachField,
    RateOfEachField,
    derived_names,
    refuse,
    unknown_fields,
    value_for,
    walls_by_field,
)
from kgflow.config.static import Excite, StaticStart
from kgflow.config.time import TimeSpec, slice_faults
from kgflow.errors import Fault
from kgflow.support import limits


class FormulaPotential(Section):
    """Any V."""

    type: Literal["formula"]
    V: Text = key(..., "A formula in the fields, the coordinates, `t` and the parameters.")
    parameters: Parameters = key({}, "Named numbers, which all of the scenario's formulas can use.")


Vacua = tuple[Number, Number] | None


def _group_or_speed(value: Any, _: object) -> Any:
    return "group" if to_keyword(value) == "group" else below_light(to_number(value))


class Gaussian(Placed):
    """φ = background + A exp(−(x − x₀)²/w²) cos k(x − x₀), π = −uφ_x."""

    type: Literal["gaussian"]
    amplitude: Number = key(1.0, "A.")
    width: Positive = key(2.0, "w.")
    position: Number = key(0.0, "x₀.")
    velocity: Annotated[Speed | Literal["group"], WrapValidator(_group_or_speed)] = key(
        0.0, "u, or `group` for a packet that travels one way, at its group velocity."
    )
    wavenumber: Number = key(0.0, "k.")
    background: Number = key(0.0, "The field far away; usually a vacuum.")


class Kink(Placed):
    """The potential's own kink (rising) or antikink (falling), boosted."""

    type: Literal["kink", "antikink"]
    position: Number = key(0.0, "Its centre.")
    velocity: Speed = key(0.0, "Positive to the right.")
    vacua: Vacua = key(None, "The two neighbouring vacua that it joins. By default the pair at or across 0.")
    excite: Excite | None = key(None, "One of its modes, set going.")


class Breather(Placed):
    """The sine-Gordon breather, boosted."""

    type: Literal["breather"]
    frequency: Number = key(0.5, "ω in its rest frame.", gt=0, lt=1)
    position: Number = key(0.0, "Its centre.")
    velocity: Speed = key(0.0, "Positive to the right.")


class KinkAntikink(Placed):
    """A pair placed about x = 0."""

    type: Literal["kink_antikink"]
    separation: Positive = key(20.0, "Distance between the two.")
    velocity: Speed = key(0.3, "Speed of each, positive inward.")
    vacua: Vacua = key(None, "`[outside, inside]`. By default the pair at or across 0, the lower outside.")
    excite: Excite | None = key(None, "A mode that is set going on both, as mirror images.")


class FormulaStart(FormulaForEachField):
    """Any φ and π. Each further field has the keys NAME and NAME_t, which are 0 if left out."""

    type: Literal["formula"]
    phi: Text | None = key(None, "A formula in the coordinates and the parameters.")
    pi: Text = key("0", "Likewise, for φ_t.")


Soliton = Annotated[
    Kink | Breather | Gaussian | StaticStart | FormulaStart,
    Field(discriminator="type"),
    BeforeValidator(typed("kink", "antikink", "breather", "gaussian", "static", "formula")),
]


class Solitons(Section):
    """Several objects, each starting from the vacuum on which its left neighbour ends."""

    type: Literal["solitons"]
    items: list[Soliton] = key(
        ...,
        "Kinks, antikinks, breathers, Gaussians, static solutions and formulas.",
        min_length=1,
        max_length=limits.SOLITONS,
    )


class FileStart(Placed):
    """A start read from a file, and interpolated if its grid differs."""

    type: Literal["file"]
    path: Text = key(..., "A CSV of x, phi and optionally pi, or a NetCDF result (its last snapshot).")


AnyPotential = AnyBuiltIn | FormulaPotential
AnyStart = Gaussian | Kink | Breather | KinkAntikink | Solitons | StaticStart | FormulaStart | RandomStart | FileStart
PotentialSpec = Annotated[
    AnyPotential, Field(discriminator="type"), BeforeValidator(typed(*models_by_type(AnyPotential)))
]
StartSpec = Annotated[AnyStart, Field(discriminator="type"), BeforeValidator(typed(*models_by_type(AnyStart)))]


class SolverSpec(Section):
    integrator: Annotated[Literal["verlet", "rkn4", "rkn6"], Keyword] = key("rkn6", "Of order 2, 4 or 6.")
    dt: AutoOrPositive = key("auto", "The step; shortened if need be, to land on every snapshot.")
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


_RANDOM_STARTS = ("random",)
_STARTS_OF_SEVERAL_FIELDS = ("formula", "static", "random", "file", "solitons")


def _start_faults(start: Any, fields: tuple[str, ...], path: tuple[str | int, ...] = ()) -> Iterator[Fault]:
    if isinstance(start, FormulaForEachField | RandomStart):
        yield from start.faults(fields, path)
    elif len(fields) > 1 and start.type not in _STARTS_OF_SEVERAL_FIELDS:
        message = f"`{start.type}` is a shape of one field; for several, use `formula`, `static`, `random` or `file`."
        yield Fault((*path, "type"), message)
    for index, item in enumerate(getattr(start, "items", ())):
        yield from _start_faults(item, fields, (*path, "items", index))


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
        yield from _start_faults(value, fields)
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
    initial: StartSpec = key(..., "φ and π = φ_t at t = 0.")
    grid: AnyGrid = key(..., "The box.")
    time: TimeSpec = key(..., "How long to run, and what to store.")
    solver: SolverSpec = Field(default_factory=SolverSpec, description="How to step.")
    damping: RateOfEachField = key(
        0.0, "α in φ_tt − ∇²φ + V′ = −αφ_t + f: a number, a formula in the coordinates and `t`, or one for each field."
    )
    drive: ForEachField = key(0.0, "f. Likewise, and its formulas may use the fields too.")
    temperature: Number = key(0.0, "Of a heat bath, which acts through the damping.", ge=0)
    seed: Count | None = key(None, "Seeds the bath's noise and a random start. By default the config's.", ge=0)
    parameters: Parameters = key({}, "Named numbers for the scenario's formulas.")
    verify: Annotated[Verify, BeforeValidator(_verify_word)] = key(
        "auto", "The second run that checks this one. `auto` is full, but for long runs."
    )
    measures: Measures = key({}, "Numbers to take from the run, by name.")

    @field_validator("grid", mode="before")
    @classmethod
    def _fields_share_walls(cls, grid: Any, info: ValidationInfo) -> Any:
        if isinstance(grid, Mapping):
            refuse(walls_by_field(grid.get("boundary"), info.data.get("fields", ()), "boundary"))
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
        return bool(self.temperature) or self.initial.type in _RANDOM_STARTS

    def with_grid(self, **changes: Any) -> "Scenario":
        return self.model_copy(update={"grid": self.grid.model_copy(update=changes)})

    def numbers(self) -> dict[str, float]:
        """Every parameter that a formula may name."""
        return {**self.parameters, **getattr(self.potential, "parameters", {})}

    def physics(self) -> dict[str, Any]:
        """All that decides the result, as plain data."""
        idle = {"label", "verify", "measures"} | (set() if self.is_random else {"seed", "temperature"})
        idle |= {"fields"} if self.fields == ("phi",) else set()
        return self.model_dump(mode="json", exclude=idle, exclude_none=True)


class StoredScenario(Section):
    """An existing result in place of a simulation."""

    label: Label | None = key(None, "Title in figures and tables.")
    file: Text = key(..., "A NetCDF file with x, t and phi(t, x), from kgflow, amangkurat or elsewhere.")
    measures: Measures = key({}, "Numbers to take from its snapshots, by name.")


class PaperRun(Section):
    """How a scenario runs by the paper's recipe."""

    dt: Positive = key(0.005, "The first step. The recipe clamps it to [0.1, 0.5]/k_max.")
    adaptive: bool = key(True, "Whether the recipe may change the step.")
