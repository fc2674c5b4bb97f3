"""Formulas compiled into a function over the grid, which the time loops call by address.

So the loops compile once for all potentials, and a new formula compiles only a few lines. Where floating point fails,
as in 0·log 0, a kernel asks `evaluate` for the limit, so the two always agree.
"""

import ctypes
import importlib.util
import math
import sys
import weakref
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.names import field_index, is_field
from kgflow.formulas.tree import Tree
from kgflow.jit.compile import compile_cached, helper
from kgflow.jit.native import POINTER, call
from kgflow.physics.model.terms import Place, Term
from kgflow.solver.codegen import ROW, KernelSource, can_fail, write_source
from kgflow.support.arrays import Array
from kgflow.support.cache import cache_folder
from kgflow.support.files import write_text
from kgflow.support.fingerprint import code_digest, digest
from kgflow.support.locks import locked

_SIGNATURE = types.void(POINTER, POINTER, types.int64, types.float64, POINTER, types.int64, types.int64)
_DOUBLES, _COUNT = ctypes.POINTER(ctypes.c_double), ctypes.c_int64


class Kernel(NamedTuple):
    """The compiled function's address (0 for none), and its parameters followed by its tables over the grid."""

    address: int
    data: Array


NO_KERNEL = Kernel(0, np.zeros(1))


@cache
def _compile(source: str) -> Any:
    name = f"kgflow_kernel_{digest([source, code_digest(__name__)])}"
    folder = cache_folder(name)
    path = folder / "kernel.py"
    with locked(folder / "lock"):
        if not path.exists():  # Numba's cache goes by the file's date, so write it once only
            write_text(path, source)
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)

    def build(cache: bool) -> Any:
        return numba.cfunc(_SIGNATURE, cache=cache, error_model="numpy", fastmath={"contract"})(module.kernel)

    return compile_cached(build, folder)


@cache
def _translate(trees: tuple[Tree, ...], remembers: bool) -> tuple[Any, KernelSource]:
    source = write_source(trees, remembers)
    return _compile(source.text), source


def _limit_taker(term: Term, place: Mapping[str, Array], memory_start: int | None) -> Any:
    """A function with a kernel's signature, which replaces what is not finite in `out` by its limit."""
    names = list(filter(is_field, term.variables))

    @ctypes.CFUNCTYPE(None, _DOUBLES, _DOUBLES, _COUNT, ctypes.c_double, _DOUBLES, _COUNT, _COUNT)
    def take_limits(field: Any, out: Any, n: int, t: float, data: Any, first: int, points: int) -> None:
        def stretch(pointer: Any, start: int) -> Array:
            return np.ctypeslib.as_array(pointer, (start + n,))[start:]

        for index, tree in enumerate(term.trees):
            values = stretch(out, index * ROW)
            failed = np.flatnonzero(~np.isfinite(values))
            given = {name: stretch(field, field_index(name) * points)[failed] for name in names}
            given |= {name: coordinate.flat[first + failed] for name, coordinate in place.items()}
            values[failed] = evaluate(tree, {**term.numbers, **given, "t": t})
            if memory_start is not None:
                stretch(data, memory_start + first)[failed] = given["phi"]
                stretch(data, memory_start + points + first)[failed] = values[failed]

    return take_limits


def make_kernel(term: Term, place: Place) -> Kernel:
    """Formula i of `term` goes to `out[i * ROW:]`. A lone formula may fill any length."""
    shape = np.broadcast_shapes(*map(np.shape, place.values()))
    points, fails = math.prod(shape), can_fail(term.trees)
    remembers = fails and len(term.trees) == len(shape) == 1 and "phi" in term.variables and not term.uses_time
    function, source = _translate(term.trees, remembers)
    values, tables_end = {**term.numbers, **place}, len(source.scalars) + len(source.tables) * points
    data = np.full(tables_end + 1 + 2 * points * remembers, np.nan)
    data[: len(source.scalars)] = [evaluate(tree, values) for tree in source.scalars]
    for table, tree in zip(data[len(source.scalars) : tables_end].reshape(-1, *shape), source.tables, strict=True):
        table[:] = evaluate(tree, values)
    if fails:
        whole = {name: np.broadcast_to(coordinate, shape) for name, coordinate in place.items()}
        taker = _limit_taker(term, whole, tables_end + 1 if remembers else None)
        data[tables_end] = ctypes.cast(taker, ctypes.c_void_p).value or 0  # under 2⁵³, so a float holds it exactly
        weakref.finalize(data, lambda kept: None, taker)  # keeps the function alive for as long as its address is
    return Kernel(function.address, data)


@helper
def apply_to_part(kernel: Kernel, fields: Array, t: float, out: Array, first: int, count: int) -> None:
    """From compiled code, at `count` points from `first` on. `fields` is (fields, points)."""
    call(kernel[0], (fields[0, first:], out, count, float(t), kernel[1], first, fields.shape[1]))


@helper
def apply(kernel: Kernel, phi: Array, t: float, out: Array) -> None:
    """out = formula(φ, x, t), for one formula of one field."""
    call(kernel[0], (phi, out, phi.size, float(t), kernel[1], 0, phi.size))
