"""Pydantic's findings, reworded as place, cause and remedy."""

import difflib
import re
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from kgflow.errors import ConfigError, Fault, KeyPath
from kgflow.support import limits
from kgflow.support.text import keyword, quoted, suggest

Model = TypeVar("Model", bound=BaseModel)

_BOUNDS = {
    "greater_than": ("too small", "above", "gt"),
    "greater_than_equal": ("too small", "of at least", "ge"),
    "less_than": ("too large", "below", "lt"),
    "less_than_equal": ("over the limit", "of at most", "le"),
}
_SECTION = "a section of keys is needed here; write `key: value` lines, indented under it."
# Keys that are often put in another section.
_ELSEWHERE = {("time", "dt"): "solver.dt", ("time", "step"): "solver.dt"}
_FIXED = {
    "missing": "this is missing; add it.",
    "union_tag_not_found": "`type` is missing; add it.",
    "model_type": _SECTION,
    "dict_type": _SECTION,
    "model_attributes_type": _SECTION,
    "list_type": "a list is needed here; write it as [a, b].",
    "tuple_type": "a pair is needed here; write it as [a, b].",
    "string_type": "text is needed here; put it in quotes.",
    "bool_parsing": "this is neither true nor false; write one of them.",
    "too_short": "this is empty; add an entry.",
}


def _path(location: KeyPath, data: Any) -> KeyPath:
    """The keys that lead to an error, without the tags that Pydantic adds for unions."""
    path: list[str | int] = []
    tagged = False
    for place, part in enumerate(location):
        is_union = bool(path) and (path[-1] in ("potential", "initial") or isinstance(path[-1], int))
        has_type = isinstance(data, str) or (isinstance(data, Mapping) and "type" in data)
        if is_union and has_type and not tagged:
            tagged = True
        elif not (re.fullmatch(r"<\w+>|\[key\]", str(part)) and place and not _holds(data, part)):
            path.append(part)
            data, tagged = data[part] if _holds(data, part) else None, False
    return tuple(path)


def _holds(data: Any, part: str | int) -> bool:
    if isinstance(data, Mapping):
        return part in data
    return isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)


def _message(error: Any) -> str:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "extra_forbidden" and (home := _ELSEWHERE.get(tuple(error["loc"][-2:]))):
        return f"unknown key; did you mean `{home}`?"
    if kind == "missing" and error["loc"][-1] in ("left", "right"):
        return "this is missing; add one of: dirichlet, neumann, robin, absorbing."
    if kind == "extra_forbidden":
        return f"unknown key; {suggest(str(error['loc'][-1]), value.known)}"
    if kind in ("literal_error", "union_tag_invalid"):
        word = str(context.get("tag", value))
        options = re.findall(r"'(\w+)'", context.get("expected") or context["expected_tags"])
        return f"{quoted(word)} is not a known choice; {suggest(word, options)}"
    if kind in _BOUNDS:
        cause, relation, bound = _BOUNDS[kind]
        return f"{float(value):.12g} is {cause}; use a value {relation} {context[bound]:.12g}."
    if kind in ("too_long", "string_too_long"):
        return f"this is over the limit of {context['max_length']:,} in length; shorten it."
    return _FIXED.get(kind, f"{error['msg']}.")


def as_plain(data: Any, depth: int = limits.CONFIG_DEPTH) -> Any:
    """The same data, with Python's lists and numbers in place of ranges and those of NumPy, pandas and xarray."""
    if isinstance(data, str | BaseModel | None) or not depth:
        return data
    if hasattr(data, "__array__") and not isinstance(data, Mapping):
        return data.__array__().tolist()
    if isinstance(data, Mapping):
        return {name: as_plain(value, depth - 1) for name, value in data.items()}
    if isinstance(data, list | tuple):
        return (list if isinstance(data, list) else tuple)(as_plain(item, depth - 1) for item in data)
    return list(data[: limits.SWEEP_RUNS + 1]) if isinstance(data, range) else data


def validate(model: type[Model], data: Any) -> Model:
    """`data` as a `model`, or a ConfigError with everything that is wrong with it."""
    data = as_plain(data)
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)[:1000]
    # A misspelt key is one mistake, not also a missing key.
    misspelt = {_key_meant(error) for error in errors if error["type"] == "extra_forbidden"}
    faults = []
    for error in errors:
        path = _path(error["loc"], data)
        if error["type"] == "union_tag_invalid":
            path = (*path, "type")
        if isinstance(inner := error.get("ctx", {}).get("error"), ConfigError):
            faults += inner.under(*path)
        elif error["type"] != "missing" or error["loc"] not in misspelt:
            faults.append(Fault(path, _message(error)))
    raise ConfigError(faults)


def _key_meant(error: Any) -> KeyPath:
    """The place of the known key that an unknown one most resembles. It is never shown, so a loose match serves."""
    *section, typed = error["loc"]
    return (*section, *difflib.get_close_matches(keyword(str(typed)[:80]), error["input"].known, n=1))
