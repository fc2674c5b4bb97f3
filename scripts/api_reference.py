"""Remake docs/api.md from the docstrings: `./run python scripts/api_reference.py`."""

import inspect
import re
import textwrap
from pathlib import Path
from types import ModuleType
from typing import Any

import kgflow

PAGE = Path(__file__).resolve().parent.parent / "docs/api.md"
OPENING = """\
# Python API

These are the public names; all other modules are internal. [Python and notebooks](python.md) is the introduction.
In the examples, `result` and `result_2d` come from `kgflow.simulate`, and the functions are imported by name."""
_FIRST = ("simulate", "sweep")
_LISTS = {"Args": "argument", "Attributes": "attribute", "Raises": "raises"}


def _signature(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    plain = [own.replace(annotation=own.empty) for own in signature.parameters.values()]
    return f"{name}{signature.replace(parameters=plain, return_annotation=signature.empty)}".replace("'", '"')


def _part(heading: str, text: str) -> str:
    """One part of a Google-style docstring, as Markdown."""
    text = textwrap.dedent(text).strip()
    if heading == "Example":
        return f"```python\n{text}\n```"
    if heading not in _LISTS:
        return f"**{heading}:** {' '.join(text.split())}"
    items = (" ".join(item.split()).replace("|", "\\|").partition(": ") for item in re.split(r"\n(?=\S)", text))
    return "\n".join(
        [f"| {_LISTS[heading]} | |", "|---|---|", *(f"| `{name}` | {words} |" for name, _, words in items)]
    )


def _entry(name: str, thing: Any) -> list[str]:
    summary, *parts = re.split(r"\n\n(\w+):\n", inspect.getdoc(thing) or "")
    signature = [] if inspect.isclass(thing) else [f"```python\n{_signature(name, thing)}\n```"]
    return [f"### {name}", *signature, summary, *map(_part, parts[::2], parts[1::2])]


def _package(package: ModuleType) -> list[str]:
    names = sorted(dir(package), key=lambda name: (name not in _FIRST, not name.islower()))
    things = {name: getattr(package, name) for name in names}
    entries = (_entry(name, thing) for name, thing in things.items() if not inspect.ismodule(thing))
    return [f"## {package.__name__}", inspect.getdoc(package) or "", *(part for entry in entries for part in entry)]


def reference() -> str:
    packages = map(_package, (kgflow, kgflow.analysis, kgflow.plots))
    return "\n\n".join([OPENING, *(part for package in packages for part in package)]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
