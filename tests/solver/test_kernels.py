import os
import shutil
import subprocess
import sys

import mpmath
import numba
import numpy as np
import pytest
from helpers import ROOT, call, scenario

from kgflow.formulas.formula import FUNCTIONS, evaluate
from kgflow.formulas.parsing import parse
from kgflow.solver.kernels import apply, make_kernel


@numba.njit
def run_kernel(kernel, phi, t, out):
    apply(kernel, phi, t, out)


def compiled(text, phi, **values):
    out = np.empty_like(phi)
    run_kernel(tuple(make_kernel(parse(text, ("phi", "x", "t", "a")), {"a": 1.5}, values.get("x", phi))), phi, 0.3, out)
    return out


@pytest.mark.parametrize("name", ["sin", "cos"])
@pytest.mark.parametrize("size", [1e-9, 1, 10, 1e4, 1e9, 1e15, 1e300])
def test_sine_and_cosine_are_within_two_ulp(name, size):
    x = np.random.default_rng(0).uniform(-size, size, 1500)
    x = np.concatenate([x, np.rint(x[:500] / (np.pi / 2)) * (np.pi / 2)])  # where reduction cancels most
    with mpmath.workprec(120):
        for argument, value in zip(x.tolist(), compiled(f"{name}(phi)", x).tolist(), strict=True):
            exact = getattr(mpmath, name)(argument)
            assert abs(value - exact) <= 2 * np.spacing(abs(float(exact)))


def test_compiled_formulas_agree_with_numpy():
    text = (
        " + ".join(f"{name}(phi / a)" for name in FUNCTIONS)
        + " - phi^7 / phi^-2 + phi^a * sech(x)^2 * cos(a * t) + sin(x - t)"
    )
    phi, x = np.linspace(0.1, 1, 37), np.linspace(-3, 3, 37)
    expected = evaluate(parse(text, ("phi", "x", "t", "a")), {"phi": phi, "x": x, "t": 0.3, "a": 1.5})
    assert compiled(text, phi, x=x) == pytest.approx(expected, rel=1e-13)


def program(potential):
    case = scenario(potential, {"type": "formula", "phi": 0.5}, points=16, end=1)
    return [
        sys.executable,
        "-c",
        f"import kgflow, sys; print(float(kgflow.simulate({case}).phi[-1, 0]), 'sympy' in sys.modules)",
    ]


def test_eight_jobs_on_an_empty_cache_all_succeed_and_fill_it(tmp_path):
    command, cache = program({"type": "formula", "V": "2 * phi^2"}), {"NUMBA_CACHE_DIR": str(tmp_path)}
    started = [subprocess.Popen(command, env=os.environ | cache, stdout=subprocess.PIPE, text=True) for _ in range(8)]
    assert [float(job.communicate()[0].split()[0]) for job in started] == pytest.approx([0.5 * np.cos(2)] * 8)
    again = call(command, tmp_path, env=cache | {"NUMBA_DEBUG_CACHE": "1"})
    assert again.count("data loaded") == 2
    assert "saved" not in again
    assert again.split()[-1] == "False"  # the derivative is cached too


def test_edited_source_never_runs_stale_compiled_code(tmp_path):
    shutil.copytree(ROOT / "src/kgflow", tmp_path / "kgflow")

    def final(potential):
        return float(call(program(potential), tmp_path, env={"NUMBA_CACHE_DIR": str(tmp_path / "cache")}).split()[0])

    def edit(name, old, new):
        path = tmp_path / "kgflow" / name
        path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")

    assert final("linear") == pytest.approx(0.5 * np.cos(1))
    edit("physics/potentials.py", '"mass^2 * phi"', '"4 * mass^2 * phi"')
    assert final("linear") == pytest.approx(0.5 * np.cos(2), abs=1e-6)
    # A helper that the cached loop takes from another module: this makes the force vanish.
    edit("solver/kernels.py", "    _call(kernel[0], phi, out, phi.size, t, kernel[1])", "    pass")
    assert final("linear") == pytest.approx(0.5)
