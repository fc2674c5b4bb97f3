"""No result is wrong without a warning, in any geometry: random problems beside solvers that share no code."""

import numpy as np
import pytest
from reference import chebyshev
from scipy.integrate import solve_bvp
from scipy.linalg import eigh_tridiagonal

import kgflow
from kgflow.analysis import check_health, measure_table

pytestmark = pytest.mark.filterwarnings("ignore::kgflow.KgflowWarning")
END, HALF = 6.0, 6.0
REFERENCE_ERROR = 3e-6  # of the collocation, from a comparison with more points
GEOMETRIES = ["line", "radial", "plane", "open"]


def random_end(random):
    """As kgflow takes it, and as the factors of φ_n and φ."""
    c = round(random.uniform(-0.3, 3), 2)
    return [("dirichlet", (0, 1)), ("neumann", (1, 0)), ({"type": "robin", "coefficient": c}, (1, c))][
        random.integers(3)
    ]


def random_grid(geometry, random):
    """kgflow's grid, the reference's axes, and the formula of the squared distance from a point in it."""
    (left, a), (right, b) = random_end(random), random_end(random)
    if geometry == "radial":
        dimensions = int(random.integers(2, 5))
        grid = {"geometry": "radial", "dimensions": dimensions, "r_max": HALF, "boundary": right}
        return grid, [chebyshev.Axis(-HALF, HALF, 96, (b, b), dimensions)], "r^2"
    grid = {"x_min": -HALF, "x_max": HALF}
    if geometry == "open":  # `auto` stands for a line that is too long for any echo
        return grid, [chebyshev.Axis(-2 * HALF, 2 * HALF, 180, (a, b))], "(x - 0.4)^2"
    if geometry == "line":
        return (
            grid | {"boundary": {"left": left, "right": right}},
            [chebyshev.Axis(-HALF, HALF, 96, (a, b))],
            "(x - 0.4)^2",
        )
    grid |= {"y_min": -HALF, "y_max": HALF, "boundary": {"x": left, "y": right}, "points": 80}
    return grid, [chebyshev.Axis(-HALF, HALF, 64, (own, own)) for own in (a, b)], "(x - 0.4)^2 + y^2"


