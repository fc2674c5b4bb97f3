"""A formula as a tree, and what each of its operations does in NumPy.

A tree is ("num", value), ("var", name), or (operation, *operands).
"""

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

Tree = tuple[Any, ...]
Function = Callable[[Mapping[str, Any]], Any]  # of the variables' values

_WHOLE_POWERS = frozenset(range(2, 9))


class FormulaError(ValueError):
    pass


def _special(name: str) -> Callable[[Any], Any]:
    def function(value: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(value)

    return function


def _whole_power(base: Any, exponent: int) -> Any:
    """Many times faster than pow."""
    half = base if exponent < 4 else _whole_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def _power(base: Any, exponent: Any) -> Any:
    is_small_and_whole = np.ndim(exponent) == 0 and float(exponent) in _WHOLE_POWERS
    return _whole_power(base, int(exponent)) if is_small_and_whole else base**exponent


FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "sqrt")},
    **{name: getattr(np, name) for name in ("arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh")},
    "sech": lambda value: 1 / np.cosh(value),
    "abs": np.abs,
    "sign": np.sign,
    "erf": _special("erf"),
    "erfc": _special("erfc"),
}
PAIR_FUNCTIONS: dict[str, Callable[[Any, Any], Any]] = {"min": np.minimum, "max": np.maximum, "arctan2": np.arctan2}
# What these give for a real number. `complex_parts` takes them out of any tree that has variables.
COMPLEX_FUNCTIONS: dict[str, Callable[[Any], Any]] = {"re": np.real, "im": np.imag, "arg": np.angle, "conj": np.conj}
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    **PAIR_FUNCTIONS,
    **COMPLEX_FUNCTIONS,
    **ARITHMETIC,
    "^": _power,
    "if_positive": lambda test, then, otherwise: np.where(test > 0, then, otherwise),
}


def is_leaf(tree: Tree) -> bool:
    return tree[0] in ("num", "var")


def subtrees(tree: Tree) -> Iterator[Tree]:
    yield tree
    if not is_leaf(tree):
        for operand in tree[1:]:
            yield from subtrees(operand)


@lru_cache(maxsize=4096)
def _variables(tree: Tree) -> frozenset[str]:
    if is_leaf(tree):
        return frozenset([tree[1]] if tree[0] == "var" else [])
    return frozenset().union(*map(_variables, tree[1:]))


def variables(tree: Tree) -> set[str]:
    return set(_variables(tree))


def balanced(operation: str, trees: list[Tree]) -> Tree:
    """The sum or product of `trees`, as shallow as it can be."""
    half = len(trees) // 2
    if not half:
        return trees[0]
    return (operation, balanced(operation, trees[:half]), balanced(operation, trees[half:]))


def _as_function(tree: Tree) -> Function:
    if tree[0] == "var":
        return lambda values: np.asarray(values[tree[1]], dtype=float)
    if tree[0] == "num":
        number = np.array(tree[1], dtype=float)
        number.flags.writeable = False
        return lambda values: number
    operation, operands = _OPERATIONS[tree[0]], [_as_function(operand) for operand in tree[1:]]
    first, last = operands[0], operands[-1]
    if not variables(tree):
        constant = operation(*(operand({}) for operand in operands))
        return lambda values: constant
    if tree[0] == "^" and tree[2][0] == "num" and tree[2][1] in _WHOLE_POWERS:
        return lambda values: _whole_power(first(values), int(tree[2][1]))
    if len(operands) == 2:
        return lambda values: operation(first(values), last(values))
    return lambda values: operation(*[operand(values) for operand in operands])


_function_of = lru_cache(maxsize=1024)(_as_function)


def compute(tree: Tree, values: Mapping[str, Any]) -> Any:
    """Evaluates in plain floating point, broadcasting. 0/0 comes out as nan."""
    with np.errstate(all="ignore"):
        return _function_of(tree)(values)
