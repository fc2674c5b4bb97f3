"""Text to a tree, against a list of names and operations. A formula is never evaluated as Python."""

import math
import re
from collections.abc import Collection
from functools import lru_cache

from kgflow.formulas.formula import FUNCTIONS, FormulaError, Tree, evaluate
from kgflow.support import limits
from kgflow.support.text import quoted, suggest

_ALIASES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "asinh": "arcsinh", "ln": "log"}
_ALIASES |= {"φ": "phi", "ϕ": "phi", "π": "pi", "**": "^", "−": "-", "×": "*", "·": "*"}
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d²³]+[^\W²³]*|\*\*|\S")
RESERVED = {"phi", "x", "t", "pi", *FUNCTIONS, *_ALIASES}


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
