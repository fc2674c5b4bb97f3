"""A digest of what code does, which ignores how it is worded.

Left out are comments, docstrings, layout, the annotations of functions, the text of errors and of `print`, the
descriptions of config keys, and every top-level definition whose name the rest never mentions. A name counts
wherever it appears, even in a string, so that an unclear case ends in a rerun.
"""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from kgflow.errors import StorageError
from kgflow.support.cache import cache_folder
from kgflow.support.files import write_text
from kgflow.support.fingerprint import digest, source_digest, sources

# These report, lock, cache and copy bytes. No edit to them changes what a job computes.
_BYSTANDERS = (
    "errors",
    "config.messages",
    "pipeline.job",
    "pipeline.freshness.records",
    "storage.checkpoint",
    *(
        f"support.{name}"
        for name in ("cache", "files", "fingerprint", "locks", "code_digest", "input_files", "progress", "provenance")
    ),
)
_DATA_NAME = re.compile(r"[\w-]+\.(?:csv|html|css|js)\b")
_WORD = re.compile(r"\w+")


class _Statement(NamedTuple):
    defines: str | None  # None if running the statement may have an effect of its own
    tokens: list[str]
    words: set[str]


def _calls(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == name


def _is_wording(node: object) -> bool:
    return isinstance(node, ast.Expr) and (isinstance(node.value, ast.Constant) or _calls(node.value, "print"))


def _makes_an_error(call: ast.Call) -> bool:
    """Whether it is a call such as `ValueError(…)` or `ConfigError.at(…)`.

    Other exceptions steer the code, and their text may be stored.
    """
    owner = call.func.value if isinstance(call.func, ast.Attribute) else call.func
    return isinstance(owner, ast.Name) and owner.id.endswith("Error")


def _without_message(call: ast.Call) -> ast.Call:
    """The message is the last argument, if that is text. Every other argument counts."""
    last = call.args[-1] if call.args else None
    is_text = isinstance(last, ast.JoinedStr) or (isinstance(last, ast.Constant) and isinstance(last.value, str))
    return ast.Call(call.func, call.args[:-1], call.keywords) if is_text else call


def _fields(node: ast.AST) -> dict[str, object]:
    """The parts of a node that bear on what it computes."""
    fields = dict(ast.iter_fields(node))
    if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call) and _makes_an_error(node.exc):
        fields["exc"] = _without_message(node.exc)
    if isinstance(node, ast.Call) and _calls(node, "key") and len(node.args) == 2:
        about = node.args[1]
        if isinstance(about, ast.Constant) and isinstance(about.value, str):
            fields["args"] = node.args[:1]
    if isinstance(node, ast.arg):
        del fields["annotation"]
    for name in ("returns", "ctx", "kind"):
        fields.pop(name, None)
    return fields


def _tokens(node: object) -> Iterator[str]:
    """The tree as tokens that are the same in every version of Python, which `ast.dump` is not."""
    if isinstance(node, ast.AST):
        yield f"({type(node).__name__}"
        for name, value in _fields(node).items():
            if value is not None and value != []:
                yield f".{name}"
                yield from _tokens(value)
        yield ")"
    elif isinstance(node, list):
        for item in node:
            if not _is_wording(item):
                yield from _tokens(item)
    else:
        yield f"={node}" if isinstance(node, str) else f"#{node!r}"


def _defined_name(node: ast.stmt) -> str | None:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        may_register = node.decorator_list or (isinstance(node, ast.ClassDef) and node.bases)
        return None if may_register or node.name.startswith("__") else node.name
    if isinstance(node, ast.Import | ast.ImportFrom):
        name = node.names[0].asname or node.names[0].name.partition(".")[0]
        return None if name == "*" else name
    if isinstance(node, ast.Assign) and len(node.targets) == 1 and isinstance(node.targets[0], ast.Name):
        return None if any(isinstance(part, ast.Call) for part in ast.walk(node)) else node.targets[0].id
    return None


def _top_level(source: Path) -> Iterator[ast.stmt]:
    """The top-level statements, with one name to each import."""
    for node in ast.parse(source.read_bytes()).body:
        if isinstance(node, ast.ImportFrom):
            yield from (ast.ImportFrom(node.module, [alias], node.level) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (ast.Import([alias]) for alias in node.names)
        elif not _is_wording(node):
            yield node


@cache
def _statements(source: Path) -> list[_Statement]:
    found = []
    for node in _top_level(source):
        tokens = list(_tokens(node))
        text = " ".join(token for token in tokens if token.startswith("="))
        found.append(_Statement(_defined_name(node), tokens, {*_WORD.findall(text), *_DATA_NAME.findall(text)}))
    if any("globals" in statement.words for statement in found):  # which may reach any name
        return [statement._replace(defines=None) for statement in found]
    return found


def _work_out(files: list[Path], entry: str) -> str:
    statements = [statement for path in files if path.suffix == ".py" for statement in _statements(path)]
    mentioned, waiting = {entry}, statements
    while reached := [s for s in waiting if s.defines is None or s.defines in mentioned]:
        waiting = [s for s in waiting if s.defines is not None and s.defines not in mentioned]
        mentioned.update(*(statement.words for statement in reached))
    code = [s.tokens for s in statements if s.defines is None or s.defines in mentioned]
    # A template that the code names may include the files beside it.
    folders = {path.parent for path in files if path.name in mentioned}
    data = [path.read_text(encoding="utf-8") for path in files if path.suffix != ".py" and path.parent in folders]
    return digest([code, data])


@cache
def logic_digest(module: str, entry: str = "main", without: tuple[str, ...] = ()) -> str:
    """The digest of the function `entry` of `module` and all that it uses, except the modules named in `without`."""
    files = sources(module, (*_BYSTANDERS, *without))
    key = digest([entry, [source_digest(path) for path in (Path(__file__), *files)]])
    saved = cache_folder("logic") / key  # parsing takes some tenths of a second
    with suppress(OSError):
        return saved.read_text(encoding="ascii")
    found = _work_out(files, entry)
    with suppress(StorageError):
        write_text(saved, found)
    return found
