"""What variables are called inside a tree, whatever the user calls them.

The first field is `phi`, the others `phi:1`, `phi:2` and so on, and the coordinates are `x`, `y` and `z`.
"""

from collections.abc import Collection, Mapping, Sequence

from kgflow.formulas.tree import Tree, is_leaf, variables

COORDINATES = ("x", "y", "z")
EXPANSION_NAMES = ("scale_factor", "hubble")
ENERGY_TERMS = ("energy_kinetic", "energy_gradient", "energy_potential")  # series of an expanding universe


def rate_name(field: str) -> str:
    """What users and result files call a field's time derivative."""
    return "pi" if field == "phi" else f"{field}_t"


def part_names(field: str) -> tuple[str, str]:
    """The two real fields that a complex one is stored as."""
    return f"{field}_re", f"{field}_im"


def real_fields(fields: Sequence[str], complex_fields: Collection[str]) -> tuple[str, ...]:
    return tuple(name for field in fields for name in (part_names(field) if field in complex_fields else [field]))


def field_variable(index: int) -> str:
    return f"phi:{index}" if index else "phi"


def is_field(name: str) -> bool:
    return name.partition(":")[0] == "phi"


def field_index(name: str) -> int:
    return int(name.partition(":")[2] or 0)


def uses_fields(tree: Tree) -> bool:
    return any(map(is_field, variables(tree)))


def uses_place(tree: Tree) -> bool:
    return not variables(tree).isdisjoint(COORDINATES)


def substituted(tree: Tree, replacements: Mapping[str, Tree]) -> Tree:
    """The tree, with each variable that `replacements` names replaced by its tree."""
    if is_leaf(tree):
        return replacements.get(tree[1], tree) if tree[0] == "var" else tree
    return (tree[0], *(substituted(operand, replacements) for operand in tree[1:]))


def with_numbers(tree: Tree, numbers: Mapping[str, float]) -> Tree:
    return substituted(tree, {name: ("num", float(value)) for name, value in numbers.items()})


def swapped(tree: Tree, first: str, second: str) -> Tree:
    return substituted(tree, {first: ("var", second), second: ("var", first)})
