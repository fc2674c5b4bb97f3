"""Planes and volumes: a step beside FFTW and on two threads, a ring beside py-pde and exponax, and peak memory."""

import math
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import peers
from common import CORES, Row, against, duration, medians, on_cores, over, require
from memory import stage_uses
from scipy.interpolate import make_interp_spline
from step import verlet_steps

import kgflow
from kgflow.jit.threads import allowing_threads

# The shape, the steps in one sample, and the target over FFTW.
BOXES = (((512, 512), 100, "≤ 1.3"), ((128, 128, 128), 20, "≤ 1.7"))
# About a second's worth: on a virtual machine, shorter samples of two threads scatter widely.
THREADED_STEPS = {(512, 512): 1000, (128, 128, 128): 50}
# The potential, φ, and the boundary along every axis. Only sine-Gordon can be shifted, so that row includes a sine.
SIDES = {
    "periodic": ("phi4", "1 + 0.2 * exp(-{r2})", "periodic"),
    "antiperiodic": ("phi4", "{tanhs}", "antiperiodic"),
    "shifted": ("sine_gordon", "pi * ({tanh_sum})", "shifted"),
    "absorbing": ("phi4", "1 + 0.2 * exp(-{r2})", "absorbing"),
    "Dirichlet": ("phi4", "1 + 0.2 * exp(-{r2})", "dirichlet"),
}
LARGE = ((2048, 2048), (160, 160, 160))  # their 12 copies outweigh the libraries
HALF, END, TOLERANCE = 20.0, 8.0, 1e-6
RING = "4 * atan(exp(2 - {r2} / 8))"


def size_name(shape: tuple[int, ...]) -> str:
    return f"{shape[0]}{'²³'[len(shape) - 2]}"


def cube(shape: tuple[int, ...]) -> dict[str, Any]:
    names = "xyz"[: len(shape)]
    edges = {f"{name}_{end}": sign * 24 for name in names for end, sign in (("min", -1), ("max", 1))}
    return edges | {"points": list(shape)}


def steps(shape: tuple[int, ...], count: int, sides: str = "periodic", threads: int = 1) -> Callable[[], Any]:
    potential, phi, boundary = SIDES[sides]
    names = "xyz"[: len(shape)]
    tanhs = [f"tanh({name})" for name in names]
    radius = "(" + " + ".join(f"{name}^2" for name in names) + ")"
    phi = phi.format(r2=radius, tanhs=" * ".join(tanhs), tanh_sum=" + ".join([*tanhs, str(len(shape))]))
    grid = cube(shape) | {"boundary": boundary}
    with allowing_threads(threads):
        return verlet_steps(count, potential=potential, initial={"type": "formula", "phi": phi}, grid=grid)


def step_rows(shape: tuple[int, ...], count: int, target: str) -> Iterator[Row]:
    name = size_name(shape)
    jobs = {sides: steps(shape, count, sides) for sides in SIDES}
    time = {
        job: seconds / count for job, seconds in medians(jobs | {"fftw": peers.fftw_pairs(shape, count)}, 7).items()
    }
    yield over(f"{name}: φ⁴ step over FFTW's pair", time["periodic"], time["fftw"], target)
    for sides in list(SIDES)[1:]:
        yield over(f"{name}: {sides} step over periodic", time[sides], time["periodic"], "≤ 2")


def thread_rows(shape: tuple[int, ...], count: int) -> Iterator[Row]:
    """Two separate runs side by side show what the machine's second core is worth."""
    name, one, other = size_name(shape), steps(shape, count), steps(shape, count)
    with on_cores(2), ThreadPoolExecutor(2) as pool:
        shared = steps(shape, count, threads=2)
        require(np.array_equal(one(), shared()), f"one thread and two at {name}")
        jobs = {"one": one, "shared": shared, "apart": lambda: wait([pool.submit(one), pool.submit(other)])}
        time = {job: seconds / count for job, seconds in medians(jobs, 15).items()}
    yield against(f"{name}: two threads over one", time["shared"], time["one"], "≥ 1.6")
    yield against(f"{name}: two separate runs at once, over one after the other", time["apart"] / 2, time["one"])


def ring(x: Any, y: Any) -> Any:
    return 4 * np.arctan(np.exp(2 - (x**2 + y**2) / 8))


def radial_ring() -> Callable[[Any], Any]:
    """φ(r) at the end, from the radial solver, which shares no transform with the box."""
    scenario = {"potential": "sine_gordon", "initial": {"type": "formula", "phi": RING.format(r2="r^2")}}
    scenario["grid"] = {"geometry": "radial", "dimensions": 2, "r_max": 2 * HALF, "points": 2048}
    result = kgflow.simulate(scenario | {"time": {"end": END, "snapshots": 2}, "solver": {"dt": 0.005}})
    r, phi = result.r.values, result.phi.values[-1]
    return make_interp_spline(np.append(-r[::-1], r), np.append(phi[::-1], phi), k=7)


