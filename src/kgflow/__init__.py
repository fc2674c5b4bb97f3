"""A fast spectral solver and pipeline for φ_tt − φ_xx + V′(φ) = 0.

Names load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kgflow.errors import ConfigError, KgflowError, KgflowWarning, SimulationError, StorageError

if TYPE_CHECKING:
    from kgflow.api import evaluate, modes, open_result, plot, simulate

__all__ = [
    "ConfigError",
    "KgflowError",
    "KgflowWarning",
    "SimulationError",
    "StorageError",
    "evaluate",
    "modes",
    "open_result",
    "plot",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name in ("simulate", "modes", "open_result", "evaluate", "plot"):
        return getattr(import_module("kgflow.api"), name)
    if name in ("analysis", "plots"):
        return import_module(f"kgflow.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("kgflow")
    raise AttributeError(f"module 'kgflow' has no attribute {name!r}")
