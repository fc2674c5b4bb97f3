"""Where a formula could hide a pulse, a jump or a corner between any samples taken of it.

A sharp feature is a function such as exp, sign or 1/u of something smooth, and lies where that smooth thing is
zero or turns. So following the parts of a formula from the inside out finds it, however narrow it is.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.tree import Tree, variables
from kgflow.support.arrays import Array, bounded

_GENTLE = ("+", "-", "*", "neg", "sin", "cos")  # these make nothing sharper than their operands are
_SECTIONS = np.linspace(0, 1, 65)
_ROUNDS = 9  # 64⁹ > 2⁵³

FunctionOfOne = Callable[[Array], Array]


def _is_whole_power(tree: Tree) -> bool:
    return tree[0] == "^" and tree[2][0] == "num" and tree[2][1] > 0 and float(tree[2][1]).is_integer()


def _watched_parts(tree: Tree, name: str, sharpened: bool = False) -> Iterator[Tree]:
    """The parts that vary with `name` and lie inside something that can sharpen them, innermost first."""
    if name not in variables(tree):
        return
    if tree[0] != "var":
        varying = [operand for operand in tree[1:] if name in variables(operand)]
        scaled = tree[0] in ("neg", "*", "/") and len(varying) == 1 and (tree[0] != "/" or varying[0] is tree[1])
        gentle = tree[0] in _GENTLE or scaled or _is_whole_power(tree)
        for operand in varying:
            yield from _watched_parts(operand, name, sharpened or not gentle)
        if tree[0] in ("min", "max"):
            yield ("-", tree[1], tree[2])
        if scaled or _is_whole_power(tree):  # its zeros and turns are its operand's
            return
    if sharpened:
        yield tree


def _narrow(function: FunctionOfOne, low: Array, high: Array, pick: Callable[[Array], tuple[Any, Any]]) -> Array:
    """Shrink each bracket to the two sections that `pick` names from the values in it."""
    rows = np.arange(len(low))
    for _ in range(_ROUNDS if len(low) else 0):
        places = low[:, None] + (high - low)[:, None] * _SECTIONS
        first, last = pick(function(places))
        low, high = places[rows, np.maximum(first, 0)], places[rows, np.minimum(last, len(_SECTIONS) - 1)]
    return (low + high) / 2


def _zeros(function: FunctionOfOne, mesh: Array, values: Array) -> Array:
    def pick(inside: Array) -> tuple[Any, Any]:
        changed = np.sign(inside) != np.sign(inside[:, :1])
        changed[:, -1] = True
        after = changed.argmax(axis=1)
        return after - 1, after

    signs = np.sign(values)
    cells = np.flatnonzero(signs[:-1] * signs[1:] < 0)
    alone = (signs == 0) & (np.roll(signs, 1) != 0)
    return np.concatenate([mesh[alone], _narrow(function, mesh[cells], mesh[cells + 1], pick)])


def _turns(function: FunctionOfOne, mesh: Array, values: Array) -> Array:
    rises = np.diff(values)
    rises[np.abs(rises) < 1e-14 * np.abs(values[1:])] = 0
    cells = np.flatnonzero(((rises[:-1] > 0) & (rises[1:] <= 0)) | ((rises[:-1] < 0) & (rises[1:] >= 0)))
    upward = np.sign(rises[cells])[:, None]

    def pick(inside: Array) -> tuple[Any, Any]:
        best = (upward * inside).argmax(axis=1)
        return best - 1, best + 1

    return _narrow(function, mesh[cells], mesh[cells + 2], pick)


def singular_points(tree: Tree, name: str, mesh: Array, values: Mapping[str, Any]) -> Array:
    """The rising values of the variable `name`, within `mesh`, at which a sharp feature could lie.

    `mesh` must follow the formula's gentle parts. `values` holds a number for every other name.
    """
    found = np.zeros(0)
    for part in dict.fromkeys(_watched_parts(tree, name)):

        def function(where: Array, part: Tree = part) -> Array:
            return bounded(evaluate(part, {**values, name: where}), 1e300)

        places = np.union1d(mesh, found)
        sampled = function(places)
        found = np.union1d(
            found, np.concatenate([_zeros(function, places, sampled), _turns(function, places, sampled)])
        )
    return found
