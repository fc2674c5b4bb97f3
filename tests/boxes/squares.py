"""Boxes and runs that the tests of this folder share."""

import kgflow


def square(half, points, dimensions=2, **more):
    edges = {f"{name}_{end}": sign * half for name in "xyz"[:dimensions] for end, sign in (("min", -1), ("max", 1))}
    return {**edges, "points": points, **more}


def scenario(potential, initial, grid, end, snapshots=3, **more):
    return {
        "potential": potential,
        "initial": initial,
        "grid": grid,
        "time": {"end": end, "snapshots": snapshots},
        **more,
    }


def run(*parts, **more):
    return kgflow.simulate(scenario(*parts, **more))


def extruded(case, added=1, side=8.0):
    """A 1D scenario with so many more periodic axes, along which nothing varies."""
    grid = case["grid"]
    edges = {f"{name}_{end}": at for name in "yz"[:added] for end, at in (("min", 0), ("max", side))}
    boundary = {"x": grid.get("boundary", "auto")}
    if case["initial"]["type"] != "formula":
        case = case | {"initial": case["initial"] | {"direction": "x"}}
    return case | {"grid": grid | edges | {"points": [grid["points"], *[8] * added], "boundary": boundary}}
