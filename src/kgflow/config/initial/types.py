"""The types of initial condition. docs/development.md says how to add one."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, WrapValidator

from kgflow.config.field_names import FormulaForEachField
from kgflow.config.initial.base import InitialCondition
from kgflow.config.initial.bounce import Bounce
from kgflow.config.initial.placement import Placed
from kgflow.config.initial.random import RandomInitial
from kgflow.config.initial.static import Excite, StaticInitial
from kgflow.config.values import (
    Count,
    Keyword,
    Number,
    Positive,
    Speed,
    Text,
    below_light,
    key,
    models_by_type,
    to_keyword,
    to_number,
    typed,
)
from kgflow.errors import Fault, KeyPath
from kgflow.formulas.names import rate_name
from kgflow.support import limits

Vacua = tuple[Number, Number] | None


def _group_or_speed(value: Any, _: object) -> Any:
    return "group" if to_keyword(value) == "group" else below_light(to_number(value))


class Gaussian(Placed):
    """φ = background + A exp(−(x − x₀)²/w²) cos k(x − x₀), π = −uφ_x."""

    has_one_scale: ClassVar[bool] = True
    may_hold_kinks: ClassVar[bool] = False

    type: Literal["gaussian"]
    amplitude: Number = key(1.0, "A.")
    width: Positive = key(2.0, "w.")
    position: Number = key(0.0, "x₀.")
    velocity: Annotated[Speed | Literal["group"], WrapValidator(_group_or_speed)] = key(
        0.0, "u, or `group` for a packet that travels one way, at its group velocity."
    )
    wavenumber: Number = key(0.0, "k.")
    background: Number = key(0.0, "The field far away; usually a vacuum.")

    @property
    def known_background(self) -> float:
        return self.background


class Kink(Placed):
    """The potential's own kink (rising) or antikink (falling), boosted."""

    has_modes: ClassVar[bool] = True
    needs_its_vacua: ClassVar[bool] = True
    has_one_scale: ClassVar[bool] = True
    is_one_soliton: ClassVar[bool] = True

    type: Literal["kink", "antikink"]
    position: Number = key(0.0, "Its centre.")
    velocity: Speed = key(0.0, "Positive to the right.")
    vacua: Vacua = key(None, "The two neighbouring vacua that it joins. By default the pair at or across 0.")
    excite: Excite | None = key(None, "One of its modes, set going.")


class Breather(Placed):
    """The sine-Gordon breather, boosted."""

    has_one_scale: ClassVar[bool] = True
    may_hold_kinks: ClassVar[bool] = False
    is_one_soliton: ClassVar[bool] = True

    type: Literal["breather"]
    frequency: Number = key(0.5, "ω in its rest frame.", gt=0, lt=1)
    position: Number = key(0.0, "Its centre.")
    velocity: Speed = key(0.0, "Positive to the right.")

    @property
    def known_background(self) -> float:
        return 0.0


class KinkAntikink(Placed):
    """A pair placed about x = 0."""

    has_modes: ClassVar[bool] = True
    needs_its_vacua: ClassVar[bool] = True

    type: Literal["kink_antikink"]
    separation: Positive = key(20.0, "Distance between the two.")
    velocity: Speed = key(0.3, "Speed of each, positive inward.")
    vacua: Vacua = key(None, "`[outside, inside]`. By default the pair at or across 0, the lower outside.")
    excite: Excite | None = key(None, "A mode that is set going on both, as mirror images.")

    @property
    def positions(self) -> list[float]:
        return [-self.separation / 2, self.separation / 2]


class FormulaInitial(FormulaForEachField):
    """Any φ and π. Each further field has the keys NAME and NAME_t, which are 0 if left out."""

    is_profile: ClassVar[bool] = False
    has_modes: ClassVar[bool] = True

    type: Literal["formula"]
    phi: Text | None = key(None, "A formula in the coordinates and the parameters.")
    pi: Text = key("0", "Likewise, for φ_t.")

    def exact_formulas(self, fields: Sequence[str]) -> list[str]:
        return [self.formula(name) for field in fields for name in (field, rate_name(field))]


class FileInitial(Placed):
    """An initial condition read from a file, and interpolated if its grid differs."""

    allows_several_fields: ClassVar[bool] = True

    type: Literal["file"]
    path: Text = key(..., "A table, or a NetCDF, .npz, .npy, .mat or HDF5 file. See [input files](files.md).")
    axes: tuple[Literal["t", "x", "y", "z"], ...] | None = key(
        None, "The order of an array's axes, such as `[y, x]`, where its file does not say."
    )
    variables: dict[str, Text] | None = key(None, "The file's own name for any field, rate or coordinate: `{phi: u}`.")
    sampled_at: Annotated[Literal["cell_edges", "cell_centres", "both_ends"], Keyword] | None = key(
        None, "Where in the domain an array without coordinates has its values. By default, as kgflow's grid has."
    )
    position: Number | None = key(None, "For a 1D profile: how far to move it along its coordinate.")
    noise_step: Count | None = key(
        None, "The step at which a heat bath takes up its noise. By default, where the file's own run left off.", ge=0
    )

    @property
    def positions(self) -> list[float]:
        return []


# Each of these may stand alone, or be an item of `solitons`.
AnyItem = Gaussian | Kink | Breather | StaticInitial | FormulaInitial | Bounce | FileInitial
Soliton = Annotated[AnyItem, Field(discriminator="type"), BeforeValidator(typed(*models_by_type(AnyItem)))]


class Solitons(InitialCondition):
    """Several objects, each starting from the vacuum on which its left neighbour ends."""

    is_profile: ClassVar[bool] = False
    allows_several_fields: ClassVar[bool] = True
    has_modes: ClassVar[bool] = True

    type: Literal["solitons"]
    items: list[Soliton] = key(
        ...,
        "Kinks, antikinks, breathers, Gaussians, static solutions, bounces, formulas and files.",
        min_length=1,
        max_length=limits.SOLITONS,
    )

    @property
    def parts(self) -> Sequence[InitialCondition]:
        return self.items

    def faults(self, fields: Sequence[str], path: KeyPath = ()) -> Iterator[Fault]:
        for index, item in enumerate(self.items):
            yield from item.faults(fields, (*path, "items", index))


AnyInitial = AnyItem | KinkAntikink | Solitons | RandomInitial


InitialSpec = Annotated[AnyInitial, Field(discriminator="type"), BeforeValidator(typed(*models_by_type(AnyInitial)))]
