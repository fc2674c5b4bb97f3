"""Importing Matplotlib, which refuses to load if MPLBACKEND names no backend. kgflow itself needs none."""

import os
import sys
from contextlib import suppress
from importlib import import_module
from types import ModuleType


def import_matplotlib() -> ModuleType:
    """A backend that does exist still takes effect, for the user's own plots."""
    backend = os.environ.get("MPLBACKEND")
    if not backend or "matplotlib" in sys.modules:
        return import_module("matplotlib")
    del os.environ["MPLBACKEND"]
    try:
        matplotlib = import_module("matplotlib")
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend
    return matplotlib
