"""A fast spectral solver and pipeline for the nonlinear Klein–Gordon equation, φ_tt − ∇²φ + V′(φ) = 0.

`simulate` runs one scenario, `sweep` runs many, and `modes` finds normal modes. `evaluate` and `plot` take their
results, and so do the functions of `kgflow.analysis` and `kgflow.plots`.
"""

from importlib import import_module
from typing import Any

from kgflow.support.lazy import LazyExports

_EXPORTS = LazyExports(__file__, __name__)
__dir__ = _EXPORTS.names


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("kgflow.support.provenance").versions()["kgflow"]
    return _EXPORTS.find(name)