def kgflow_plane(_: object, half: float, end: float, points: int, dt: float) -> peers.Solve:
    """Its time includes checking the scenario, setting up, and the conserved quantities."""
    grid = {
        "x_min": -half,
        "x_max": half,
        "y_min": -half,
        "y_max": half,
        "points": [points] * 2,
        "boundary": "periodic",
    }
    scenario = {"potential": "sine_gordon", "initial": {"type": "formula", "phi": RING.format(r2="(x^2 + y^2)")}}
    scenario |= {"grid": grid, "time": {"end": end, "snapshots": 2}, "solver": {"dt": dt}}

    def solve() -> tuple[Any, float, Any]:
        result = kgflow.simulate(scenario, threads=1)
        return result.x.values, end, result.phi.values[-1]

    return solve


# Points and numbers of steps for each tool, around its best for the tolerance.
TOOLS = {
    "kgflow": (kgflow_plane, [(180, 32), (192, 24), (192, 28), (192, 40), (240, 32)]),
    "exponax": (peers.exponax_plane, [(180, 400), (192, 320), (192, 400), (200, 360), (216, 360)]),
    "py-pde": (peers.py_pde_plane, [(192, 400)]),  # the same method as exponax, and a minute to compile
    "py-pde's differences": (partial(peers.py_pde_plane, spectral=False), [(512, 200)]),
}


class Setting(NamedTuple):
    solve: peers.Solve
    error: float
    points: int
    steps: int


def best_setting(tool: str, exact: Callable[[Any], Any]) -> Setting:
    """The fastest within the tolerance; failing that, the most accurate, whose time is then a lower bound."""
    (make, settings), found = TOOLS[tool], []
    for points, count in settings:
        solve = make(ring, HALF, END, points, END / count)
        x, t, phi = solve()
        error = np.abs(phi - exact(np.hypot(x[:, None], x))).max()
        require(abs(t - END) < 1e-9 and error < 0.2, f"{tool} and the radial ring")
        found.append(Setting(solve, error, points, count))
    within = [setting for setting in found if setting.error <= TOLERANCE] or [min(found, key=lambda own: own.error)]
    if len(within) == 1:
        return within[0]
    time = medians({setting: setting.solve for setting in within}, 1, warm_up=False)
    return min(within, key=time.__getitem__)


def ring_rows() -> Iterator[Row]:
    exact = radial_ring()
    best = {tool: best_setting(tool, exact) for tool in TOOLS}
    time = medians({tool: setting.solve for tool, setting in best.items()}, 3, warm_up=False)
    require(best["kgflow"].error <= TOLERANCE, "kgflow and the radial ring")
    said = {
        tool: f"{duration(time[tool])} ({own.error:.1e}; {own.points}², {own.steps} steps)"
        for tool, own in best.items()
    }
    for tool in list(TOOLS)[1:]:
        measured = f"{said['kgflow']} against {said[tool]}"
        yield Row(f"sine-Gordon ring within 1e-6, over {tool}", measured, time[tool] / time["kgflow"], "≥ 5")


def automatic_grid_row() -> Row:
    """An oscillon that outgrows its first grids, so that the run restarts several times."""
    grid = {"x_min": -20, "x_max": 20, "y_min": -20, "y_max": 20, "boundary": "absorbing"}
    bump = {"type": "gaussian", "amplitude": 2, "width": 3, "background": -1}
    scenario, shapes = {"potential": "phi4", "initial": bump, "time": {"end": 60}}, []

    def run(**points: list[int]) -> None:
        shapes.append(list(kgflow.simulate(scenario | {"grid": grid | points}, threads=1).phi.shape[1:]))

    seconds = medians({"auto": run, "given": lambda: run(points=shapes[0])}, 2, warm_up=False)
    return over("2D oscillon with `points: auto`, over a run given its final grid", *seconds.values(), "≤ 1.25")


def simulation_peak(shape: tuple[int, ...]) -> float:
    """In MB, of the workflow's own job, with absorbing layers, a slice, a measure and a checkpoint at every chance."""
    grid = cube(shape) | {"boundary": "absorbing", "absorber_width": 6}
    bump = {"type": "gaussian", "amplitude": 0.2, "background": 1, "width": 4}
    time = {"end": 0.04, "snapshots": 3, "series": 5, "slices": {"middle": {"y": 0}}}
    scenario = {"potential": "phi4", "initial": bump, "grid": grid, "time": time}
    scenario["measures"] = {"top": {"formula": "energy_density", "over": "max", "take": "last"}}
    with tempfile.TemporaryDirectory() as scratch:
        config: dict[str, object] = {"scenarios": {"box": scenario}, "checkpoint_seconds": 0.001}
        return stage_uses(Path(scratch), config, "simulate")["simulate"].peak


def memory_row(shape: tuple[int, ...]) -> Row:
    simulation_peak((48,) * len(shape))  # fills the cache
    peak, allowed = simulation_peak(shape), 300 + 12 * 8 * math.prod(shape) / 1e6
    what = f"{size_name(shape)}: a simulation's peak memory, over 12 copies and 300 MB"
    return Row(what, f"{peak:.0f} MB against {allowed:.0f} MB", peak / allowed, "≤ 1")


def measure() -> Iterator[Row]:
    for shape, count, target in BOXES:
        yield from step_rows(shape, count, target)
        if len(CORES) > 1:
            yield from thread_rows(shape, THREADED_STEPS[shape])
    yield from ring_rows()
    yield automatic_grid_row()
    yield from map(memory_row, LARGE)
