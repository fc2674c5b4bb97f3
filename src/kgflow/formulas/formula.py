"""A formula as a tree, and its value.

A tree is ("num", value), ("var", name), or (operation, *operands).
"""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

Tree = tuple[Any, ...]

FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log")},
    **{name: getattr(np, name) for name in ("sqrt", "abs", "sign", "arcsin", "arccos", "arctan", "arcsinh")},
    "sech": lambda value: 1 / np.cosh(value),
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "neg": operator.neg},
}


class FormulaError(ValueError):
    pass


def variables(tree: Tree) -> set[str]:
    if tree[0] in ("num", "var"):
        return {tree[1]} if tree[0] == "var" else set()
    return set().union(*map(variables, tree[1:]))


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and exponent in (2, 3, 4, 5, 6, 7, 8):  # many times faster than pow
        half = base if exponent < 4 else _power(base, exponent // 2)
        return half * half * base if exponent % 2 else half * half
    return base**exponent


def _evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    if tree[0] in ("num", "var"):
        return np.asarray(tree[1] if tree[0] == "num" else values[tree[1]], dtype=float)
    return _OPERATIONS.get(tree[0], _power)(*(_evaluate(operand, values) for operand in tree[1:]))


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    """With NumPy, broadcasting. What is undefined comes out as inf or nan."""
    with np.errstate(all="ignore"):
        return _evaluate(tree, values)
