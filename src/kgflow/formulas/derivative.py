"""V′ from V, by SymPy, cached on disk so that later runs need not import it."""

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from kgflow.errors import StorageError
from kgflow.formulas.formula import FormulaError, Tree, evaluate, variables
from kgflow.support import limits
from kgflow.support.cache import cache_folder
from kgflow.support.files import write_text
from kgflow.support.fingerprint import code_digest, digest


def fix_exponents(tree: Tree, parameters: Mapping[str, float], power: float = 1.0) -> Tree:
    """Every power of φ with a plain number as its exponent, so that φ^n compiles to products."""
    if tree[0] in ("num", "var") or "phi" not in variables(tree):
        return tree
    if tree[0] != "^":
        return (tree[0], *(fix_exponents(operand, parameters, power) for operand in tree[1:]))
    _, base, exponent = tree
    if not variables(exponent) <= parameters.keys():
        return fix_exponents(("exp", ("*", exponent, ("log", base))), parameters, power)
    value = float(evaluate(exponent, parameters))
    power *= max(abs(value), 1)
    if not power <= limits.FORMULA_POWER:
        raise FormulaError(f"phi is raised to a power over {limits.FORMULA_POWER:,}; lower the exponents.")
    return ("^", fix_exponents(base, parameters, power), ("num", value))


def _balanced(operation: str, trees: list[Tree]) -> Tree:
    half = len(trees) // 2
    if not half:
        return trees[0]
    return (operation, _balanced(operation, trees[:half]), _balanced(operation, trees[half:]))


def _differentiate(tree: Tree) -> Tree:
    """Parts without φ reach SymPy as opaque symbols, so it never does arithmetic on the user's numbers."""
    import sympy

    def opaque(name: str, derivative: Any) -> Any:
        """A function that SymPy differentiates but does not rewrite."""
        return type(name, (sympy.Function,), {"fdiff": lambda self, argindex=1: derivative(self.args[0])})

    functions = {name: getattr(sympy, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sech")}
    functions |= {f"arc{name}": getattr(sympy, f"a{name}") for name in ("sin", "cos", "tan", "sinh")}
    functions |= {
        "exp": sympy.exp,
        "log": opaque("log_", lambda u: 1 / u),
        "abs": opaque("abs_", lambda u: functions["sign"](u)),
        "sign": opaque("sign_", lambda u: sympy.Integer(0)),
    }
    names = {function: name for name, function in functions.items()}
    operations = {"+": lambda a, b: a + b, "-": lambda a, b: a - b, "*": lambda a, b: a * b}
    operations |= {"/": lambda a, b: a / b}
    operations |= {"neg": lambda a: -a, "sqrt": sympy.sqrt, **functions}  # type: ignore[dict-item, misc]
    phi = sympy.Symbol("phi")
    symbols = {("var", "phi"): phi}

    def forward(node: Tree) -> Any:
        if node[0] == "var" or "phi" not in variables(node):
            return symbols.setdefault(node, sympy.Symbol(f"c{len(symbols):04}"))
        if node[0] == "^":
            exponent = node[2][1]
            return forward(node[1]) ** (int(exponent) if exponent.is_integer() else sympy.Float(exponent, 17))
        return operations[node[0]](*map(forward, node[1:]))

    def back(expression: Any) -> Tree:
        if expression.is_Symbol:
            return trees[expression]
        if expression.is_number and expression.is_real:
            return ("num", float(expression))
        operands = [back(argument) for argument in expression.args]
        if expression.is_Add or expression.is_Mul:
            return _balanced("+" if expression.is_Add else "*", operands)
        if expression.is_Pow or expression.func in names:
            return (names.get(expression.func, "^"), *operands)
        raise FormulaError("V has no real, finite derivative; check its divisions and roots.")

    expression = forward(tree)
    trees = {symbol: node for node, symbol in symbols.items()}
    return back(sympy.diff(expression, phi))


def _tuples(node: Any) -> Any:
    return tuple(map(_tuples, node)) if isinstance(node, list) else node


@lru_cache(maxsize=64)
def derivative(tree: Tree) -> Tree:
    """d/dφ of a tree whose exponents are fixed."""
    path = cache_folder("derivatives") / f"{digest([tree, code_digest(__name__)])}.json"
    with suppress(OSError, ValueError):
        return _tuples(json.loads(path.read_text()))
    result = _differentiate(tree)
    with suppress(StorageError):
        write_text(path, json.dumps(result))
    return result
