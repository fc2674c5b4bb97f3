"""The other tools, through their public interfaces. Each solver returns a function to time, which gives x, t and φ."""

import ctypes
import logging
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import amangkurat
import numba
import numpy as np

InitialData = Callable[[Any], tuple[Any, Any]]
Plane = Callable[[Any, Any], Any]  # φ(x, y), at rest
Solve = Callable[[], tuple[Any, float, Any]]


def amangkurat_run(scenario: Mapping[str, Any], dt: float, start: InitialData | None = None) -> dict[str, Any]:
    """From its own start with its changing step or, given `start`, from that with a fixed step."""
    grid, time, potential, initial = (dict(scenario[key]) for key in ("grid", "time", "potential", "initial"))
    solver = amangkurat.KGSolver(
        grid["points"], grid["x_min"], grid["x_max"], verbose=False, n_cores=1, adaptive_dt=start is None
    )
    starts = {"gaussian": "GaussianIC", "kink": "KinkIC", "breather": "BreatherIC", "kink_antikink": "KinkAntikinkIC"}
    start = start or getattr(amangkurat, starts[initial.pop("type")])(**initial)
    kind = potential.pop("type")
    numbers = {"lambda_" if key == "lambda" else key: float(value) for key, value in potential.items()}
    return solver.solve(*start(solver.x), dt, time["end"], kind, time["snapshots"] - 1, **numbers)


def amangkurat_case(name: str, scenario: Mapping[str, Any], dt: float) -> str:
    """A case file for its command line. At 60 dpi its GIF is 960×600."""
    grid, time, potential, initial = (dict(scenario[key]) for key in ("grid", "time", "potential", "initial"))
    keys = {"scenario_name": name, "nx": grid["points"], "x_min": grid["x_min"], "x_max": grid["x_max"], "dt": dt}
    keys |= {"t_final": time["end"], "n_frames": time["snapshots"] - 1, "dpi": 60, "fps": 30}
    keys |= {"potential": potential.pop("type"), "ic_type": initial.pop("type"), **potential, **initial}
    return "".join(f"{key} = {value}\n" for key, value in keys.items())


def amangkurat_sine_gordon(start: InitialData, half: float, end: float, points: int, dt: float) -> Solve:
    scenario = {"potential": {"type": "sine_gordon"}, "initial": {}, "time": {"end": end, "snapshots": 2}}
    scenario["grid"] = {"x_min": -half, "x_max": half, "points": points}

    def solve() -> tuple[Any, float, Any]:
        result = amangkurat_run(scenario, dt, start)
        return result["x"], result["t"][-1], result["phi"][-1]

    return solve


def py_pde_sine_gordon(start: InitialData, half: float, end: float, points: int, dt: float) -> Solve:
    """Its second-order differences and fixed-step Runge–Kutta, compiled before the clock starts."""
    import pde

    grid = pde.CartesianGrid([(-half, half)], points, periodic=True)
    x = grid.axes_coords[0]
    initial = pde.FieldCollection([pde.ScalarField(grid, values) for values in start(x)])
    equation = pde.PDE({"u": "v", "v": "laplace(u) - sin(u)"})
    stepper = pde.solvers.RungeKuttaSolver(equation, backend="numba", adaptive=False).make_stepper(initial, dt)
    stepper(initial.copy(), 0.0, dt)

    def solve() -> tuple[Any, float, Any]:
        state = initial.copy()
        return x, stepper(state, 0.0, end), state[0].data

    return solve


def dedalus_sine_gordon(start: InitialData, half: float, end: float, points: int, dt: float) -> Solve:
    """A Fourier basis with RK443, built before the clock starts."""
    import dedalus.public as d3

    logging.disable(logging.INFO)
    axis = d3.Coordinate("x")
    distributor = d3.Distributor(axis, dtype=np.float64)
    basis = d3.RealFourier(axis, points, (-half, half))
    u, v = (distributor.Field(name=name, bases=basis) for name in "uv")
    problem = d3.IVP([u, v], namespace={"u": u, "v": v, "lap": d3.Laplacian, "sin": np.sin})
    problem.add_equation("dt(u) - v = 0")
    problem.add_equation("dt(v) - lap(u) = -sin(u)")
    solver, x = problem.build_solver(d3.RK443), distributor.local_grid(basis)

    def solve() -> tuple[Any, float, Any]:
        u["g"], v["g"] = start(x)
        for _ in range(steps := round(end / dt)):
            solver.step(dt)
        return x, steps * dt, u["g"].copy()

    return solve


