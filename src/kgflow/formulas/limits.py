"""Limits and Taylor series, found in arithmetic that neither underflows nor loses its digits to cancellation."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import mpmath  # type: ignore[import-untyped]

from kgflow.formulas.tree import ARITHMETIC, FUNCTIONS, Tree, is_leaf, subtrees, variables

Arguments = tuple[tuple[str, float], ...]

_mp = mpmath.mp.clone()  # a context of our own leaves the user's precision alone
_mp.prec = 2000
_LARGEST = _mp.mpf(2) ** 4000  # the exponential of more than this would take too long
_TAYLOR_DEGREE = 16
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(_mp, name.replace("arc", "a")) for name in FUNCTIONS if name != "abs"},
    **ARITHMETIC,
    **{"abs": abs, "min": min, "max": max, "arctan2": _mp.atan2, "^": _mp.power},
}


def _value(tree: Tree, values: Mapping[str, Any]) -> Any:
    if is_leaf(tree):
        return _mp.mpf(tree[1] if tree[0] == "num" else values[tree[1]])
    if tree[0] == "if_positive":
        return _value(tree[2] if _value(tree[1], values) > 0 else tree[3], values)
    operands = [_value(operand, values) for operand in tree[1:]]
    if tree[0] not in (*ARITHMETIC, "log", "sqrt") and abs(operands[-1]) > _LARGEST:
        raise OverflowError
    is_root = tree[0] in ("log", "sqrt") or (tree[0] == "^" and not _mp.isint(operands[1]))
    if is_root and operands[0] < 0:  # spares working out a complex number
        raise ArithmeticError
    result = _OPERATIONS[tree[0]](*operands)
    if not isinstance(result, _mp.mpf) or not _mp.isfinite(result):
        raise ArithmeticError
    return result


def _either_side(tree: Tree, point: Arguments, distance: float, slant: float = 0.7) -> list[Any]:
    """The values that exist a little to each side of `point`. `slant` picks the direction among the variables."""
    in_exponents = set().union(*(variables(part[2]) for part in subtrees(tree) if part[0] == "^"))
    bases = set().union(*(variables(part[1]) for part in subtrees(tree) if part[0] == "^"))
    found = []
    for side in (-1, 1):
        values = {name: _mp.mpf(value) for name, value in point}
        for place, (name, value) in enumerate(point):
            # A whole exponent stays whole, since the base may be negative.
            if name not in in_exponents or name in bases or name in ("x", "y", "z", "t") or not value or value % 1:
                values[name] += side * distance * slant**place * max(abs(value), 1)
        try:
            found.append(_value(tree, values))
        except (ArithmeticError, ValueError):
            continue
    return found


def _exact_limit(tree: Tree, point: Arguments) -> float:
    if not (near := _either_side(tree, point, 2.0**-200)):
        return math.nan
    nearer, around = _either_side(tree, point, 2.0**-280, slant=0.6), _either_side(tree, point, 1e-8)
    if not (nearer and around):
        return math.nan
    value = sum(nearer) / len(nearer)
    spread = max(abs(other - value) for other in near + nearer)
    settled = spread <= 1e-3 * max(abs(other - value) for other in around) + 1e-30 * abs(value)
    # Rounding can put a point just beside a pole, where the value is finite but dwarfs its neighbours.
    beside_pole = abs(value) > 1.5 * max(map(abs, around))
    if not settled or beside_pole:
        return math.nan
    return 0.0 if abs(value) <= spread else float(value)


def _rounded_limit(tree: Tree, point: Arguments) -> float:
    """The limit from further off, for the likes of sin(10x − 3)/(x − 0.3), whose two zeros differ by a rounding."""
    if len(nearer := _either_side(tree, point, 1e-10)) < 2:
        return math.nan
    far, near = _either_side(tree, point, 1e-3), _either_side(tree, point, 1e-8)
    if len(far + near) < 4:
        return math.nan
    value = sum(near) / 2
    spread = max(abs(other - value) for other in near + nearer)
    settled = spread <= 1e-3 * max(abs(other - value) for other in far) + 1e-5 * abs(value)
    return float(value) if settled else math.nan


@lru_cache(maxsize=4096)
def limit(tree: Tree, point: Arguments) -> float:
    """The limit from every side on which the formula is defined. NaN at a pole or a jump."""
    value = _exact_limit(tree, point)
    if math.isnan(value) and all(coordinate for _, coordinate in point):
        return _rounded_limit(tree, point)
    return value


@lru_cache(maxsize=64)
def series_at_zero(tree: Tree, parameters: Arguments) -> tuple[list[float], float] | None:
    """Taylor's coefficients in φ, and the radius within which they give every digit. None if there are none."""

    def function(phi: Any) -> Any:
        return _value(tree, {**dict(parameters), "phi": phi})

    try:
        nodes = [_mp.mpf(2) ** -60 * (2 * k - _TAYLOR_DEGREE + 0.5) for k in range(_TAYLOR_DEGREE + 1)]
        exact = _interpolating_coefficients(nodes, [function(node) for node in nodes])
        for radius in (2.0**-k for k in range(1, 20)):
            ends = [(function(end), _mp.polyval(exact[::-1], end)) for end in (-radius, radius)]
            change = max(abs(true - exact[0]) for true, _ in ends)
            if all(abs(true - series) <= 1e-17 * change for true, series in ends):
                kept = [c if abs(c) * radius**k > 1e-30 * change else 0 for k, c in enumerate(exact)]
                return [float(c) for c in kept], radius
    except (ArithmeticError, ValueError):
        pass
    return None


def _interpolating_coefficients(nodes: list[Any], values: list[Any]) -> list[Any]:
    """The coefficients of the polynomial through these points, lowest power first, by Newton's divided differences."""
    c = list(values)
    for order in range(1, len(c)):
        for i in range(len(c) - 1, order - 1, -1):
            c[i] = (c[i] - c[i - 1]) / (nodes[i] - nodes[i - order])
    for order in range(len(c) - 2, -1, -1):
        for i in range(order, len(c) - 1):
            c[i] -= nodes[order] * c[i + 1]
    return c
