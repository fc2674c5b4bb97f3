"""A formula tree compiled into a function over the whole grid, which the time loops call by address.

So the loops compile once for all potentials, and a new formula compiles only a few lines. The source is
generated from the checked tree: no text of the user's is in it, and parameters are passed at run time.
Where floating point fails, as in 0·log 0, a kernel asks `evaluate` for the limit, so the two always agree.
"""

import ctypes
import importlib.util
import sys
import weakref
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from kgflow.formulas.formula import SAME_FIELD, Tree, evaluate, variables
from kgflow.formulas.operations import is_leaf, subtrees
from kgflow.solver import trig
from kgflow.support.arrays import Array
from kgflow.support.cache import cache_folder
from kgflow.support.files import write_text
from kgflow.support.fingerprint import code_digest, digest
from kgflow.support.jit import compile_cached, helper
from kgflow.support.locks import locked
from kgflow.support.native import POINTER, call

_SIGNATURE = types.void(POINTER, POINTER, types.int64, types.float64, POINTER)

_TEMPLATE = """\
import math
import numpy as np
from kgflow.solver import trig
from kgflow.support.native import call

def kernel(field, out, n, t, data):
{prelude}
    large = False
    for j in range(n):
        phi = field[j]
{fast}
    if large:
        for j in range(n):
            phi = field[j]
{exact}
"""
# The data end with each point's last failing φ and its limit, which spare a field that rests there from asking again.
_TAKE_LIMITS = """\
    failed = False
    for j in range(n):
        failed |= not abs(out[j]) < np.inf
    if failed:
        failed, known = False, {scalars} + {tables} * n
        for j in range(n):
            if not abs(out[j]) < np.inf:
                if abs(field[j] - data[known + 1 + j]) <= {same}:
                    out[j] = data[known + 1 + n + j]
                else:
                    failed |= abs(field[j]) < np.inf
        if failed:
            call(np.int64(data[known]), (field, out, n, t, data))
"""
_CALLS = {
    "neg": "-{}",
    "sech": "1 / np.cosh({})",
    "erf": "math.erf({})",
    "erfc": "math.erfc({})",
    "min": "np.minimum({}, {})",
    "max": "np.maximum({}, {})",
    "arctan2": "np.arctan2({}, {})",
    "if_positive": "{1} if {0} > 0 else {2}",
    **{symbol: f"{{}} {symbol.replace('^', '**')} {{}}" for symbol in "+-*/^"},
}


class Kernel(NamedTuple):
    """The compiled function's address (0 for none), and its parameters followed by its tables in x."""

    address: int
    data: Array


