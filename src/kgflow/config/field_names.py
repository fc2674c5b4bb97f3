"""The names of a scenario's fields, and the keys that take a value for each of them."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Discriminator, Field, Tag

from kgflow.config.initial.base import InitialCondition
from kgflow.config.values import Count, NumberOrFormula, Text, to_keyword, to_text
from kgflow.errors import ConfigError, Fault, KeyPath
from kgflow.formulas.names import part_names, rate_name
from kgflow.formulas.tokens import function_named, spelled_out
from kgflow.support import limits
from kgflow.support.text import quoted, suggest

_TAKEN = {
    "a coordinate": ("t", "x", "y", "z", "r", "k"),
    "a constant of formulas": ("pi", "Pi", "PI", "e", "E"),
    "a stored variable": ("energy", "energy_lost", "energy_gained", "energy_density", "samples", "mode"),
    "a variable of the modes": ("omega_squared", "eigenfunction", "kind", "threshold", "weight", "field"),
    "a key that stands beside the fields": (
        "type",
        "velocity",
        "position",
        "excite",
        "direction",
        "centre",
        "left",
        "right",
        "value",
    ),
}
_STORED_FAMILIES = ("charge", "momentum", "mode", "series", "slice")
_SUFFIXES = ("t", "x", "y", "z", "r")  # of a field's derivatives


def _in_letters(name: Any) -> Any:
    """ψ as psi, and ψ_t as psi_t."""
    head, mark, tail = str(to_text(name)).strip().partition("_")
    return spelled_out(head) + mark + tail


def _field_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,29}", name):
        raise ValueError(f"{quoted(name)} cannot name a field; use a letter, then up to 29 letters, digits or `_`.")
    clashes = [what for what, names in _TAKEN.items() if name in names]
    clashes += ["a function"] * bool(function_named(name))
    clashes += ["a stored variable"] * (name.partition("_")[0] in _STORED_FAMILIES)
    if clashes:
        raise ValueError(f"`{name}` is the name of {clashes[0]}; call the field something else.")
    return name


def derived_names(field: str) -> list[str]:
    return [f"{field}_{suffix}" for suffix in _SUFFIXES]


def _all_distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    for place, name in enumerate(names):
        if name.lower() in [other.lower() for other in names[:place]]:
            raise ValueError(f"`{name}` appears twice, in some letter case; give each field a name of its own.")
        if owners := [other for other in names if name in derived_names(other)]:
            raise ValueError(f"`{name}` is the name of a derivative of `{owners[0]}`; call the field something else.")
    return names


def _as_list(names: Any) -> Any:
    if isinstance(names, str):
        return names.replace(",", " ").split()
    if not isinstance(names, list | tuple):
        raise ValueError("a list of names is needed here; write it as [phi, psi].")
    return names


def _keys_in_letters(values: Any) -> Any:
    return {_in_letters(name): value for name, value in values.items()} if isinstance(values, Mapping) else values


FieldNames = Annotated[
    tuple[Annotated[str, BeforeValidator(_in_letters), AfterValidator(_field_name)], ...],
    Field(min_length=1, max_length=limits.FIELDS),
    BeforeValidator(_as_list),
    AfterValidator(_all_distinct),
]
ByField = BeforeValidator(_keys_in_letters)
# One value for all fields, or {field: value}, which may leave some out.
ForEachField = Annotated[
    Annotated[NumberOrFormula, Tag("<all>")]
    | Annotated[dict[str, NumberOrFormula], Field(min_length=1), ByField, Tag("<each>")],
    Discriminator(lambda value: "<each>" if isinstance(value, Mapping) else "<all>"),
]
RateOfEachField = Annotated[ForEachField, Field(json_schema_extra={"minimum": 0})]  # the scenario checks the bound

_NotNegative = Annotated[Count, Field(ge=0, le=limits.ANGULAR_MOMENTUM)]
CountOfEachField = Annotated[
    Annotated[_NotNegative, Tag("<all>")] | Annotated[dict[str, _NotNegative], ByField, Tag("<each>")],
    Discriminator(lambda value: "<each>" if isinstance(value, Mapping) else "<all>"),
]


def value_for(field: str, value: Any, default: Any = 0.0) -> Any:
    """One field's value of a key that may be given for each."""
    return value.get(field, default) if isinstance(value, Mapping) else value


