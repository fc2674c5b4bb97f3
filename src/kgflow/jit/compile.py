"""Numba compilation with a cache that is never stale and is safe for jobs that start together."""

import pickle
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from kgflow.jit.helper_compiler import HelperCompiler
from kgflow.support.cache import cache_folder
from kgflow.support.fingerprint import code_digest
from kgflow.support.locks import locked

Function = Callable[..., Any]

# Compiled code here never allocates, so it does without reference counts, which cost a tenth of a step.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_OF_HELPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": HelperCompiler, **_OPTIONS}

# For helpers of compiled functions, which Python cannot call. Products and sums may fuse; nothing is reordered.
helper: Callable[[Function], Function] = numba.njit(**_OF_HELPERS, fastmath={"contract"})
# For those that must become part of their caller's loop, however long they are.
inlined: Callable[[Function], Function] = numba.njit(**_OF_HELPERS, fastmath={"contract"}, forceinline=True)

# For sums, which may be taken in whatever fixed order suits the vector registers.
reducing: Callable[[Function], Function] = numba.njit(**_OF_HELPERS, fastmath={"contract", "reassoc"})


def compile_cached(build: Callable[[bool], Any], folder: Path) -> Any:
    """`build(cache)` with Numba's cache in `folder`. One process compiles; the rest wait and load."""
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / "numba")
    try:
        with locked(folder / "lock"):
            try:
                return build(True)
            except (EOFError, pickle.UnpicklingError):  # cut short by a crash of the machine
                shutil.rmtree(folder / "numba")
                return build(True)
    except OSError:  # a full disk costs time, not the run
        return build(False)
    finally:
        numba.config.CACHE_DIR = before


def compiled(signature: str) -> Callable[[Function], Function]:
    """Compile now, in strict arithmetic, cached under the libraries' versions and all the source that it imports."""

    def decorate(function: Function) -> Function:
        def build(cache: bool) -> Function:
            return numba.njit(signature, cache=cache, nogil=True, **_OPTIONS)(function)

        return compile_cached(build, cache_folder(f"{function.__name__}-{code_digest(function.__module__)}"))

    return decorate
