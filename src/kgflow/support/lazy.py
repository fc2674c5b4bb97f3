"""A package's public names, imported on first use, so that no command or job loads what it does not need.

They are listed once, in the package's `__init__.pyi`, where type checkers and editors find them too.
"""

from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any


class LazyExports:
    """Serves a package's `__getattr__` and `__dir__`. `prepare` is called before a name is imported."""

    def __init__(self, init_file: str, package: str, prepare: Callable[[], object] = lambda: None) -> None:
        self.stub, self.package, self.prepare = Path(init_file).with_suffix(".pyi"), package, prepare

    @cached_property
    def homes(self) -> dict[str, str]:
        """The module that supplies each name."""
        import ast

        imports = (node for node in ast.parse(self.stub.read_bytes()).body if isinstance(node, ast.ImportFrom))
        return {alias.name: str(node.module) for node in imports for alias in node.names}

    def names(self) -> list[str]:
        return list(self.homes)

    def find(self, name: str) -> Any:
        if name == "__all__":
            return self.names()
        if name not in self.homes:
            raise AttributeError(f"module {self.package!r} has no attribute {name!r}")
        self.prepare()
        if self.homes[name] == self.package:
            return import_module(f"{self.package}.{name}")
        return getattr(import_module(self.homes[name]), name)
