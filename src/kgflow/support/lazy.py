"""Package attributes that import their module on first use, so that no stage loads what it does not need."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def lazy_exports(package: str, homes: Mapping[str, list[str]]) -> Callable[[str], Any]:
    """A module `__getattr__`. `homes` lists the names that each submodule supplies."""

    def find(name: str) -> Any:
        for home, names in homes.items():
            if name in names:
                return getattr(import_module(f"{package}.{home}"), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
