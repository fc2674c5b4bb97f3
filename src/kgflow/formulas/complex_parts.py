"""A complex formula as two real ones."""

import random
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from kgflow.formulas.tree import ARITHMETIC, COMPLEX_FUNCTIONS, FormulaError, Tree, is_leaf

ZERO: Tree = ("num", 0.0)
ONE: Tree = ("num", 1.0)
_HIGHEST_PRODUCT = 8  # a higher power of a complex number goes by its modulus and argument
_ROUNDING = 1e-13


class Parts(NamedTuple):
    real: Tree
    imaginary: Tree = ZERO

    @property
    def is_real(self) -> bool:
        return self.imaginary == ZERO


IMAGINARY_UNIT = Parts(ZERO, ONE)


def _minus(a: Tree) -> Tree:
    return ZERO if a == ZERO else ("neg", a)


def _plus(a: Tree, b: Tree) -> Tree:
    return b if a == ZERO else a if b == ZERO else ("+", a, b)


def _less(a: Tree, b: Tree) -> Tree:
    return a if b == ZERO else _minus(b) if a == ZERO else ("-", a, b)


def _times(a: Tree, b: Tree) -> Tree:
    return ZERO if ZERO in (a, b) else b if a == ONE else a if b == ONE else ("*", a, b)


def _squared_modulus(z: Parts) -> Tree:
    real, imaginary = (ZERO if part == ZERO else ("^", part, ("num", 2.0)) for part in z)
    return _plus(real, imaginary)


def _cancels(tree: Tree) -> bool:
    """Whether the terms of a polynomial cancel, as in the imaginary part of z·conj(z).

    It is tried at random values, and whatever is not a sum, a product or a quotient counts as a variable.
    """
    draw, values = random.Random(0).uniform, dict[Tree, float]()

    def value(part: Tree) -> float:
        if part[0] in ARITHMETIC and not (part[0] == "/" and part[2] == ZERO):
            return float(ARITHMETIC[part[0]](*map(value, part[1:])))
        return float(part[1]) if part[0] == "num" else values.setdefault(part, draw(1, 2))

    first, second = value(tree[1]), value(tree[2])
    return abs(ARITHMETIC[tree[0]](first, second)) <= _ROUNDING * abs(first)


def _tidied(z: Parts) -> Parts:
    with suppress(ZeroDivisionError):
        if z.imaginary[0] in ("+", "-") and _cancels(z.imaginary):
            return Parts(z.real)
    return z


def _modulus_to_a_power(z: Parts, exponent: Tree) -> Parts:
    """|z|ⁿ without a square root, so that an even power is a polynomial."""
    half = ("num", exponent[1] / 2) if exponent[0] == "num" else ("/", exponent, ("num", 2.0))
    return Parts(_squared_modulus(z) if half == ONE else ("^", _squared_modulus(z), half))


def _product(z: Parts, w: Parts) -> Parts:
    (a, b), (c, d) = z, w
    return Parts(_less(_times(a, c), _times(b, d)), _plus(_times(a, d), _times(b, c)))


def _quotient(z: Parts, w: Parts) -> Parts:
    top, bottom = (z, w.real) if w.is_real else (_product(z, Parts(w.real, _minus(w.imaginary))), _squared_modulus(w))
    return Parts(*(ZERO if part == ZERO else ("/", part, bottom) for part in top))


def _exp(z: Parts) -> Parts:
    size = ONE if z.real == ZERO else ("exp", z.real)
    return Parts(_times(size, ("cos", z.imaginary)), _times(size, ("sin", z.imaginary)))


def _log(z: Parts) -> Parts:
    return Parts(_times(("num", 0.5), ("log", _squared_modulus(z))), ("arctan2", z.imaginary, z.real))


def _power(z: Parts, exponent: Parts) -> Parts:
    count = exponent.real[1] if exponent.is_real and exponent.real[0] == "num" else 0.0
    if not (count.is_integer() and 1 <= count <= _HIGHEST_PRODUCT):
        return _exp(_product(exponent, Parts(("log", z.real)) if z.is_real else _log(z)))
    return z if count == 1 else _product(z, _power(z, Parts(("num", count - 1))))


def _applied(operation: str, z: Parts, *others: Parts) -> Parts:
    a, b = z
    match operation:
        case "+" | "-":
            combine = _plus if operation == "+" else _less
            return Parts(combine(a, others[0].real), combine(b, others[0].imaginary))
        case "neg":
            return Parts(_minus(a), _minus(b))
        case "*" | "/" | "^":
            return {"*": _product, "/": _quotient, "^": _power}[operation](z, *others)
        case "abs":
            return Parts(("sqrt", _squared_modulus(z)))
        case "re" | "im":
            return Parts(a if operation == "re" else b)
        case "arg":
            return Parts(("arctan2", b, a))
        case "conj":
            return Parts(a, _minus(b))
        case "exp" | "log":
            return _exp(z) if operation == "exp" else _log(z)
        case "sqrt":
            return _power(z, Parts(("num", 0.5)))
    raise FormulaError(f"`{operation}` needs a real argument; apply it to a real quantity, such as abs(…).")


def parts_of(tree: Tree, complex_names: Mapping[str, Parts]) -> Parts:
    """The real and imaginary parts of a tree in which the variables `complex_names` are complex."""
    if is_leaf(tree):
        return complex_names.get(tree[1], Parts(tree)) if tree[0] == "var" else Parts(tree)
    if tree[0] == "^" and tree[1][0] == "abs":
        z, exponent = parts_of(tree[1][1], complex_names), parts_of(tree[2], complex_names)
        if exponent.is_real and not z.is_real:
            return _modulus_to_a_power(z, exponent.real)
    operands = [parts_of(operand, complex_names) for operand in tree[1:]]
    if tree[0] not in COMPLEX_FUNCTIONS and all(operand.is_real for operand in operands):
        return Parts((tree[0], *(operand.real for operand in operands)))
    return _tidied(_applied(tree[0], *operands))
