import os
import shutil
import subprocess
import sys

import mpmath
import numba
import numpy as np
import pytest
from helpers import ROOT, call, scenario

import kgflow
from kgflow.formulas.derivative import derivative, fix_exponents
from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.parser import parse
from kgflow.formulas.tree import FUNCTIONS
from kgflow.physics.model.terms import Term
from kgflow.solver.kernels import apply, make_kernel


@numba.njit
def run_kernel(kernel, phi, t, out):
    apply(kernel, phi, t, out)


def compiled(text, phi, **values):
    out = np.empty_like(phi)
    run_kernel(
        tuple(make_kernel(Term((parse(text, ("phi", "x", "t", "a")),), {"a": 1.5}), {"x": values.get("x", phi)})),
        phi,
        0.3,
        out,
    )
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


@pytest.mark.parametrize("name", ["exp", "log", "tanh", "sech", "cosh", "sinh"])
def test_the_exponential_and_its_relatives_are_within_four_ulp(name):
    random = np.random.default_rng(0)
    x = np.concatenate([random.uniform(-size, size, 400) for size in (1e-300, 1e-9, 0.4, 1, 3, 30, 700)])
    if name == "log":
        x = np.concatenate([np.abs(x), 1 + x[:1200], np.exp(x[-400:]), [5e-324, 1e-310, 1.7e308]])
    with mpmath.workprec(120):
        for argument, value in zip(x.tolist(), compiled(f"{name}(phi)", x).tolist(), strict=True):
            exact = getattr(mpmath, name)(argument)
            assert abs(value - exact) <= 4 * np.spacing(abs(float(exact)))
    edges = np.array([0, -0.0, -1, 720, -730, -760, 1e300, -1e300, np.inf, -np.inf, np.nan])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compiled(f"{name}(phi)", edges), FUNCTIONS[name](edges), rtol=1e-14, atol=1e-308)


def test_compiled_formulas_agree_with_numpy():
    text = (
        " + ".join(f"{name}(phi / a + {int(name == 'arccosh')})" for name in FUNCTIONS)
        + " + min(phi, x) + max(phi, t) * step(x - phi) + atan2(phi, x)"
        + " - phi^7 / phi^-2 + phi^a * sech(x)^2 * cos(a * t) + sin(x - t)"
    )
    phi, x = np.linspace(0.1, 1, 37), np.linspace(-3, 3, 37)
    expected = evaluate(parse(text, ("phi", "x", "t", "a")), {"phi": phi, "x": x, "t": 0.3, "a": 1.5})
    assert compiled(text, phi, x=x) == pytest.approx(expected, rel=1e-13)


def test_a_kernel_takes_limits_but_leaves_a_pole():
    phi, x = np.array([0, 1e-200, 1, 2, 0, np.nan]), np.array([0.3, 1, 1, 1, -1, 1])
    out = compiled("phi * log(phi^2) + sin(x - t) / (x - t) + 1 / (phi - 2)", phi, x=x)
    sinc = np.sinc((x - 0.3) / np.pi)
    assert out[[0, 1, 2, 4]] == pytest.approx((sinc + np.array([-0.5, -0.5, -1, 0, -0.5, 0]))[[0, 1, 2, 4]])
    assert not np.isfinite(out[[3, 5]]).any()


def test_a_kernel_remembers_a_limit_only_where_the_field_is_the_same():
    slope = derivative(fix_exponents(parse("(phi^2 - 1)^2 * log((phi^2 - 1)^2) + x * phi^2", ("phi", "x")), {}))
    x, out = np.array([1.0, 2, 3]), np.empty(3)
    kernel = tuple(make_kernel(Term((slope,), {}), {"x": x}))
    for phi in ([1.0, 1, -1], [1.0, 1, -1], [-1.0, 1, 1]):
        run_kernel(kernel, np.array(phi), 0.0, out)
        assert out == pytest.approx(2 * x * phi)


def test_the_gausson_of_the_logarithmic_potential_stays_at_rest():
    """φ = exp((1 − x²)/2) solves φ_xx = V′ = −φ log φ², and underflows in this box."""
    potential = {"type": "formula", "V": "phi^2 * (1 - log(phi^2)) / 2"}
    start = {"type": "formula", "phi": "exp((1 - x^2) / 2)"}
    grid = {"x_min": -40, "x_max": 40, "points": 512}
    result = kgflow.simulate(
        {"potential": potential, "initial": start, "grid": grid, "time": {"end": 1, "snapshots": 3}}
    )
    assert np.abs(result.phi - np.exp((1 - result.x**2) / 2)).max() < 1e-7
    assert result.energy.values == pytest.approx(np.e * np.sqrt(np.pi) / 2)


def program(potential):
    case = scenario(potential, {"type": "formula", "phi": 0.5}, points=16, end=1)
    return [
        sys.executable,
        "-c",
        f"import kgflow, sys; print(float(kgflow.simulate({case}).phi[-1, 0]), 'sympy' in sys.modules)",
    ]


@pytest.mark.slow
def test_eight_jobs_on_an_empty_cache_all_succeed_and_fill_it(tmp_path):
    command, cache = program({"type": "formula", "V": "2 * phi^2"}), {"NUMBA_CACHE_DIR": str(tmp_path)}
    started = [subprocess.Popen(command, env=os.environ | cache, stdout=subprocess.PIPE, text=True) for _ in range(8)]
    assert [float(job.communicate()[0].split()[0]) for job in started] == pytest.approx([0.5 * np.cos(2)] * 8)
    again = call(command, tmp_path, env=cache | {"NUMBA_DEBUG_CACHE": "1"})
    assert "data loaded" in again
    assert "saved" not in again
    assert again.split()[-1] == "False"  # the derivative is cached too


@pytest.mark.slow
def test_edited_source_never_runs_stale_compiled_code(tmp_path):
    shutil.copytree(ROOT / "src/kgflow", tmp_path / "kgflow")

    def final(potential):
        return float(call(program(potential), tmp_path, env={"NUMBA_CACHE_DIR": str(tmp_path / "cache")}).split()[0])

    def edit(name, old, new):
        path = tmp_path / "kgflow" / name
        path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")

    assert final("linear") == pytest.approx(0.5 * np.cos(1))
    edit("config/potentials/linear.py", '"mass^2 * phi"', '"4 * mass^2 * phi"')
    assert final("linear") == pytest.approx(0.5 * np.cos(2), abs=1e-6)
    # A helper that the cached loop takes from another module: this makes the force vanish.
    edit(
        "solver/kernels.py",
        "    call(kernel[0], (fields[0, first:], out, count, float(t), kernel[1], first, fields.shape[1]))",
        "    pass",
    )
    assert final("linear") == pytest.approx(0.5)
