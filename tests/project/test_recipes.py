"""The recipes of docs/development.md, applied as they are written to a copy of the package."""

import json
import re
import sys

import numpy as np
import pytest
from helpers import ROOT, call, edited_kgflow, kgflow

RECIPES = (ROOT / "docs/development.md").read_text(encoding="utf-8").partition("## Adding an initial condition")[2]
SIMULATE = """
import json, sys, kgflow, numpy
cases = json.loads(sys.argv[1])
results = {name: kgflow.simulate(case) for name, case in cases.items()}
numpy.savez("first.npz", **{name: result.phi[0].values for name, result in results.items()})
"""
LINE = {"x_min": -24, "x_max": 24, "points": 96}
PLANE = LINE | {"y_min": -24, "y_max": 24}
X = np.arange(-24, 24, 0.5)
SECH = {"type": "sech", "amplitude": 0.3, "width": 1.5}


def bump(distance):
    return 0.3 / np.cosh(distance / 1.5)


CASES = {
    "line": (LINE, SECH | {"position": 2}, bump(X - 2)),
    "radial": ({"geometry": "radial", "dimensions": 3, "r_max": 24, "points": 48}, SECH, bump(X[48:] + 0.25)),
    "default_2d": (PLANE, SECH, bump(X[:, None] + 0 * X)),
    "along_y": (PLANE, SECH | {"direction": "y", "position": 2}, bump(0 * X[:, None] + X - 2)),
    "round": (PLANE, SECH | {"centre": [1, 0]}, bump(np.hypot(X[:, None] - 1, X))),
    "volume": (
        PLANE | {"z_min": 0, "z_max": 4, "points": [96, 8, 8]},
        SECH,
        bump(X[:, None, None] + np.zeros((8, 8))),
    ),
    "items": (
        LINE,
        {"type": "solitons", "items": [SECH | {"position": -3}, SECH | {"position": 3}]},
        bump(X + 3) + bump(X - 3),
    ),
    "items_2d": (
        PLANE,
        {"type": "solitons", "items": [SECH | {"centre": [-3, 0]}, SECH | {"direction": "y"}]},
        bump(np.hypot(X[:, None] + 3, X)) + bump(X),
    ),
}


def replace(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.slow
def test_a_new_initial_condition_works_in_every_geometry_and_among_solitons(tmp_path):
    model, builder = re.findall(r"```python\n(.*?)```", RECIPES, re.DOTALL)[:2]
    env, package = edited_kgflow(tmp_path, "physics/initial/sech.py", builder), tmp_path / "src/kgflow"
    replace(package / "config/initial/types.py", "AnyItem = ", f"{model}\nAnyItem = Sech | ")
    replace(package / "physics/initial/builders.py", "import bounce,", "import sech, bounce,")
    replace(package / "physics/initial/builders.py", '    "kink":', '    "sech": sech.build,\n    "kink":')

    common = {"potential": "linear", "time": {"end": 0.1, "snapshots": 2}}
    cases = {name: common | {"grid": grid, "initial": initial} for name, (grid, initial, _) in CASES.items()}
    call([sys.executable, "-c", SIMULATE, json.dumps(cases)], tmp_path, env=env)
    with np.load(tmp_path / "first.npz") as first:
        for name, (_, _, expected) in CASES.items():
            assert first[name] == pytest.approx(expected, abs=1e-5), name
    assert "`sech`" in kgflow(tmp_path, "schema", "--markdown", env=env)
