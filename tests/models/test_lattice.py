"""Chains and lattices, whose sites are the model."""

import numpy as np
import pytest
from helpers import cube, formula
from scipy import integrate

import kgflow
from kgflow import analysis

CHAIN = {"potential": "sine_gordon", "grid": cube(32, 64, 1, laplacian="lattice")}
# From a separate solver: the energy and the lowest ω², by the kink's position.
KINKS = {0.5: (7.8665647065, 0.060437084), 0.0: (7.8919288621, -0.058238240)}
GHOSTS = {"periodic": ("wrap", 1), "antiperiodic": ("wrap", -1), "neumann": ("edge", 1), "dirichlet": ("edge", -1)}


def pinned(position):
    return {"type": "static", "phi": f"4 * arctan(exp(x - {position}))"}


def by_ode_solver(result, boundaries, force):
    """The field at the last time, from the equations of the sites."""
    phi, pi = result.phi.values[0], result.pi.values[0]

    def rates(t, y):
        u, rate = y.reshape(2, *phi.shape)
        total = force(t, u, rate)
        for axis, (name, boundary) in enumerate(zip(result.phi.dims[1:], boundaries, strict=True)):
            wide = np.pad(np.moveaxis(u, axis, 0), [(1, 1)] + [(0, 0)] * (u.ndim - 1), GHOSTS[boundary][0])
            wide[[0, -1]] *= GHOSTS[boundary][1]
            total = total + np.moveaxis(np.diff(wide, 2, axis=0), 0, axis) / np.diff(result[name])[0] ** 2
        return np.append(rate, total)

    solved = integrate.solve_ivp(rates, result.t.values[[0, -1]], np.append(phi, pi), "DOP853", rtol=1e-11, atol=1e-12)
    return solved.y[: phi.size, -1].reshape(phi.shape)


@pytest.mark.parametrize(
    "points, boundaries",
    [
        ([1100], ["periodic"]),
        ([17], ["dirichlet"]),
        ([40], ["antiperiodic"]),
        ([33, 70], ["neumann", "periodic"]),
        ([20, 9], ["antiperiodic", "dirichlet"]),
        ([19, 16, 21], ["periodic"] * 3),
        ([9, 10, 37], ["dirichlet", "antiperiodic", "neumann"]),
    ],
)
@pytest.mark.parametrize("is_forced", [False, True])
def test_the_sites_obey_their_own_equations(points, boundaries, is_forced):
    axes = "xyz"[: len(points)]
    ends = {
        f"{axis}_{end}": value
        for axis, count in zip(axes, points, strict=True)
        for end, value in (("min", 0), ("max", 0.8 * count))
    }
    sides = [
        {side: {"type": own, "value": 0} for side in ("left", "right")} if own == "dirichlet" else own
        for own in boundaries
    ]
    sides = dict(zip(axes, sides, strict=True)) if points[1:] else sides[0]
    grid = ends | {"points": points if points[1:] else points[0], "boundary": sides, "laplacian": "lattice"}
    rough = " * ".join(f"cos({1.3 + number} * {axis}^2 + 1)" for number, axis in enumerate(axes))
    case = {"potential": "sine_gordon", "initial": {"type": "formula", "phi": rough}, "grid": grid}
    case |= {"time": {"end": 2, "snapshots": 3}, "solver": {"tolerance": 1e-9}}
    result = kgflow.simulate(case | ({"damping": 0.2, "drive": "0.3 * cos(t)"} if is_forced else {}))
    exact = by_ode_solver(result, boundaries, lambda t, u, rate: is_forced * (0.3 * np.cos(t) - 0.2 * rate) - np.sin(u))
    assert np.abs(result.phi[-1] - exact).max() < 1e-8
    assert np.ptp((result.energy + result.energy_lost - result.energy_gained).values) < 1e-6 * result.energy[0]
    breaks_the_sign = is_forced and "antiperiodic" in boundaries
    assert (
        analysis.check_health(result).query("status == 'warning'").check.tolist() == ["edge_symmetry"] * breaks_the_sign
    )


@pytest.mark.parametrize("position", KINKS)
def test_a_kink_in_a_chain_has_its_reference_values(position):
    case = CHAIN | {"initial": pinned(position), "time": {"end": 2, "snapshots": 3}}
    result = kgflow.simulate(case)
    modes = kgflow.modes(case | {"grid": cube(400, 800, 1, laplacian="lattice")})
    assert (result.energy[0], modes.omega_squared[0]) == pytest.approx(KINKS[position], abs=1e-9)
    assert float(modes.action) == pytest.approx(KINKS[position][0], abs=1e-9)
    assert np.abs(result.pi).max() < 1e-10
    assert analysis.soliton_tracks(result).position.values == pytest.approx(position, abs=1e-9)
    total = analysis.measure_table(result, {"E": {"formula": "energy_density", "over": "integral"}}).value.item()
    assert total == pytest.approx(KINKS[position][0], abs=1e-9)


def test_a_light_site_has_the_mode_of_an_impurity():
    """With V″ lowered by ε on one site, ω² = 3 − √(4 + ε²)."""
    case = CHAIN | {
        "potential": formula("(1 - 0.7 * step(0.25 - x^2)) * phi^2/2"),
        "initial": {"type": "static", "phi": "0"},
    }
    assert kgflow.modes(case).omega_squared.values == pytest.approx([3 - np.sqrt(4.49)], abs=1e-10)


def test_a_bath_gives_the_lattice_its_own_equilibrium():
    case = {"potential": "linear", "initial": {"type": "formula", "phi": "0"}, "damping": 1, "temperature": 0.1}
    result = kgflow.simulate(
        case | {"grid": cube(1024, 2048, 1, laplacian="lattice"), "time": {"end": 200, "snapshots": 41}}
    )
    assert float((result.phi[5:] ** 2).mean()) == pytest.approx(0.1 / 5**0.5, rel=0.02)


@pytest.mark.slow
def test_a_sweep_finds_the_force_that_frees_the_kink():
    case = CHAIN | {"initial": pinned(0.5), "parameters": {"f": 0.01}, "drive": "f * tanh(t/20)", "damping": 0.2}
    case |= {"time": {"end": 5000}, "measures": {"moved": {"formula": "phi", "over": "integral"}}}
    found = kgflow.sweep(
        case, {"parameters.f": [0.012, 0.0135]}, refine=1e-7, threshold={"measure": "moved", "level": 205}
    )
    assert found.windows.low.item() == pytest.approx(0.0126816, rel=1e-4)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"grid": {"x_min": 0, "x_max": 9, "laplacian": "lattice"}}, "give their number"),
        (
            {"grid": {"geometry": "radial", "dimensions": 3, "r_max": 9, "points": 32, "laplacian": "lattice"}},
            "spherical",
        ),
        ({"initial": pinned(0.5) | {"velocity": 0.3}}, "lattice"),
    ],
)
def test_what_a_lattice_does_not_have_is_refused(changes, words):
    with pytest.raises(kgflow.ConfigError, match=words):
        kgflow.simulate(CHAIN | {"initial": {"type": "formula", "phi": "0"}, "time": {"end": 1}} | changes)
