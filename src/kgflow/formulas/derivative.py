"""V′ from V, by SymPy, cached on disk so that later runs need not import it."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from kgflow.errors import StorageError
from kgflow.formulas.names import swapped
from kgflow.formulas.tree import ARITHMETIC, FormulaError, Tree, balanced, compute, is_leaf, subtrees, variables
from kgflow.support import limits
from kgflow.support.cache import cache_folder
from kgflow.support.files import write_text
from kgflow.support.fingerprint import code_digest, digest

_PHI = ("var", "phi")


def fix_exponents(tree: Tree, parameters: Mapping[str, float]) -> Tree:
    """V made ready to differentiate and compile: with plain exponents, and a series where it is 0/0 at φ = 0."""
    return _with_series(_plain_exponents(tree, parameters), parameters)


def _plain_exponents(tree: Tree, parameters: Mapping[str, float], power: float = 1.0) -> Tree:
    """Every power of φ with a plain number as its exponent, so that φ^n compiles to products."""
    if is_leaf(tree) or "phi" not in variables(tree):
        return tree
    if tree[0] != "^":
        return (tree[0], *(_plain_exponents(operand, parameters, power) for operand in tree[1:]))
    _, base, exponent = tree
    if not variables(exponent) <= parameters.keys():
        return _plain_exponents(("exp", ("*", exponent, ("log", base))), parameters, power)
    value = float(compute(exponent, parameters))
    power *= max(abs(value), 1)
    if not power <= limits.FORMULA_POWER:
        raise FormulaError(f"phi is raised to a power over {limits.FORMULA_POWER:,}; lower the exponents.")
    return ("^", _plain_exponents(base, parameters, power), ("num", value))


def _divides_by_field(tree: Tree) -> bool:
    divisors = [part[2] for part in subtrees(tree) if part[0] == "/"]
    divisors += [part[1] for part in subtrees(tree) if part[0] == "^" and part[2][0] == "num" and part[2][1] < 0]
    return any("phi" in variables(divisor) for divisor in divisors)


def _with_series(tree: Tree, parameters: Mapping[str, float]) -> Tree:
    """Near φ = 0, a part such as sin(φ)/φ becomes its Taylor series, since its derivative cancels to noise there."""
    if not _divides_by_field(tree):
        return tree
    used = variables(tree) - {"phi"}
    if used <= parameters.keys() and not math.isfinite(compute(tree, {**parameters, "phi": 0.0})):
        from kgflow.formulas.limits import series_at_zero

        if series := series_at_zero(tree, tuple((name, parameters[name]) for name in sorted(used))):
            coefficients, radius = series
            terms = [("*", ("num", c), ("^", _PHI, ("num", float(k)))) for k, c in enumerate(coefficients) if k and c]
            polynomial = balanced("+", [("num", coefficients[0]), *terms])
            return ("if_positive", ("-", ("num", radius), ("abs", _PHI)), polynomial, tree)
    return (tree[0], *(_with_series(operand, parameters) for operand in tree[1:]))


def _sympy_functions() -> dict[str, Any]:
    import sympy

    def opaque(name: str, partials: Any) -> Any:
        """A function that SymPy differentiates but does not rewrite. `partials` gives one derivative an argument."""
        return type(
            f"{name}_", (sympy.Function,), {"fdiff": lambda self, argindex=1: partials(*self.args)[argindex - 1]}
        )

    def step(u: Any) -> Any:
        return (1 + functions["sign"](u)) / 2

    def choice_derivative(self: Any, symbol: Any) -> Any:
        """Branch by branch, so that one which is not taken may be undefined."""
        test, then, otherwise = self.args
        return self.func(test, then.diff(symbol), otherwise.diff(symbol))

    functions = {name: getattr(sympy, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sech", "exp")}
    functions |= {f"arc{name}": getattr(sympy, f"a{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
    functions |= {
        "erf": sympy.erf,
        "erfc": sympy.erfc,
        "log": opaque("log", lambda u: [1 / u]),
        "abs": opaque("abs", lambda u: [functions["sign"](u)]),
        "sign": opaque("sign", lambda u: [sympy.Integer(0)]),
        "min": opaque("min", lambda a, b: [step(b - a), step(a - b)]),
        "max": opaque("max", lambda a, b: [step(a - b), step(b - a)]),
        "arctan2": opaque("arctan2", lambda y, x: [x / (x**2 + y**2), -y / (x**2 + y**2)]),
        "if_positive": type("if_positive", (sympy.Function,), {"_eval_derivative": choice_derivative}),
    }
    return functions


def _differentiate(tree: Tree) -> Tree:
    """Parts without φ reach SymPy as opaque symbols, so it never does arithmetic on the user's numbers."""
    import sympy

    functions = _sympy_functions()
    names = {function: name for name, function in functions.items()}
    operations = {**ARITHMETIC, "sqrt": sympy.sqrt, **functions}
    phi = sympy.Symbol("phi")
    symbols: dict[Tree, Any] = {_PHI: phi}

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
            return balanced("+" if expression.is_Add else "*", operands)
        if expression.is_Pow or expression.func in names:
            return (names.get(expression.func, "^"), *operands)
        raise FormulaError("V has no real, finite derivative; check its divisions and roots.")

    expression = forward(tree)
    trees = {symbol: node for node, symbol in symbols.items()}
    slope = sympy.diff(expression, phi)
    for cosh in sorted(slope.atoms(sympy.cosh), key=str):  # as from log(cosh φ): a tanh is faster, and cannot overflow
        slope = slope.subs(sympy.sinh(*cosh.args) / cosh, sympy.tanh(*cosh.args))
    return back(slope)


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


def ready_in(tree: Tree, name: str, parameters: Mapping[str, float]) -> Tree:
    """`fix_exponents` for any variable."""
    return swapped(fix_exponents(swapped(tree, name, "phi"), parameters), name, "phi")


def partial_derivative(tree: Tree, name: str) -> Tree:
    """The derivative of a tree that is `ready_in` that variable."""
    return swapped(derivative(swapped(tree, name, "phi")), name, "phi")
