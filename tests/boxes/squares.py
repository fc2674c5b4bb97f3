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