class _Writer:
    """One assignment a distinct subtree. What is constant, or depends on x alone, is computed beforehand."""

    def __init__(self) -> None:
        self.names: dict[Tree, str] = {("var", "phi"): "phi", ("var", "t"): "t"}
        self.scalars: list[Tree] = []
        self.tables: list[Tree] = []
        self.prelude: list[str] = []
        self.body: list[str] = []

    def name(self, tree: Tree) -> str:
        if tree not in self.names:
            used = variables(tree)
            if used & {"phi", "t"}:
                expression = self.expression(tree, in_loop=bool(used & {"phi", "x"}))
            elif "x" in used:
                expression = f"data[TABLES + {len(self.tables)} * n + j]"
                self.tables.append(tree)
            else:
                expression = f"data[{len(self.scalars)}]"
                self.scalars.append(tree)
            self.names[tree] = name = f"v{len(self.names)}"
            (self.body if used & {"phi", "x"} else self.prelude).append(f"{name} = {expression}")
        return self.names[tree]

    def expression(self, tree: Tree, in_loop: bool) -> str:
        operation = tree[0]
        if operation == "^" and tree[2][0] == "num" and float(tree[2][1]).is_integer() and abs(tree[2][1]) < 1e4:
            return self.power(tree[1], int(tree[2][1]))
        operands = [self.name(operand) for operand in tree[1:]]
        if operation in ("sin", "cos") and in_loop:
            return f"trig.{operation}({operands[0]}); large |= abs({operands[0]}) > {trig.LIMIT}"
        return _CALLS.get(operation, f"np.{operation}({{}})").format(*operands)

    def power(self, base: Tree, exponent: int) -> str:
        if exponent < 0:
            return f"1 / {self.name(('^', base, ('num', -exponent)))}"
        if exponent < 3:
            return " * ".join([self.name(base)] * exponent) or "1.0"
        half = self.name(("^", base, ("num", exponent // 2)))
        return f"{half} * {half}" + f" * {self.name(base)}" * (exponent % 2)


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


def _can_fail(tree: Tree) -> bool:
    """Whether it can be 0/0 or 0·∞. Polynomials, sines and cosines cannot, and so pay for no check."""

    def is_safe(part: Tree) -> bool:
        if part[0] == "/":
            return part[2][0] == "num"
        if part[0] == "^":
            return part[2][0] == "num" and part[2][1] >= 0
        return is_leaf(part) or part[0] in ("+", "-", "*", "neg", "sin", "cos", "tanh", "sech", "abs", "sign")

    return not all(map(is_safe, subtrees(tree)))


@cache
def _translate(tree: Tree) -> tuple[Any, list[Tree], list[Tree]]:
    writer = _Writer()
    result = writer.name(tree)
    fast = [line.replace("TABLES", str(len(writer.scalars))) for line in [*writer.body, f"out[j] = {result}"]]
    exact = [line.split(";")[0].replace("trig.", "np.") for line in fast]
    source = _TEMPLATE.format(prelude=_indented(writer.prelude, 1), fast=_indented(fast, 2), exact=_indented(exact, 3))
    if _can_fail(tree):
        source += _TAKE_LIMITS.format(scalars=len(writer.scalars), tables=len(writer.tables), same=SAME_FIELD)
    return _compile(source), writer.scalars, writer.tables


def _indented(lines: list[str], depth: int) -> str:
    return "\n".join("    " * depth + line for line in lines)


_DOUBLES = ctypes.POINTER(ctypes.c_double)


def _limit_taker(tree: Tree, parameters: Mapping[str, float], x: Array, memory_start: int) -> Any:
    """A function with a kernel's signature, which replaces what is not finite in `out` by its limit."""
    timeless = "t" not in variables(tree)

    @ctypes.CFUNCTYPE(None, _DOUBLES, _DOUBLES, ctypes.c_int64, ctypes.c_double, _DOUBLES)
    def take_limits(field: Any, out: Any, n: int, t: float, data: Any) -> None:
        phi, values = np.ctypeslib.as_array(field, (n,)), np.ctypeslib.as_array(out, (n,))
        failed = ~np.isfinite(values)
        values[failed] = evaluate(tree, {**parameters, "phi": phi[failed], "x": x[failed], "t": t})
        if timeless:
            memory = np.ctypeslib.as_array(data, (memory_start + 2 * n,))[memory_start:].reshape(2, n)
            memory[:, failed] = phi[failed], values[failed]

    return take_limits


def make_kernel(tree: Tree | None, parameters: Mapping[str, float], x: Array) -> Kernel:
    if tree is None:
        return Kernel(0, np.zeros(1))
    function, scalars, tables = _translate(tree)
    parts = [evaluate(part, {**parameters, "x": x}) for part in scalars + tables]
    if not _can_fail(tree):
        return Kernel(function.address, np.hstack([*parts, 0.0]))
    taker = _limit_taker(tree, parameters, x, memory_start=len(scalars) + len(tables) * len(x) + 1)
    address = ctypes.cast(taker, ctypes.c_void_p).value or 0  # under 2⁵³, so a float holds it exactly
    data = np.hstack([*parts, float(address), np.full(2 * len(x), np.nan)])
    weakref.finalize(data, lambda kept: None, taker)  # keeps the function alive for as long as its address is
    return Kernel(function.address, data)


@helper
def apply(kernel: Kernel, phi: Array, t: float, out: Array) -> None:
    """out = formula(φ, x, t), from compiled code."""
    call(kernel[0], (phi, out, phi.size, float(t), kernel[1]))
