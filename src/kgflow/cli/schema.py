"""`kgflow schema`: the JSON Schema and the reference of config.yaml, both from the models."""

import json
from argparse import Namespace
from typing import Any

from kgflow.config.root import Config

# Each model's heading in the reference, in order.
_HEADINGS = {
    "Config": "Top level",
    "Scenario": "`scenarios.NAME`",
    "StoredScenario": "`scenarios.NAME`, for an existing file",
    **dict.fromkeys(["Linear", "Phi4", "SineGordon", "Phi6", "DoubleSineGordon", "FormulaPotential"], "`potential`"),
    **dict.fromkeys(
        ["Gaussian", "Kink", "Breather", "KinkAntikink", "Solitons", "FormulaStart", "FileStart"], "`initial`"
    ),
    "GridSpec": "`grid`",
    "TimeSpec": "`time`",
    "SolverSpec": "`solver`",
    "PaperRun": "`paper.NAME`",
    "Sweep": "`sweeps.NAME`",
    "Range": "`sweeps.NAME.vary.KEY`, as a range",
    "AnalysisSettings": "`analysis`",
    "FigureSettings": "`figures`",
    "AnimationSettings": "`animation`",
}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_STANDARD = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def _standardise(node: Any) -> Any:
    """Pydantic leaves bounds under its own names when a validator comes before them."""
    if isinstance(node, dict):
        return {_STANDARD.get(key, key): _standardise(value) for key, value in node.items() if key != "title"}
    return [_standardise(item) for item in node] if isinstance(node, list) else node


def json_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_standardise(Config.model_json_schema())}


def schema_text() -> str:
    return json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n"


def _values(field: dict[str, Any]) -> str:
    if choices := field.get("anyOf") or field.get("oneOf"):
        return " or ".join(dict.fromkeys(filter(None, map(_values, choices))))
    if words := field.get("enum") or ([field["const"]] if "const" in field else None):
        return ", ".join(f"`{word}`" for word in words)
    names = {"null": "", "string": "text", "array": "list", "object": "section", "boolean": "`true`, `false`"}
    kind = field.get("type", "object")
    bounds = [f"{sign} {field[name]:.10g}" for name, sign in _BOUNDS.items() if name in field]
    return " ".join([names.get(kind, kind), ", ".join(bounds)]).strip()


def reference() -> str:
    schema = json_schema()
    lines = ["# Config reference", "", "Made from the models by `kgflow schema --markdown`."]
    for name, model in sorted((schema["$defs"] | {"Config": schema}).items(), key=lambda m: [*_HEADINGS].index(m[0])):
        fields = dict(model["properties"])
        lines += ["", f"## {_HEADINGS[name]}" + (f", type {_values(fields.pop('type'))}" if "type" in fields else "")]
        lines += ["", model["description"]] if "description" in model and name != "Config" else []
        lines += ["", "| key | values | default | meaning |", "|---|---|---|---|"] if fields else []
        for key, field in fields.items():
            default = "required" if key in model.get("required", ()) else field.get("default")
            shown = "" if default in (None, {}) else json.dumps(default).strip('"').removesuffix(".0")
            lines.append(f"| `{key}` | {_values(field)} | {shown} | {field['description']} |")
    return "\n".join(lines) + "\n"


def main(arguments: Namespace) -> None:
    print(reference() if arguments.markdown else schema_text(), end="")
