"""The types of config values. Each accepts the ways in which people write it."""

import math
import numbers
import os
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from kgflow.formulas.parser import parse
from kgflow.formulas.tokens import RESERVED
from kgflow.formulas.tree import FormulaError
from kgflow.support import limits
from kgflow.support.text import DECIMAL_COMMA, keyword, plain_number, quoted


class UnknownKey(NamedTuple):
    """Stands in for the value of an unknown key, so that its error can name the known ones."""

    known: list[str]


class Section(BaseModel):
    """A section of the config: frozen, and closed to unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        if cls.model_config.get("extra") == "allow":  # its scenario checks its keys
            return cls._spell_keys(data)
        known = [field.alias or name for name, field in cls.model_fields.items()]
        # A key left empty counts as left out.
        kept = {str(key): value for key, value in data.items() if value is not None or key not in known}
        return {key: value if key in known else UnknownKey(known) for key, value in kept.items()}

    @classmethod
    def _spell_keys(cls, data: Mapping[Any, Any]) -> Mapping[Any, Any]:
        return data


def key(default: Any = ..., about: str = "", **rules: Any) -> Any:
    """A config key, with the sentence that describes it in the reference and the schema."""
    return Field(default, description=about, **rules)


def _constant(text: str) -> float:
    """The value of a formula without variables, such as 1/2 or sqrt(2)."""
    if re.fullmatch(r"[+-]?[\d.]+([+\-–][\d.]+)+", text.strip()):
        raise ValueError(f"{quoted(text)} could be a range, an exponent or a sum; write one number, or space the sum.")
    try:
        return float(parse(text)[1])
    except FormulaError as error:
        if re.search(r"[*/^(]|\bpi\b|\dpi|π", text):
            raise ValueError(f"{quoted(text)} is not a constant number: {error}") from None
        raise ValueError(f"{quoted(text)} is not a finite number; write one such as 0.5, 1e-3 or 1/3.") from None


def to_number(value: Any) -> float:
    if isinstance(value, str):
        if DECIMAL_COMMA.fullmatch(value.strip()):
            point, bare = value.replace(",", "."), value.replace(",", "")
            also = f", or {bare}" if re.search(r"[1-9]\d*,\d{3}$", value) else ""
            raise ValueError(f"{quoted(value)} has a comma; write {point}{also}.")
        number = plain_number(value)
        value = _constant(value) if number is None else number
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        raise ValueError(f"{quoted(value)} is not a finite number; write one such as 0.5 or 1e-3.")
    if not -limits.MAGNITUDE <= value <= limits.MAGNITUDE:  # type: ignore[operator]
        raise ValueError(f"the number is beyond ±{limits.MAGNITUDE:g}; rescale the problem.")
    return float(value) + 0.0


def to_count(value: Any) -> int:
    number = to_number(value)
    if not math.isclose(number, round(number), rel_tol=1e-15):  # 0.1*30 is off by a rounding
        raise ValueError(f"{quoted(value)} is not a whole number; round it.")
    return round(number)


def to_keyword(value: Any) -> Any:
    return keyword(value) if isinstance(value, str) else value


def to_text(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if isinstance(value, numbers.Real) else value


def auto_or_number(value: Any) -> Any:
    return "auto" if to_keyword(value) == "auto" else to_number(value)


def auto_or_positive(value: Any) -> Any:
    if to_keyword(value) == "auto":
        return "auto"
    number = to_number(value)
    if number <= 0:
        raise ValueError(f"{number:g} is not positive; use a number above 0, or `auto`.")
    return number


def _number_or_formula(value: Any) -> Any:
    if isinstance(value, str) and plain_number(value) is None and not DECIMAL_COMMA.fullmatch(value):
        return value
    return to_number(value)


def below_light(speed: float) -> float:
    if abs(speed) >= 1:
        raise ValueError(f"{speed:g} is not below the speed of light; use a speed between -1 and 1.")
    return speed


def _to_interval(value: Any) -> list[float | None]:
    """[low, high], or {from, to}. An end that is null or infinite is open."""
    if isinstance(value, Mapping) and value and value.keys() <= {"from", "to"}:
        value = [value.get("from"), value.get("to")]
    if isinstance(value, str | Mapping) or not isinstance(value, Collection) or len(value) != 2:
        raise ValueError(f"{quoted(value)} is not a range; write it as [low, high], with null for an open end.")
    first, last = value
    low = None if first is None or first == -math.inf else to_number(first)
    high = None if last is None or last == math.inf else to_number(last)
    if low is not None and high is not None and low >= high:
        raise ValueError(f"the range from {low:g} to {high:g} is empty; put the lower end first.")
    return [low, high]


def clipped(interval: Sequence[float | None] | None, span: tuple[float, float]) -> tuple[float, float]:
    """The part of a span that lies in an Interval. If there is none, its ends are not in rising order."""
    low, high = interval or (None, None)
    return span[0] if low is None else max(low, span[0]), span[1] if high is None else min(high, span[1])


def _one_line(text: str) -> str:
    return " ".join("".join(" " if unicodedata.category(c) == "Cc" else c for c in text).split())


def _safe_name(name: str) -> str:
    """Names become file names, on any system."""
    marks_removed = "".join(c for c in name if not unicodedata.category(c).startswith("M"))
    if not re.fullmatch(r"\w([\w .+-]*[\w+-])?", marks_removed):
        raise ValueError(
            f"{quoted(name)} cannot name a file inside the results folder; use letters, digits, spaces and "
            "_ . + -, start with a letter or digit, and put other text in `label`."
        )
    if len(name.encode()) > limits.NAME_BYTES:
        raise ValueError(f"the name is over {limits.NAME_BYTES} bytes long; shorten it.")
    return name


def _parameter_name(name: str) -> str:
    if not name.isidentifier() or name in RESERVED:
        raise ValueError(f"{quoted(name)} cannot name a parameter; use a word that formulas do not reserve.")
    return name


def models_by_type(union: Any) -> dict[str, Any]:
    """Each section of a union, under every word that its `type` may be."""
    return {word: model for model in get_args(union) for word in get_args(model.model_fields["type"].annotation)}


def typed(*types: str) -> Callable[[Any], Any]:
    """Normalise a section's `type`. A bare word stands for `{type: word}`."""
    spellings = {name.replace("_", ""): name for name in types}

    def normalise(value: Any) -> Any:
        value = {"type": value} if isinstance(value, str) else value
        if isinstance(value, Mapping) and "type" in value:
            word = unicodedata.normalize("NFKC", keyword(str(value["type"]))).replace("φ", "phi")
            return {**value, "type": spellings.get(re.sub(r"[_^]", "", word), str(value["type"]))}
        return value

    return normalise


Number = Annotated[float, BeforeValidator(to_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(to_number)]
AutoOrNumber = Annotated[Literal["auto"] | float, BeforeValidator(auto_or_number)]
AutoOrPositive = Annotated[Literal["auto"] | float, BeforeValidator(auto_or_positive)]
NumberOrFormula = Annotated[float | str, BeforeValidator(_number_or_formula)]
Count = Annotated[int, BeforeValidator(to_count)]
Interval = Annotated[list[float | None], BeforeValidator(_to_interval)]
Speed = Annotated[Number, AfterValidator(below_light), Field(json_schema_extra={"gt": -1, "lt": 1})]
Text = Annotated[str, BeforeValidator(to_text)]
Label = Annotated[str, Field(max_length=limits.LABEL_LENGTH), BeforeValidator(to_text), AfterValidator(_one_line)]
Name = Annotated[Text, AfterValidator(_safe_name)]
Parameters = dict[Annotated[str, AfterValidator(_parameter_name)], Number]
Keyword = BeforeValidator(to_keyword)
