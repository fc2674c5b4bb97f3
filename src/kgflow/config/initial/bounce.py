"""The model of a bounce."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Discriminator, Tag

from kgflow.config.field_names import ByField, unknown_fields
from kgflow.config.initial.base import InitialCondition
from kgflow.config.values import Count, Number, NumberOrFormula, key
from kgflow.errors import Fault, KeyPath


def _form(value: Any) -> str:
    return "<each>" if isinstance(value, Mapping) else "<list>" if isinstance(value, list | tuple) else "<all>"


FieldValues = Annotated[
    Annotated[NumberOrFormula, Tag("<all>")]
    | Annotated[tuple[NumberOrFormula, ...], Tag("<list>")]
    | Annotated[dict[str, NumberOrFormula], ByField, Tag("<each>")],
    Discriminator(_form),
]
Centre = Annotated[
    tuple[Number, ...], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
]


class Bounce(InitialCondition):
    """The O(n) bounce by which a false vacuum decays, at rest. It needs no guess. See [bounces](bounces.md)."""

    is_profile: ClassVar[bool] = False
    allows_several_fields: ClassVar[bool] = True
    has_modes: ClassVar[bool] = True
    needs_its_vacua: ClassVar[bool] = True

    type: Literal["bounce"]
    false_vacuum: FieldValues = key(0.0, "A value in the well that decays, or one for each field.")
    true_vacuum: FieldValues | None = key(
        None, "A value in the well that it decays to. By default the one that gives the least action."
    )
    symmetry: Count | None = key(
        None,
        "The n of O(n). By default the grid's dimension d, for the critical bubble. With d + 1 the bubble expands.",
        ge=1,
        le=8,
    )
    centre: Centre | None = key(None, "A number for each axis. By default the origin.")

    def faults(self, fields: Sequence[str], path: KeyPath = ()) -> Iterator[Fault]:
        for name in ("false_vacuum", "true_vacuum"):
            yield from unknown_fields(value := getattr(self, name), fields, *path, name)
            if isinstance(value, tuple) and len(value) != len(fields):
                yield Fault((*path, name), f"the fields are {', '.join(fields)}; give one value for each.")
