"""The source of a function that works out formulas over a stretch of the grid.

It is written from the checked trees: no text of the user's is in it, and parameters are passed at run time.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from kgflow.formulas.evaluation import SAME_FIELD
from kgflow.formulas.names import COORDINATES, field_index, is_field
from kgflow.formulas.tree import Tree, is_leaf, subtrees, variables
from kgflow.jit import exponential, trigonometric

CHUNK = 2048  # the points that the loop works on at a time, which stay in the processor's cache
ROW = CHUNK + 8  # from one formula's results to the next's. Being a constant, it lets the loop vectorise
LAYER = "layer:"  # a variable for the absorbing layers' rate

# `field` starts at the point `first` of the first field, and each field has `points` points.
_TEMPLATE = """\
import math
import numpy as np
from kgflow.jit import exponential
from kgflow.jit import trigonometric
from kgflow.jit.native import call

def kernel(field, out, n, t, data, first, points):
{prelude}
    large = False
    for j in range(n):
{fast}
    if large:
        for j in range(n):
{exact}
"""
_FIND_FAILURES = """\
    failed, taker = False, {scalars} + {tables} * points
    for j in range(n):
        failed |= not abs({total}) < np.inf
"""
# The data end with each point's last failing φ and its limit, which spare a field that rests there from asking again.
_RECALL_LIMITS = """\
    if failed:
        failed, known = False, taker + 1 + first
        for j in range(n):
            if not abs(out[j]) < np.inf:
                if abs(field[j] - data[known + j]) <= {same}:
                    out[j] = data[known + points + j]
                else:
                    failed |= abs(field[j]) < np.inf
"""
_TAKE_LIMITS = """\
    if failed:
        call(np.int64(data[taker]), (field, out, n, t, data, first, points))
"""
_CALLS = {
    "neg": "-{}",
    "erf": "math.erf({})",
    "erfc": "math.erfc({})",
    "min": "np.minimum({}, {})",
    "max": "np.maximum({}, {})",
    "arctan2": "np.arctan2({}, {})",
    "if_positive": "{1} if {0} > 0 else {2}",
    **{name: f"exponential.{name}({{}})" for name in exponential.FUNCTIONS},
    **{symbol: f"{{}} {symbol.replace('^', '**')} {{}}" for symbol in "+-*/^"},
}


class KernelSource(NamedTuple):
    """The function's data are the values of `scalars`, then a row for each of `tables`."""

    text: str
    scalars: list[Tree]
    tables: list[Tree]


class _Writer:
    """One assignment a distinct subtree. What is constant, or depends on the place alone, is computed beforehand."""

    def __init__(self) -> None:
        self.names: dict[Tree, str] = {("var", "t"): "t"}
        self.scalars: list[Tree] = []
        self.tables: list[Tree] = []
        self.prelude: list[str] = []
        self.body: list[str] = []

    def name(self, tree: Tree) -> str:
        if tree in self.names:
            return self.names[tree]
        used = variables(tree)
        has_field, has_place = any(map(is_field, used)), not used.isdisjoint((*COORDINATES, LAYER))
        if has_field and is_leaf(tree):
            expression = f"field[{field_index(tree[1])} * points + j]"
        elif has_field or "t" in used:
            expression = self.expression(tree, in_loop=has_field or has_place)
        elif has_place:
            expression = f"data[TABLES + {len(self.tables)} * points + first + j]"
            self.tables.append(tree)
        else:
            expression = f"data[{len(self.scalars)}]"
            self.scalars.append(tree)
        self.names[tree] = name = f"v{len(self.names)}"
        (self.body if has_field or has_place else self.prelude).append(f"{name} = {expression}")
        return name

    def expression(self, tree: Tree, in_loop: bool) -> str:
        operation = tree[0]
        if operation == "^" and tree[2][0] == "num" and float(tree[2][1]).is_integer() and abs(tree[2][1]) < 1e4:
            return self.power(tree[1], int(tree[2][1]))
        if operation == "/" and tree[2][0] == "num" and math.frexp(tree[2][1])[0] == 0.5:  # a power of 2, so exact
            return f"{self.name(tree[1])} * {self.name(('num', 1 / tree[2][1]))}"
        operands = [self.name(operand) for operand in tree[1:]]
        if operation in ("sin", "cos") and in_loop:
            return f"trigonometric.{operation}({operands[0]}); large |= abs({operands[0]}) > {trigonometric.LIMIT}"
        return _CALLS.get(operation, f"np.{operation}({{}})").format(*operands)

    def power(self, base: Tree, exponent: int) -> str:
        if exponent < 0:
            return f"1 / {self.name(('^', base, ('num', -exponent)))}"
        if exponent < 3:
            return " * ".join([self.name(base)] * exponent) or "1.0"
        half = self.name(("^", base, ("num", exponent // 2)))
        return f"{half} * {half}" + f" * {self.name(base)}" * (exponent % 2)


@lru_cache(maxsize=256)
def can_fail(trees: tuple[Tree, ...]) -> bool:
    """Whether one can be 0/0 or 0·∞. Polynomials, sines and cosines cannot, and so pay for no check."""

    def is_safe(part: Tree) -> bool:
        if not variables(part):
            return True
        if part[0] == "/":
            return part[2][0] == "num"
        if part[0] == "^":
            return part[2][0] == "num" and part[2][1] >= 0
        return is_leaf(part) or part[0] in ("+", "-", "*", "neg", "sin", "cos", "tanh", "sech", "abs", "sign")

    return not all(is_safe(part) for tree in trees for part in subtrees(tree))


def _indented(lines: list[str], depth: int) -> str:
    return "\n".join("    " * depth + line for line in lines)


def write_source(trees: tuple[Tree, ...], remembers: bool) -> KernelSource:
    """If it `remembers` limits, it has one formula, of one field."""
    writer = _Writer()
    outputs = [f"out[{index * ROW} + j]" for index in range(len(trees))]
    stores = [f"{output} = {writer.name(tree)}" for output, tree in zip(outputs, trees, strict=True)]
    fast = [line.replace("TABLES", str(len(writer.scalars))) for line in [*writer.body, *stores]]
    has_trig = any("large" in line for line in fast)
    exact = [line.split(";")[0].replace("trigonometric.", "np.") for line in fast] if has_trig else ["pass"]
    text = _TEMPLATE.format(prelude=_indented(writer.prelude, 1), fast=_indented(fast, 2), exact=_indented(exact, 3))
    if can_fail(trees):
        text += _FIND_FAILURES.format(scalars=len(writer.scalars), tables=len(writer.tables), total=" + ".join(outputs))
        text += _RECALL_LIMITS.format(same=SAME_FIELD) * remembers + _TAKE_LIMITS
    return KernelSource(text, writer.scalars, writer.tables)
