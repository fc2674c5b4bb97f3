"""Formulas as journals and other languages write them, cut into tokens of one notation."""

import math
import re
import unicodedata
from collections.abc import Callable

from kgflow.formulas.tree import FUNCTIONS, PAIR_FUNCTIONS, Tree

_ONE = ("num", 1.0)
# Functions that are written in terms of the others.
REWRITES: dict[str, Callable[[Tree], Tree]] = {
    "sec": lambda u: ("/", _ONE, ("cos", u)),
    "csc": lambda u: ("/", _ONE, ("sin", u)),
    "cot": lambda u: ("/", _ONE, ("tan", u)),
    "csch": lambda u: ("/", _ONE, ("sinh", u)),
    "coth": lambda u: ("/", _ONE, ("tanh", u)),
    "log10": lambda u: ("/", ("log", u), ("num", math.log(10))),
    "log2": lambda u: ("/", ("log", u), ("num", math.log(2))),
    "step": lambda u: ("*", ("num", 0.5), ("+", _ONE, ("sign", u))),
}
FUNCTION_NAMES = [*FUNCTIONS, *REWRITES, *PAIR_FUNCTIONS, "pow"]
SPELLINGS = {
    **{f"a{name[3:]}": name for name in FUNCTION_NAMES if name.startswith("arc")},
    **{f"ar{name}": f"arc{name}" for name in ("sinh", "cosh", "tanh")},
    **{"ln": "log", "fabs": "abs", "sgn": "sign", "cosech": "csch", "minimum": "min", "maximum": "max"},
    **{"power": "pow", "heaviside": "step", "heavisidetheta": "step"},
}
# No parameter may have one of these names. One named like any other function is told from it by the bracket.
RESERVED = {
    *("phi", "φ", "ϕ", "x", "t", "pi", "π", "exp", "log", "ln", "sqrt", "abs", "sign"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "sech"),
    *("arcsin", "arccos", "arctan", "arcsinh", "asin", "acos", "atan", "asinh"),
}
BRACKETS = {"(": ")", "[": "]", "{": "}"}

_SYMBOLS = {
    **{"φ": "phi", "ϕ": "phi", "π": "pi"},
    **dict.fromkeys(["**", ".^"], "^"),
    **dict.fromkeys("−–", "-"),
    **dict.fromkeys(["×", "·", "⋅", "∗", ".*"], "*"),
    **dict.fromkeys(["÷", "⁄", "./"], "/"),
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FRACTIONS = "½⅓⅔¼¾⅙⅛"
_LOWER = str.maketrans(_RAISED + "⁻", "0123456789-")
LIBRARIES = r"np|numpy|math|Math|sympy|sp|scipy\.special|special"
_LIBRARY = re.compile(rf"\b(?:{LIBRARIES})\.(?=[A-Za-z])")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[eEdD]|\*\^)[+\-−]?[0-9]+)?")
_POWER = re.compile(rf"⁻?[{_RAISED}]+")
_NAME = rf"[^\W\d{_RAISED}{_FRACTIONS}][^\W{_RAISED}{_FRACTIONS}]*"
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_POWER.pattern}|{_NAME}|\*\*|\.[*/^]|\S")


def tokens_of(text: str) -> list[str]:
    text = re.sub(r"\\\[(?:Curly)?(\w+)\]", lambda match: match[1].lower(), text)  # Mathematica's \[Phi]
    return [_SYMBOLS.get(token, token) for token in _TOKEN.findall(_LIBRARY.sub("", text))]


def number_of(token: str) -> float | None:
    if token in tuple(_FRACTIONS):
        return unicodedata.numeric(token)
    return float(re.sub(r"[dD]|\*\^", "e", token).replace("−", "-")) if _NUMBER.fullmatch(token) else None


def raised_number(token: str) -> float | None:
    """The value of a superscript, such as ⁻²."""
    return float(token.translate(_LOWER)) if _POWER.fullmatch(token) else None


def function_named(token: str) -> str | None:
    name = SPELLINGS.get(token.lower(), token.lower())
    return name if name in FUNCTION_NAMES else None


def spelled_out(name: str) -> str:
    """`lambda` for λ. Any other name stays as it is."""
    letter = unicodedata.normalize("NFKC", name)
    title = unicodedata.name(letter, "") if len(letter) == 1 else ""
    if not title.startswith("GREEK SMALL LETTER"):
        return name
    return title.split()[-1].lower().replace("lamda", "lambda")


def with_products(tokens: list[str]) -> str:
    """The formula with `*` between all neighbours that have no operator."""

    def is_value(token: str) -> bool:
        return token.isidentifier() or number_of(token) is not None

    text, ends_value = "", False
    for token in tokens:
        if ends_value and (is_value(token) or token in BRACKETS):
            text += "*"
        text += token
        ends_value = token in BRACKETS.values() or raised_number(token) is not None or is_value(token)
        ends_value = ends_value and not function_named(token)
    return text