def py_pde_plane(start: Plane, half: float, end: float, points: int, dt: float, spectral: bool = True) -> Solve:
    """Sine-Gordon in a periodic square, by its Fourier Laplacian or its differences, and fixed-step Runge–Kutta."""
    import pde

    grid = pde.CartesianGrid([(-half, half)] * 2, points, periodic=True)
    x = grid.axes_coords[0]
    initial = pde.FieldCollection([pde.ScalarField(grid, start(x[:, None], x)), pde.ScalarField(grid, 0.0)])
    with pde.config({"backend.numba.use_spectral": spectral}):
        equation = pde.PDE({"u": "v", "v": "laplace(u) - sin(u)"})
        stepper = pde.solvers.RungeKuttaSolver(equation, backend="numba", adaptive=False).make_stepper(initial, dt)
        stepper(initial.copy(), 0.0, dt)

    def solve() -> tuple[Any, float, Any]:
        state = initial.copy()
        return x, stepper(state, 0.0, end), state[0].data

    return solve


def exponax_plane(start: Plane, half: float, end: float, points: int, dt: float) -> Solve:
    """Sine-Gordon in a periodic square, by its ETDRK4, without dealiasing, in Fourier space and compiled beforehand.

    Version 0.2.0 keeps only the real parts of that method's weights, so ∇² must go with the nonlinear term.
    """
    import exponax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    x, steps = -half + 2 * half * np.arange(points) / points, round(end / dt)
    k = exponax.spectral.build_scaled_wavenumbers(2, 2 * half, points)
    squares = (k**2).sum(axis=0, keepdims=True)

    class Force(exponax.nonlin_fun.BaseNonlinearFun):
        def __call__(self, state: Any) -> Any:
            phi, pi = state[:1], state[1:]
            return jnp.concatenate([pi, -squares * phi - self.fft(jnp.sin(self.ifft(phi)))])

    force = Force(2, points)
    method = exponax.etdrk.ETDRK4(end / steps, jnp.zeros((1, 1, 1), complex), force)
    first = jnp.stack([start(x[:, None], x), np.zeros((points, points))])

    @jax.jit
    def run(state: Any) -> Any:
        return force.ifft(exponax.repeat(method.step_fourier, steps)(force.fft(state)))[0]

    compiled = run.lower(first).compile()
    return lambda: (x, end, np.asarray(compiled(first)))


def fftw_pairs(points: int | tuple[int, ...], count: int) -> Callable[[], None]:
    """`count` forward and inverse real transforms, planned by measurement, and called from a compiled loop."""
    import pyfftw

    fftw = ctypes.CDLL(pyfftw.pyfftw.__file__)  # which brings in the FFTW that pyFFTW was built with
    real = pyfftw.empty_aligned(points)
    modes = pyfftw.empty_aligned((*real.shape[:-1], real.shape[-1] // 2 + 1), complex)

    def plan(planner: Any, source: Any, target: Any) -> int:
        planner.restype = ctypes.c_void_p
        shape, measure = (ctypes.c_int * real.ndim)(*real.shape), 0
        return planner(real.ndim, shape, source.ctypes, target.ctypes, measure)

    forward, inverse = plan(fftw.fftw_plan_dft_r2c, real, modes), plan(fftw.fftw_plan_dft_c2r, modes, real)
    execute = fftw.fftw_execute
    execute.argtypes, execute.restype = [ctypes.c_uint64], None
    real[:] = 0  # the pair is not normalised, and anything else would overflow

    @numba.njit
    def run(real: Any, modes: Any) -> None:  # the plans point into these two, so they must stay alive
        for _ in range(count):
            execute(forward)
            execute(inverse)

    return partial(run, real, modes)


def cosmotransitions_action(tight: bool) -> float:
    """Of the O(4) bounce in V = φ²/2 − φ³/2 + φ⁴/10."""
    from cosmoTransitions.tunneling1D import SingleFieldInstanton

    height = np.polynomial.Polynomial([0, 0, 1 / 2, -1 / 2, 1 / 10])
    instanton = SingleFieldInstanton(
        max(height.deriv().roots()),
        0.0,
        lambda phi: phi**2 / 2 - phi**3 / 2 + phi**4 / 10,
        lambda phi: phi - 1.5 * phi**2 + 0.4 * phi**3,
        alpha=3,
    )
    settings = {"xtol": 1e-10, "phitol": 1e-10, "thinCutoff": 1e-6, "npoints": 5000} if tight else {}
    return instanton.findAction(instanton.findProfile(**settings))
