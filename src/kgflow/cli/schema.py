"""`kgflow schema`: the JSON Schema and the reference of config.yaml, both from the models."""

import json
import re
from argparse import Namespace
from typing import Any, get_args

from kgflow.cli.schema_forms import with_every_form
from kgflow.config.initial.types import AnyInitial
from kgflow.config.root import Config
from kgflow.config.scenario import AnyPotential

# Each model's heading in the reference, in order.
_HEADINGS = {
    "Config": "Top level",
    "Scenario": "`scenarios.NAME`",
    "StoredScenario": "`scenarios.NAME`, for an existing file",
    **{model.__name__: "`potential`" for model in get_args(AnyPotential)},
    **{model.__name__: "`initial`" for model in get_args(AnyInitial)},
    "Excite": "`initial.excite`",
    "LineSpec": "`grid`",
    "RadialSpec": "`grid`, radial",
    "BoxSpec": "`grid`, in 2D or 3D",
    "AxisBoundaries": "`grid.boundary`, for each axis in 2D or 3D",
    "Ends": "`grid.boundary`, for each end",
    "End": "`grid.boundary`, or one of its ends",
    "TimeSpec": "`time`",
    "SolverSpec": "`solver`",
    "Measure": "`measures.NAME`",
    "PaperRun": "`paper.NAME`",
    "Sweep": "`sweeps.NAME`",
    "Range": "`sweeps.NAME.vary.KEY`, as a range",
    "Expectation": "A row of `expect`",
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


def _plain_schema() -> dict[str, Any]:
    """The schema with each value in its one plain form."""
    return _standardise(Config.model_json_schema())


def json_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **with_every_form(_plain_schema())}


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


def _headings(models: dict[str, Any]) -> dict[str, str]:
    """A model with no heading of its own is named for the key that holds it, and follows that key's section."""
    headings: dict[str, str] = {}

    def add(name: str, heading: str) -> None:
        headings[name] = heading
        for key, field in models[name]["properties"].items():
            for held in re.findall(r"#/\$defs/(\w+)", json.dumps(field)):
                if held not in _HEADINGS and held not in headings:
                    add(held, f"`{key}`")

    for name, heading in _HEADINGS.items():
        if name in models:
            add(name, heading)
    return headings


def _row(key: str, field: dict[str, Any], required: bool) -> str:
    default = "required" if required else field.get("default")
    shown = "" if default in (None, {}) else json.dumps(default).strip('"').removesuffix(".0")
    return f"| `{key}` | {_values(field)} | {shown} | {field['description']} |"


def reference() -> str:
    schema = _plain_schema()
    models = schema["$defs"] | {"Config": schema}
    lines = ["# Config reference", "", "Made from the models by `kgflow schema --markdown`."]
    for name, heading in _headings(models).items():
        model = models[name]
        fields = dict(model["properties"])
        if "type" in fields:
            heading += f", type {_values(fields.pop('type'))}"
        lines += ["", f"## {heading}"]
        if "description" in model and name != "Config":
            lines += ["", model["description"]]
        if fields:
            lines += ["", "| key | values | default | meaning |", "|---|---|---|---|"]
            lines += [_row(key, field, key in model.get("required", ())) for key, field in fields.items()]
    return "\n".join(lines) + "\n"


def main(arguments: Namespace) -> None:
    print(reference() if arguments.markdown else schema_text(), end="")