def unknown_fields(value: Any, fields: Collection[str], *path: str | int) -> Iterator[Fault]:
    for name in value if isinstance(value, Mapping) else ():
        if name not in fields:
            yield Fault((*path, name), f"this is not one of the scenario's `fields`; {suggest(name, fields)}")


def complex_faults(names: Sequence[str], fields: Sequence[str]) -> Iterator[Fault]:
    for place, name in enumerate(names):
        if name not in fields:
            yield Fault((place,), f"`{name}` is not one of the scenario's `fields`; {suggest(name, fields)}")
        taken = [own for part in part_names(name) for own in (part, *derived_names(part))]
        for other in set(fields) & set(taken):
            yield Fault((place,), f"`{other}` names a part of this complex field; call that field something else.")
    if len(fields) + len(names) > limits.FIELDS:
        yield Fault((), f"a complex field counts as two, which makes more than {limits.FIELDS}; use fewer.")


def boundaries_by_field(boundary: Any, fields: Collection[str], *path: str) -> Iterator[Fault]:
    """Where a boundary, as it was typed, gives one field a boundary condition or an absorbing layer of its own."""
    for name, part in boundary.items() if isinstance(boundary, Mapping) else ():
        kind = to_keyword(part.get("type") if isinstance(part, Mapping) else part)
        if _in_letters(name) in fields and kind in ("dirichlet", "neumann", "robin", "absorbing"):
            remedy = f"give it once, and any values by field: `{{type: dirichlet, value: {{{_in_letters(name)}: 1}}}}`."
            yield Fault(path, f"all fields share the type of a boundary that is not periodic; {remedy}")
            return
        yield from boundaries_by_field(part, fields, *path, str(name))


def refuse(faults: Iterable[Fault]) -> None:
    """Raises these faults from within a validator. Their paths start at the key that it checks."""
    if found := list(faults):
        raise ConfigError(found)


def unknown_name(keys: str, name: str, known: Collection[str], owner: str) -> Iterator[Fault]:
    """A fault if the value of these dotted keys, of which the last says what it names, is not among the `known`."""
    kind = keys.rpartition(".")[2].removesuffix("s")
    if name not in known:
        remedy = suggest(name, known) if known else f"add it under `{kind}s`."
        yield Fault(tuple(keys.split(".")), f"{owner} has no {kind} {quoted(name)}; {remedy}")


class FormulaForEachField(InitialCondition):
    """An initial condition that has a key for each field, and if `has_rates` one for each field's time derivative."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Text]

    allows_several_fields: ClassVar[bool] = True
    has_rates: ClassVar[bool] = True

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Pydantic would make each field's key an attribute, and one named `items` would be misread."""
            raise AttributeError(name)

    @classmethod
    def _spell_keys(cls, data: Mapping[Any, Any]) -> Mapping[Any, Any]:
        return {_in_letters(name): value for name, value in data.items() if value is not None}

    def formula(self, name: str) -> str:
        """The formula of a field or of its time derivative. One that is left out is 0."""
        given = getattr(self, name) if name in type(self).model_fields else (self.model_extra or {}).get(name)
        return "0" if given is None else str(given)

    def faults(self, fields: Sequence[str], path: KeyPath = ()) -> Iterator[Fault]:
        wanted = [*fields, *(map(rate_name, fields) if self.has_rates else ())]
        own = [name for name in type(self).model_fields if name not in ("phi", "pi")]
        given = [*(self.model_extra or {})]
        given += [name for name in ("phi", "pi") if getattr(self, name, None) not in (None, "0") and name not in wanted]
        if unknown := [name for name in given if name not in wanted]:
            for name in unknown:
                hint = "write it as `pi`." if name == "phi_t" and "pi" in wanted else suggest(name, [*own, *wanted])
                yield Fault((*path, name), f"unknown key; {hint}")
        elif not self.model_dump(exclude_none=True).keys() & set(fields):
            yield Fault((*path, fields[0]), "this is missing; add it.")
