"""A formula tree compiled into a function over the whole grid, which the time loops call by address.

So the loops compile once for all potentials, and a new formula compiles only a few lines. The source is
generated from the checked tree: no text of the user's is in it, and parameters are passed at run time.
"""

import importlib.util
import sys
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from kgflow.formulas.formula import Tree, evaluate, variables
from kgflow.solver import trig
from kgflow.support.arrays import Array
from kgflow.support.cache import cache_folder
from kgflow.support.files import write_text
from kgflow.support.fingerprint import code_digest, digest
from kgflow.support.jit import compile_cached, helper
from kgflow.support.locks import locked

_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.void(_POINTER, _POINTER, types.int64, types.float64, _POINTER)
KERNEL = "Tuple((int64, float64[::1]))"

_TEMPLATE = """\
import numpy as np
from kgflow.solver import trig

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
        a, *rest = (self.name(operand) for operand in tree[1:])
        if rest:
            return f"{a} {operation.replace('^', '**')} {rest[0]}"
        if operation in ("sin", "cos") and in_loop:
            return f"trig.{operation}({a}); large |= abs({a}) > {trig.LIMIT}"
        return {"neg": f"-{a}", "sech": f"1 / np.cosh({a})"}.get(operation, f"np.{operation}({a})")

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


@cache
def _translate(tree: Tree) -> tuple[Any, list[Tree], list[Tree]]:
    writer = _Writer()
    result = writer.name(tree)
    fast = [line.replace("TABLES", str(len(writer.scalars))) for line in [*writer.body, f"out[j] = {result}"]]
    exact = [line.split(";")[0].replace("trig.", "np.") for line in fast]
    blocks = {"prelude": (writer.prelude, 1), "fast": (fast, 2), "exact": (exact, 3)}
    parts = {key: "\n".join("    " * depth + line for line in lines) for key, (lines, depth) in blocks.items()}
    return _compile(_TEMPLATE.format(**parts)), writer.scalars, writer.tables


def make_kernel(tree: Tree | None, parameters: Mapping[str, float], x: Array) -> Kernel:
    if tree is None:
        return Kernel(0, np.zeros(1))
    function, scalars, tables = _translate(tree)
    values = {**parameters, "x": x}
    return Kernel(function.address, np.hstack([*(evaluate(part, values) for part in scalars + tables), 0.0]))


@intrinsic
def _call(context: Any, address: Any, field: Any, out: Any, n: Any, t: Any, data: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args[1:], args[1:], strict=True)
        ]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], function.as_pointer()), values)
        return context.get_dummy_value()

    return types.void(address, field, out, types.int64, types.float64, data), generate


@helper
def apply(kernel: Kernel, phi: Array, t: float, out: Array) -> None:
    """out = formula(φ, x, t), from compiled code."""
    _call(kernel[0], phi, out, phi.size, t, kernel[1])
