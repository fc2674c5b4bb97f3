"""The true breather to t = 80: each tool's error against its time, over a range of its settings."""

from collections.abc import Iterator
from importlib.util import find_spec
from itertools import product
from typing import Any

import numpy as np
import peers
from common import OUTPUT, Row, duration, medians, require

import kgflow
from kgflow.plots import style

END, TOLERANCE, OMEGA = 80.0, 2e-5, 0.5
ETA = np.sqrt(1 - OMEGA**2)


def breather(x: Any, t: float) -> Any:
    return 4 * np.arctan(ETA / OMEGA * np.cos(OMEGA * t) / np.cosh(ETA * x))


def start(x: Any) -> tuple[Any, Any]:
    return breather(x, 0), np.zeros_like(x)


def kgflow_sine_gordon(_: object, half: float, end: float, points: int, dt: float) -> peers.Solve:
    scenario = {"potential": "sine_gordon", "initial": {"type": "breather", "frequency": OMEGA}}
    scenario |= {"grid": {"x_min": -half, "x_max": half, "points": points}, "time": {"end": end, "snapshots": 2}}

    def solve() -> tuple[Any, float, Any]:
        result = kgflow.simulate(scenario | {"solver": {"dt": dt}})
        return result.x.values, end, result.phi.values[-1]

    return solve


# Points and steps for each tool, around its best for the tolerance. The box is the scenario's, ±40.
TOOLS = {
    "kgflow": (kgflow_sine_gordon, [*product((256, 320), (0.625, 0.5, 0.4)), (384, 0.25), (512, 0.2), (512, 0.1)]),
    "amangkurat": (
        peers.amangkurat_sine_gordon,
        [*product((256, 288, 320), (0.04, 0.02, 0.01)), (512, 0.008), (512, 0.0065), (512, 0.005), (1024, 0.0025)],
    ),
    "py-pde": (
        peers.py_pde_sine_gordon,
        [(1024, 0.05), (4096, 0.025), (8192, 0.0125), (16384, 0.00625), (40960, 0.0025)],
    ),
    "dedalus": (peers.dedalus_sine_gordon, [(256, 0.04), (320, 0.02), (320, 0.01), (320, 0.008), (320, 0.005)]),
}


@style.styled
def draw(results: dict[str, list[tuple[float, float, Any]]]) -> Any:
    figure = style.new_figure(3.4, 5.2)
    axes = figure.subplots()
    for index, (tool, points) in enumerate(results.items()):
        seconds, errors = np.array(sorted(point[:2] for point in points)).T
        best = errors <= np.minimum.accumulate(errors)
        axes.loglog(
            seconds[best], errors[best], marker="os^D"[index], markersize=4, label=tool, **style.line_style(index)
        )
    axes.axhline(TOLERANCE, color="0.6", linewidth=0.6, zorder=0)
    axes.set(xlabel="time to solution (s)", ylabel="max error of the breather at $t$ = 80")
    axes.legend(loc="lower right")
    return figure


def measure() -> Iterator[Row]:
    results: dict[str, list[tuple[float, float, Any]]] = {}
    for tool, (make, settings) in TOOLS.items():
        if tool == "dedalus" and not find_spec("dedalus"):
            continue
        for points, dt in settings:
            solve, answers = make(start, 40.0, END, points, dt), []
            job = {tool: lambda solve=solve, answers=answers: answers.append(solve())}
            fast = tool in ("kgflow", "amangkurat")
            seconds = medians(job, 5 if fast else 2, warm_up=fast)[tool]
            x, t, phi = answers[-1]
            results.setdefault(tool, []).append((seconds, np.abs(phi - breather(x, t)).max(), (points, dt)))
        require(min(error for _, error, _ in results[tool]) < 1e-3, f"{tool} and the exact breather")
    style.save_figure(draw(results), OUTPUT / "error_against_time.png", dpi=150)

    # The fastest within the tolerance; failing that, the most accurate, whose time is then a lower bound.
    best = {tool: min(points, key=lambda p: (max(p[1], TOLERANCE), p[0])) for tool, points in results.items()}
    ours, our_error, _ = best.pop("kgflow")
    require(our_error <= TOLERANCE, "kgflow and the exact breather")
    for tool, (seconds, error, (points, dt)) in best.items():
        measured = (
            f"{duration(ours)} ({our_error:.1e}) against {duration(seconds)} ({error:.1e}; N = {points}, dt = {dt})"
        )
        yield Row(
            f"breather within 2e-5, over {tool}", measured, seconds / ours, "≥ 50" if tool == "amangkurat" else "≥ 1"
        )
