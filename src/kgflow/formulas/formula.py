"""Formulas: parsed against a list of names and operations into a tree, never evaluated as Python.

A tree is ("num", value), ("var", name), or (operation, *operands).
"""

import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from kgflow.support import limits
from kgflow.support.text import quoted, suggest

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
_ALIASES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "asinh": "arcsinh", "ln": "log"}
_ALIASES |= {"φ": "phi", "ϕ": "phi", "π": "pi", "**": "^", "−": "-", "×": "*", "·": "*"}
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d²³]+[^\W²³]*|\*\*|\S")
RESERVED = {"phi", "x", "t", "pi", *FUNCTIONS, *_ALIASES}


class FormulaError(ValueError):
    pass


class _Parser:
    """Recursive descent. Powers bind tightest and group to the right, so -x^2 is -(x^2)."""

    def __init__(self, text: str, names: Collection[str]) -> None:
        self.tokens = [_ALIASES.get(token, token) for token in reversed(_TOKEN.findall(text))]
        self.names = names
        self.depth = 0

    def take(self, *choices: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in choices else None

    def sum(self) -> Tree:
        tree = self.product()
        while symbol := self.take("+", "-"):
            tree = (symbol, tree, self.product())
        return tree

    def product(self) -> Tree:
        tree = self.factor()
        while symbol := self.take("*", "/"):
            tree = (symbol, tree, self.factor())
        return tree

    def factor(self) -> Tree:
        self.depth += 1
        _check_depth(self.depth)
        if sign := self.take("+", "-"):
            tree = ("neg", self.factor()) if sign == "-" else self.factor()
        else:
            tree = self.atom()
            if self.take("^"):
                tree = ("^", tree, self.factor())
        self.depth -= 1
        return tree

    def bracketed(self) -> Tree:
        tree = self.sum()
        if not self.take(")"):
            raise self.unexpected() if self.tokens else FormulaError("a `(` is never closed; add `)`.")
        return tree

    def atom(self) -> Tree:
        if not self.tokens:
            raise FormulaError("the formula ends too early; complete it.")
        if self.take("("):
            return self.bracketed()
        token = self.tokens[-1]
        if re.match(r"\.?[0-9]", token):
            return ("num", float(self.tokens.pop()))
        if not token.isidentifier():
            raise self.unexpected()
        self.tokens.pop()
        if token in FUNCTIONS:
            if not self.take("("):
                raise FormulaError(f"`{token}` needs brackets; write {token}(…).")
            return (token, self.bracketed())
        if token in self.names:
            return ("var", token)
        if token in ("pi", "e"):
            return ("num", getattr(math, token))
        allowed = FUNCTIONS if self.take("(") else [*sorted(self.names), "pi", "e"]
        raise FormulaError(f"{quoted(token)} is not an allowed name here; {suggest(token, allowed)}")

    def unexpected(self) -> FormulaError:
        token = self.tokens[-1]
        if token == ".":
            token += "".join(self.tokens[-2:-1])
        elif token == ",":
            return FormulaError("`,` is not allowed; write decimals with a point, and one argument a function.")
        elif token == "(" or token.isidentifier() or re.match(r"\.?[0-9]", token):
            return FormulaError(f"{quoted(token)} follows without an operator; write `*` to multiply.")
        return FormulaError(f"{quoted(token)} is not allowed here; use numbers, names, + - * / ^ and brackets.")


def _check_depth(depth: int) -> None:
    if depth > limits.FORMULA_DEPTH:
        raise FormulaError(f"the formula is over {limits.FORMULA_DEPTH} operations deep; simplify it.")


def _fold(tree: Tree, depth: int = 1) -> Tree:
    """Work out constant parts in floating point, where 9**9**9**9 overflows at once."""
    _check_depth(depth)
    if tree[0] not in ("num", "var"):
        tree = (tree[0], *(_fold(operand, depth + 1) for operand in tree[1:]))
        if all(operand[0] == "num" for operand in tree[1:]):
            tree = ("num", float(evaluate(tree, {})))
    if tree[0] == "num" and not math.isfinite(tree[1]):
        raise FormulaError("a constant in the formula is too large or undefined; check its powers and divisions.")
    return tree


@lru_cache(maxsize=256)
def parse(text: str, names: tuple[str, ...] = ()) -> Tree:
    """The tree of `text`, which may use the variables `names`."""
    if len(text) > limits.FORMULA_LENGTH:
        raise FormulaError(f"the formula is over {limits.FORMULA_LENGTH:,} characters long; shorten it.")
    parser = _Parser(text, names)
    tree = parser.sum()
    if parser.tokens:
        raise parser.unexpected()
    return _fold(tree)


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