def verdict_on(geometry, seed):
    random = np.random.default_rng([seed, GEOMETRIES.index(geometry)])
    grid, axes, square = random_grid(geometry, random)
    coupling, damping, width = random.uniform(0, 1), random.choice([0, 0.1]), random.uniform(1.1, 1.3)
    heights = [random.uniform(0.3, 0.8), 10 ** random.uniform(-6, -0.5)]
    point = [random.uniform(0, 5) for _ in axes]
    case = {
        "fields": ["phi", "psi"],
        "potential": {"type": "formula", "V": "1 - cos(phi) + (2 + g * phi^2) * psi^2 / 2"},
        "parameters": {"g": coupling},
        "initial": {"type": "formula"}
        | {
            name: f"{height} * exp(-({square}) / {width}^2)"
            for name, height in zip(("phi", "psi_t"), heights, strict=True)
        },
        "grid": grid,
        "damping": damping,
        "time": {"end": END, "snapshots": 4},
        "solver": [{}, {"integrator": "rkn4"}, {}, {"integrator": "verlet", "dt": 0.01}][seed % 4],
        "measures": {
            "weak": {"formula": "psi", "at": point if len(point) > 1 else point[0]},
            "mean": {"formula": "phi^2", "at": point if len(point) > 1 else point[0], "take": "mean"},
        },
    }
    case["solver"] |= {"tolerance": 1e-6} if geometry == "plane" and "dt" not in case["solver"] else {}
    result = kgflow.simulate(case)

    mesh = np.meshgrid(*(axis.inner for axis in axes), indexing="ij")
    bump = np.exp(-((mesh[0] - 0.4 * (geometry != "radial")) ** 2 + sum(y**2 for y in mesh[1:])) / width**2)

    def force(t, fields, rates):  # for psi in units of its own height, so that the tolerance suits it too
        phi, psi = fields
        slopes = [np.sin(phi) + coupling * phi * (heights[1] * psi) ** 2, (2 + coupling * phi**2) * psi]
        return -np.array(slopes) - damping * rates

    solution = chebyshev.solve(axes, np.array([[heights[0] * bump, 0 * bump], [0 * bump, bump]]), force, END)

    def expected(t, places):
        phi, psi = chebyshev.read(axes, solution(t), places)
        return phi, heights[1] * psi

    nodes, weights = np.polynomial.legendre.leggauss(48)
    at_point = [[x] for x in point]
    squares = [expected(t, at_point)[0].item() ** 2 for t in END * (nodes + 1) / 2]
    truth = [expected(END, at_point)[1].item(), weights @ squares / 2]
    for row, value, scale in zip(measure_table(result).itertuples(), truth, (heights[1], 1), strict=True):
        assert abs(row.value - value) <= row.error + REFERENCE_ERROR * scale, (row, case)

    health = check_health(result).set_index("check")
    if health["status"]["trusted_until"] == "warning":
        return "warned"
    places = [result[name].values for name in result.phi.dims[1:]]
    allowed = 1e-2 if geometry == "open" else 1e-4  # the limits below which an echo and any other error pass
    for name, field in zip(("phi", "psi"), np.stack([expected(t, places) for t in result.t.values], 1), strict=True):
        assert np.abs(result[name].values - field).max() <= 3 * allowed * max(np.ptp(field), 0.3 * heights[1]), case
    return "right"


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 5), marks=pytest.mark.slow)], ids=str)
def test_measures_hold_their_errors_and_fields_are_right_or_warned_of(geometry, seeds):
    verdicts = [verdict_on(geometry, seed) for seed in seeds]
    assert geometry == "open" or verdicts.count("right") >= len(seeds) / 2  # so that warning of everything cannot pass


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 16))])
def test_a_static_solution_and_its_modes_are_those_of_finite_differences(seed):
    """A source in a well, with a centrifugal term for any angular momentum."""
    random = np.random.default_rng(seed)
    d, ell, depth = int(random.integers(2, 5)), int(random.integers(3)), random.uniform(8, 20)
    barrier, height, radius = ell * (ell + d - 2), random.uniform(0.5, 3), 12.0
    case = {
        "potential": {
            "type": "formula",
            "V": f"(25 - {depth} * exp(-r^2 / 4) + {barrier} / r^2) * phi^2 / 2 + phi^4 / 4",
        },
        "drive": f"{height} * r^{ell} * exp(-r^2)",
        "initial": {"type": "static", "phi": f"0.1 * r^{ell} * exp(-r^2)"},
        "grid": {"geometry": "radial", "dimensions": d, "r_max": radius},
    }
    if not barrier:
        case["potential"]["V"] = case["potential"]["V"].replace(" + 0 / r^2", "")
    found = kgflow.modes(case)

    def curvature(r):
        return 25 - depth * np.exp(-(r**2) / 4)

    def slopes(r, y):  # of u = φ/r^ℓ, which is regular, as in d + 2ℓ dimensions
        return np.array([y[1], curvature(r) * y[0] + r ** (2 * ell) * y[0] ** 3 - height * np.exp(-(r**2))])

    singular, mesh = np.diag([0, 1.0 - d - 2 * ell]), np.linspace(0, radius, 400)
    u = solve_bvp(
        slopes, lambda a, b: [a[1], b[0]], mesh, np.zeros((2, 400)), S=singular, tol=1e-9, max_nodes=50_000
    ).sol
    r = found.r.values[found.r.values < radius]
    assert found.phi.values[: len(r)] == pytest.approx(r**ell * u(r)[0], abs=1e-7)

    def levels(count):
        faces, n = np.linspace(0, radius, count + 1), d + 2 * ell
        r, volumes, links = (faces[1:] + faces[:-1]) / 2, np.diff(faces**n) / n, faces ** (n - 1) * count / radius
        diagonal = (links[1:] + links[:-1]) / volumes + curvature(r) + 3 * (r**ell * u(r)[0]) ** 2
        off = -links[1:-1] / np.sqrt(volumes[1:] * volumes[:-1])
        return eigh_tridiagonal(diagonal, off, True, "i", (0, 9))

    expected = (4 * levels(4000) - levels(2000)) / 3
    well_bound = expected[expected < 24.3]
    assert found.omega_squared.values[found.omega_squared.values < 24.3] == pytest.approx(well_bound, abs=1e-5)
