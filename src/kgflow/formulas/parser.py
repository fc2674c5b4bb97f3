"""Text to a tree, against a list of names and operations. A formula is never evaluated as Python."""

import math
import re
from collections.abc import Collection, Mapping
from functools import lru_cache

from kgflow.formulas import tokens as notation
from kgflow.formulas.names import substituted
from kgflow.formulas.tokens import BRACKETS, FUNCTION_NAMES, REWRITES
from kgflow.formulas.tree import COMPLEX_FUNCTIONS, PAIR_FUNCTIONS, FormulaError, Tree, balanced, compute, is_leaf
from kgflow.support import limits
from kgflow.support.text import quoted, suggest, swaps

_CONSTANTS = {"pi": math.pi, "Pi": math.pi, "PI": math.pi, "e": math.e, "E": math.e}


class _Parser:
    """Recursive descent. Powers bind tightest and group to the right, so -x^2 is -(x^2)."""

    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text = text
        self.tokens = notation.tokens_of(text)[::-1]
        self.names = names
        self.depth = 0

    @property
    def next(self) -> str:
        return self.tokens[-1] if self.tokens else ""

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
            if (exponent := self.superscript()) is not None:
                tree = ("^", tree, ("num", exponent))
            if self.take("^"):
                tree = ("^", tree, self.factor())
        self.depth -= 1
        return tree

    def superscript(self) -> float | None:
        exponent = notation.raised_number(self.next)
        if exponent is not None:
            self.tokens.pop()
        return exponent

    def close(self, opening: str) -> None:
        closing = BRACKETS.get(opening, opening)
        if not self.tokens:
            raise FormulaError(f"a `{opening}` is never closed; add `{closing}`.")
        if not self.take(closing):
            raise self.unexpected()

    def atom(self) -> Tree:
        if not self.tokens:
            raise FormulaError("the formula ends too early; complete it.")
        if opening := self.take(*BRACKETS, "|"):
            tree = self.sum()
            self.close(opening)
            return ("abs", tree) if opening == "|" else tree
        if self.take("√"):
            self.depth += 1
            _check_depth(self.depth)
            tree = ("sqrt", self.atom())
            self.depth -= 1
            if self.next == "^" or notation.raised_number(self.next) is not None:
                raise FormulaError("the reach of `√` is ambiguous before a power; write sqrt(…).")
            return tree
        if (number := notation.number_of(self.next)) is not None:
            self.tokens.pop()
            return ("num", number)
        if not self.next.isidentifier():
            raise self.unexpected()
        return self.named(self.tokens.pop())

    def named(self, token: str) -> Tree:
        is_complex = token.lower() in COMPLEX_FUNCTIONS and self.next in BRACKETS  # a field may have such a name
        function = token.lower() if is_complex else notation.function_named(token)
        if function and (self.next in BRACKETS or token not in self.names):
            return self.call(function, token)
        if token in self.names:
            return ("var", token)
        if token in _CONSTANTS:
            return ("num", _CONSTANTS[token])
        alike = [name for name in self.names if notation.spelled_out(name) == notation.spelled_out(token)]
        if len(alike) == 1:
            return ("var", alike[0])
        if self.next in BRACKETS:
            # One letter tells sin from sinh and sinc, so only swapped letters count as a slip.
            meant = [name for name in FUNCTION_NAMES if name in swaps(token.lower())]
            remedy = f"did you mean `{meant[0]}`?" if meant else f"write it with: {', '.join(FUNCTION_NAMES)}."
        else:
            remedy = suggest(token, [*sorted(self.names), "pi", "e"])
            remedy = remedy if remedy.startswith("did you") else f"define it under `parameters`, or {remedy}"
        raise FormulaError(f"{quoted(token)} is not an allowed name here; {remedy}")

    def call(self, function: str, typed: str) -> Tree:
        """Also sech²(x) and sech^2(x), but not sin^-1(x), which may mean the inverse."""
        exponent = self.superscript()
        if exponent is None and self.take("^") and self.next.isascii() and self.next.isdigit():
            exponent = float(self.tokens.pop())
        opening = self.take(*BRACKETS)
        if not opening or (exponent is not None and exponent < 0):
            raise FormulaError(f"`{typed}` needs brackets right after it; write {typed}(…).")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.close(opening)
        tree = self.applied(function, typed, arguments)
        return tree if exponent is None else ("^", tree, ("num", exponent))

    def applied(self, function: str, typed: str, arguments: list[Tree]) -> Tree:
        # In max(0,5, x) the first comma may mark decimals.
        if function in ("min", "max") and len(arguments) > 2 and not re.search(r"\d,\d", self.text):
            return balanced(function, arguments)
        wanted = 2 if function in (*PAIR_FUNCTIONS, "pow") else 1
        if len(arguments) != wanted:
            count = "two arguments" if wanted == 2 else "one argument"
            raise FormulaError(f"`{typed}` takes {count}, not {len(arguments)}; write decimals with a point.")
        if function in REWRITES:
            return REWRITES[function](*arguments)
        return ("^" if function == "pow" else function, *arguments)

    def unexpected(self) -> FormulaError:
        token = self.next
        if token == ".":
            token += "".join(self.tokens[-2:-1])
        elif token == ",":
            return FormulaError("`,` only separates a function's arguments; write decimals with a point.")
        elif token in BRACKETS or token.isidentifier() or notation.number_of(token) is not None:
            rewrite = notation.with_products(notation.tokens_of(self.text))
            example = f", as in {rewrite}" if len(rewrite) < 200 and rewrite.isprintable() else ""
            return FormulaError(f"{quoted(token)} follows without an operator; if it is a factor, write `*`{example}.")
        elif token in ("<", ">", "≤", "≥"):
            return FormulaError(f"{quoted(token)} is not allowed; write step(a - b) for 1 where a > b, and else 0.")
        return FormulaError(f"{quoted(token)} is not allowed here; use numbers, names, + - * / ^ and brackets.")


def _check_depth(depth: int) -> None:
    if depth > limits.FORMULA_DEPTH:
        raise FormulaError(f"the formula is over {limits.FORMULA_DEPTH} operations deep; simplify it.")


def _fold(tree: Tree, depth: int = 1) -> Tree:
    """Work out constant parts in floating point, where 9**9**9**9 overflows at once."""
    _check_depth(depth)
    if not is_leaf(tree):
        tree = (tree[0], *(_fold(operand, depth + 1) for operand in tree[1:]))
        if all(operand[0] == "num" for operand in tree[1:]):
            tree = ("num", float(compute(tree, {})))
    if tree[0] == "num" and not math.isfinite(tree[1]):
        raise FormulaError("a constant in the formula is too large or undefined; check its powers and divisions.")
    return tree


@lru_cache(maxsize=256)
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


def parse_as(text: str, names: Mapping[str, str]) -> Tree:
    """As `parse`, with each variable that is typed as a key of `names` called by its value."""
    renamed = {typed: ("var", inner) for typed, inner in names.items() if typed != inner}
    tree = parse(text, tuple(names))
    return substituted(tree, renamed) if renamed else tree
