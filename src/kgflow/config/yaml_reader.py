"""YAML read as plain data with line numbers.

Scalars stay text, and the models decide what each means. So a scenario called `no` or `1.10` keeps its
name, and `1e-3` is a number, none of which YAML 1.1 would give.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from kgflow.errors import ConfigError, Fault, KeyPath
from kgflow.support import limits
from kgflow.support.text import DECIMAL_COMMA, quoted, read_text

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_DEEP = f"the config is nested over {limits.CONFIG_DEPTH} deep; flatten it."
_INDENTING_TAB = re.compile(r"^ *\t[ \t]*(?=[^\s#])", re.MULTILINE)


@dataclass
class Document:
    data: dict[str, Any] = field(default_factory=dict)
    places: dict[KeyPath, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)

    def place(self, fault: Fault) -> Fault:
        """The fault with the file and line of its key, or of the nearest enclosing key."""
        keys = tuple(map(str, fault.path))
        known = (self.places[keys[:n]] for n in range(len(keys), -1, -1) if keys[:n] in self.places)
        return fault._replace(place=fault.place or next(known, ""))


@dataclass(slots=True)
class _YamlNode:
    value: Any  # text, None, a list of nodes, or a dict of nodes
    line: int
    size: int = 1
    depth: int = 0


class _YamlReader:
    def __init__(self, text: str, name: str) -> None:
        self.events: Iterator[Any] = yaml.parse(text, Loader=_LOADER)
        self.name = name
        self.anchors: dict[str, _YamlNode] = {}
        self.faults: list[Fault] = []
        self.count = 0

    def fault(self, line: int, path: KeyPath, message: str) -> None:
        self.faults.append(Fault(path, message, f"{self.name}:{line}"))

    def stop(self, line: int, message: str) -> ConfigError:
        return ConfigError([*self.faults, Fault((), message, f"{self.name}:{line}")])

    def root(self) -> _YamlNode | None:
        roots = [
            self.node(event, ())
            for event in self.events
            if isinstance(event, yaml.NodeEvent) and getattr(event, "value", None) != ""
        ]
        if len(roots) > 1:
            raise self.stop(roots[1].line, "a second document starts here; remove the `---` above it.")
        return roots[0] if roots else None

    def node(self, event: Any, path: KeyPath) -> _YamlNode:
        line, before = event.start_mark.line + 1, self.count
        alias = isinstance(event, yaml.AliasEvent)
        if alias and event.anchor not in self.anchors:
            raise self.stop(line, f"no anchor {quoted('&' + event.anchor)} is complete before this; define it above.")
        node = self.anchors[event.anchor] if alias else _YamlNode(None, line)
        self.count += node.size
        if self.count > limits.CONFIG_VALUES:
            raise self.stop(
                line, f"the config expands to over {limits.CONFIG_VALUES:,} values; use ranges and fewer aliases."
            )
        if len(path) + node.depth > limits.CONFIG_DEPTH:
            raise self.stop(line, _TOO_DEEP)
        if alias:
            return _YamlNode(node.value, line, node.size, node.depth)
        if isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            node.value = None if empty else event.value
            self.count += len(event.value) // 100  # long text counts for more when repeated
        else:
            is_list = isinstance(event, yaml.SequenceStartEvent)
            node.value = self.sequence(path) if is_list else self.mapping(path)
            node.depth = 1 + max((n.depth for n in (node.value if is_list else node.value.values())), default=0)
        node.size = self.count - before
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def rejoin(self, node: _YamlNode, rest: str, path: KeyPath) -> None:
        """Put a formula that YAML cut at a comma together again, so that it counts as one mistake."""
        node.value += f", {rest}"
        if not any(fault.path == path for fault in self.faults):
            self.fault(node.line, path, "inside { } or [ ] a comma ends the value; put the whole formula in quotes.")

    def sequence(self, path: KeyPath) -> list[_YamlNode]:
        items: list[_YamlNode] = []
        split: list[tuple[int, str]] = []
        last: Any = None
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            if _split_at_comma(last, event):
                split.append((items[-1].line, f"{last.value},{event.value}"))
            if items and _continues_formula(last, items[-1].value, event):
                self.rejoin(items[-1], event.value, (*path, len(items) - 1))
                continue
            items.append(self.node(event, (*path, len(items))))
            last = event
        # [0,1] is two numbers, but in [0,2, 0,3] the commas without a space look like decimal marks.
        if split and len(split) < len(items) - 1 and not any("." in str(item.value) for item in items):
            line, typed = split[0]
            self.fault(
                line, path, f"`{typed}` is ambiguous; write {typed.replace(',', '.')}, or a space after the comma."
            )
        return items

    def mapping(self, path: KeyPath) -> dict[str, _YamlNode]:
        own: dict[str, _YamlNode] = {}
        merged: dict[str, _YamlNode] = {}
        last, last_key = None, ""
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise self.stop(line, "a key must be plain text; check the brackets on this line.")
            name, value_event = event.value, next(self.events)
            value = self.node(value_event, (*path, name))
            if _split_at_comma(last, event) and value.value is None:
                own[last_key].value += f",{name}"  # {velocity: 0,3}: the model explains the comma
            elif value.value is None and last and _continues_formula(last, own[last_key].value, event, is_key=True):
                self.rejoin(own[last_key], name, (*path, last_key))
            elif name == "<<":
                for source in value.value if isinstance(value.value, list) else [value]:
                    if not isinstance(source.value, dict):
                        raise self.stop(line, "`<<` merges sections only; point it at an anchored section.")
                    merged = source.value | merged
            elif name in own:
                self.fault(line, (*path, name), f"duplicate key, first on line {own[name].line}; remove or rename one.")
            else:
                own[name] = _YamlNode(value.value, line, value.size, value.depth)
                last, last_key = value_event, name
        return merged | own


def _split_at_comma(first: Any, second: Any) -> bool:
    """Whether two scalars were typed as digits, a comma and digits."""
    if not all(isinstance(event, yaml.ScalarEvent) and event.value for event in (first, second)):
        return False
    touching = (second.start_mark.line, second.start_mark.column) == (first.end_mark.line, first.end_mark.column + 1)
    return touching and bool(DECIMAL_COMMA.fullmatch(f"{first.value},{second.value}"))


def _continues_formula(first: Any, so_far: Any, second: Any, is_key: bool = False) -> bool:
    """Whether `second` is the rest of an unquoted formula that `first` began, such as max(x, 0)."""
    unquoted = all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (first, second))
    if not unquoted or not isinstance(so_far, str):
        return False
    if second.start_mark.line != first.end_mark.line and not second.value.endswith(")"):
        return False
    # A key without a value may also be the tail of a decimal comma, as in 0,5*phi.
    return so_far.count("(") > so_far.count(")") or (is_key and bool(re.match(r"\d+\s*[-+*/^)]", second.value)))


def _plain(node: _YamlNode, path: KeyPath, name: str, places: dict[KeyPath, str]) -> Any:
    places[path] = f"{name}:{node.line}"
    if isinstance(node.value, dict):
        return {key: _plain(child, (*path, key), name, places) for key, child in node.value.items()}
    if isinstance(node.value, list):
        return [_plain(child, (*path, str(i)), name, places) for i, child in enumerate(node.value)]
    return node.value


def _parse(text: str, name: str) -> Document:
    reader = _YamlReader(text, name)
    try:
        root = reader.root()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        if "nesting depth" in str(error.problem):  # the parser's own limit, which it can meet first
            raise reader.stop(mark.line + 1 if mark else 1, _TOO_DEEP) from None
        opened = f" in what starts on line {error.context_mark.line + 1}" if error.context_mark else ""
        remedy = "check indentation and brackets, and quote a formula or text that has any of , : # [ ] { } | % * &"
        raise reader.stop(mark.line + 1 if mark else 1, f"not valid YAML ({error.problem}{opened}); {remedy}") from None
    except yaml.YAMLError:
        bad = re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, bad.start() if bad else 0) + 1
        raise reader.stop(line, "there is a control character here; retype the line.") from None
    if root is None or not isinstance(root.value, dict):
        cause = "the file is empty" if root is None else "the file has no `key: value` lines"
        raise reader.stop(1, f"{cause}; add a `scenarios:` section, or start from `kgflow init`.")
    document = Document(faults=reader.faults)
    document.data = _plain(root, (), name, document.places)
    return document


def read_document(path: str | Path) -> Document:
    """Mistakes that leave the rest readable go in `faults`; the others raise ConfigError."""
    text = read_text(path, limits.CONFIG_BYTES)
    tabs = [
        Fault((), "a tab indents this line; YAML needs spaces.", f"{path}:{number}")
        for number, line in enumerate(text.split("\n"), 1)
        if _INDENTING_TAB.match(line)
    ]
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", "", text) if "\t" in text else text
    if not tabs:
        return _parse(text, str(path))
    # Guess what the tabs stood for, only to find the other mistakes too.
    for width in (2, 4, 8):
        try:
            document = _parse(text.expandtabs(width), str(path))
        except ConfigError:
            continue
        document.faults += tabs
        return document
    raise ConfigError(tabs)
