"""Widens the models' JSON Schema to the forms that config/values.py reads.

The rules go by a value's type, never by its key, so a new key needs nothing here.
"""

import re
from typing import Any

from kgflow.formulas.tokens import FUNCTION_NAMES, LIBRARIES, SPELLINGS

Schema = dict[str, Any]

_CONSTANT = "ConstantFormula"
_NOTES = ("description", "default")  # they stay outside the alternatives, where editors look for them
_TRUTH_WORDS = ("true", "false", "yes", "no", "on", "off", "y", "n", "t", "f", "0", "1")
_RAISED = dict(zip("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹", strict=True))


def _any_case(word: str) -> str:
    """JSON Schema's patterns have no flag for it."""
    return "".join(f"[{c}{c.upper()}]" if c.isalpha() else c for c in word)


def _spelled_freely(word: str) -> str:
    """`sine_gordon` as Sine-Gordon or sine gordon, and `phi4` as φ⁴ or phi^4."""
    parts = []
    for part in re.findall(r"[^\W\d_]+|\d", word):
        if part in _RAISED:
            parts.append(f"[{part}{_RAISED[part]}]")
        else:
            parts.append(f"({_any_case(part)}|[φϕΦ])" if part == "phi" else _any_case(part))
    return r"[\s_^–-]*".join(parts)


def _one_of_words(words: Any) -> Schema:
    return {"type": "string", "pattern": rf"^\s*({'|'.join(map(_spelled_freely, words))})\s*$"}


def _constant_formula() -> Schema:
    """Digits, operators, constants and functions, but no other name, and no comma outside a call."""
    functions = "|".join(_any_case(name) for name in [*FUNCTION_NAMES, *SPELLINGS])
    name = rf"(({LIBRARIES})\.)?({functions}|[pP][iI]|[eEdD])(?![A-Za-z_])"
    symbol = r"[0-9_.,\s+*/^()\[\]{}|−–×·⋅∗÷⁄√π⁰¹²³⁴⁵⁶⁷⁸⁹⁻½⅓⅔¼¾⅙⅛-]"
    return {"type": "string", "pattern": f"^({name}|{symbol})+$", "not": {"pattern": r"^[^(\[]*,|^[\s.+_dD-]*$"}}


def _number_as_text(node: Schema) -> Schema:
    """A formula's value is beyond a schema, but a plain number of the wrong sign or with a fraction is not."""
    wrong = []
    if any(node[bound] >= 0 for bound in ("minimum", "exclusiveMinimum") if bound in node):
        wrong.append(r"^-[0.]*[1-9][0-9.]*([eE][+-]?[0-9]+)?$")
    if node["type"] == "integer":
        wrong.append(r"^-?[0-9]*\.0*[1-9][0-9]*$")
    text: Schema = {"$ref": f"#/$defs/{_CONSTANT}"}
    return text | {"not": {"pattern": "|".join(wrong)}} if wrong else text


def _words(node: Schema) -> list[str]:
    choices = node.get("enum", [node.get("const")])
    return [choice for choice in choices if isinstance(choice, str)]


def _other_forms(node: Schema, models: Schema) -> list[Schema]:
    """What else may stand for a value of this schema."""
    if "$ref" in node:
        model = models[node["$ref"].rpartition("/")[2]]
        required = set(model.get("required", ()))
        words = _words(model.get("properties", {}).get("type", {}))
        if words and required <= {"type"}:  # a bare word stands for {type: word}
            return [{"enum": words}, _one_of_words(words)]
        return [] if required else [{"type": "null"}]
    if words := _words(node):
        # YAML 1.1 reads an unquoted `off` as false.
        truths = [{"const": truth} for word, truth in (("on", True), ("off", False)) if word in words]
        return [_one_of_words(words), *truths]
    if node.get("type") in ("number", "integer"):
        return [_number_as_text(node)]
    if node.get("type") == "string":
        return [{"type": ["number", "boolean"]} | {bound: node[bound] for bound in node.keys() & {"minimum"}}]
    if node.get("type") == "boolean":
        return [_one_of_words(_TRUTH_WORDS), {"enum": [0, 1]}]
    return []


def _widen(node: Any, models: Schema, optional: bool = False) -> Any:
    if not isinstance(node, dict):
        return node
    notes = {key: node[key] for key in _NOTES if key in node}
    core = {key: value for key, value in node.items() if key not in (*_NOTES, "discriminator", "oneOf", "anyOf")}
    if "properties" in core:
        required = core.get("required", ())
        core["properties"] = {key: _widen(v, models, key not in required) for key, v in core["properties"].items()}
    if "prefixItems" in core:
        core["prefixItems"] = [_widen(item, models) for item in core["prefixItems"]]
    for key in core.keys() & {"items", "additionalProperties"}:
        core[key] = _widen(core[key], models)

    if choices := node.get("anyOf") or node.get("oneOf"):
        widened = [_widen(core | choice, models) for choice in choices]
        forms = [form for choice in widened for form in choice.get("anyOf", [choice])]
    else:
        forms = [core, *_other_forms(node, models)]
    if optional and {"type": "null"} not in forms:  # a key left empty counts as left out
        forms.append({"type": "null"})
    return notes | (forms[0] if len(forms) == 1 else {"anyOf": forms})


def with_every_form(schema: Schema) -> Schema:
    models = schema["$defs"]
    top = _widen({key: value for key, value in schema.items() if key != "$defs"}, models)
    widened = {name: _widen(model, models) for name, model in models.items()}
    return {**top, "$defs": {**widened, _CONSTANT: _constant_formula()}}
