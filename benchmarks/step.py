"""The cost of one Verlet step: beside FFTW, between kinds of problem, and against the number of points."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from common import Row, duration, medians, over, require
from peers import fftw_pairs

from kgflow.config.scenario import Scenario
from kgflow.studies.simulation import make_stepper

PAIR = {"type": "kink_antikink"}
PULSE = {"type": "gaussian", "amplitude": 4}
PHI4 = "(phi^2 - 1)^2 / 4"
CASES = {
    "phi4": ("phi4", PAIR),
    "antiperiodic": ("phi4", {"type": "kink", "velocity": 0.3}),
    "sine_gordon": ("sine_gordon", PULSE),
    "formula": ({"type": "formula", "V": PHI4}, PAIR),
    "formula_sine": ({"type": "formula", "V": "1 - cos(phi)"}, PULSE),
    "impurity": ({"type": "formula", "V": f"(1 - 0.2 * sech(x)^2) * {PHI4}"}, PAIR),
}
TRANSCENDENTAL = (
    "-exp(-phi^2)",
    "tanh(phi)^2",
    "-sech(phi)",
    "log(cosh(phi))",
    "log(1 + phi^2)",
    "phi^2 * log(phi^2)",
)
RIPPLE = "0.8 + 0.2 * exp(-x^2 / 9)"


def verlet_steps(count: int, **keys: Any) -> Callable[[], Any]:
    """`count` steps of the real time loop, for a scenario with these keys. Gives the final φ."""
    time, solver = {"end": count * 0.01, "snapshots": 2}, {"integrator": "verlet", "dt": 0.01}
    stepper = make_stepper(Scenario(**keys, time=time, solver=solver))
    stepper.evaluations = count
    start = {name: values.copy() for name, values in stepper.save().items()}

    def run() -> Any:
        stepper.restore(start)
        return stepper.advance().phi[-1]

    return run


def line(points: int, **keys: Any) -> dict[str, Any]:
    """At the paper's resolution."""
    half = max(points / 20.48, 25)
    return {"x_min": -half, "x_max": half, "points": points, **keys}


def steps(case: str, points: int, count: int) -> Callable[[], Any]:
    potential, initial = CASES[case]
    return verlet_steps(count, potential=potential, initial=initial, grid=line(points))


def variants(points: int) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each one's name, the keys in which it differs from periodic φ⁴, and its target."""
    for formula in TRANSCENDENTAL:
        yield f"V = {formula}", {"potential": {"type": "formula", "V": formula}}, "≤ 1.6"
    for count in (2, 8):
        names = ["phi", "psi", "chi", "eta", "rho", "sigma", "xi", "zeta"][:count]
        coupled = {"type": "formula", "V": f"({' + '.join(f'{name}^2' for name in names)} - 1)^2 / 4"}
        initial = {"type": "formula", **dict.fromkeys(names, f"({RIPPLE}) / sqrt({count})")}
        yield f"{count} fields", {"fields": names, "potential": coupled, "initial": initial}, f"≤ {1.2 * count:.1f}"
    yield "absorbing layers", {"grid": line(points, boundary="absorbing")}, ""
    driven = {"type": "neumann", "value": "0.1 * sin(t)^2"}
    ends = {
        "Dirichlet boundaries": "dirichlet",
        "a fixed and a driven boundary": {"left": "dirichlet", "right": driven},
    }
    for name, boundary in ends.items():
        yield name, {"grid": line(points, boundary=boundary)}, "≤ 2"
    ball = {"geometry": "radial", "dimensions": 3, "r_max": points / 10.24, "points": points}
    yield "radial in 3D", {"grid": ball, "initial": {"type": "formula", "phi": RIPPLE.replace("x^", "r^")}}, "≤ 2"


def over_plain(points: int, count: int, repeats: int = 41) -> Iterator[Row]:
    plain = {"potential": "phi4", "initial": {"type": "formula", "phi": RIPPLE}, "grid": line(points)}
    jobs = {name: verlet_steps(count, **plain | keys) for name, keys, _ in variants(points)}
    time = medians(jobs | {"plain": verlet_steps(count, **plain)}, repeats)
    for name, _, target in variants(points):
        yield over(f"N = {points}: {name}, over periodic φ⁴", time[name] / count, time["plain"] / count, target)


def measure() -> Iterator[Row]:
    for points in (1024, 4096):
        count = 2**21 // points
        jobs = {case: steps(case, points, count) for case in CASES} | {"fftw": fftw_pairs(points, count)}
        for formula, built_in in (("formula", "phi4"), ("formula_sine", "sine_gordon")):
            require(np.abs(jobs[formula]() - jobs[built_in]()).max() < 1e-7, f"{formula} and {built_in}")
        time = {name: seconds / count for name, seconds in medians(jobs, 101).items()}
        for what, case, base, target in (
            ("φ⁴ step over FFTW's pair", "phi4", "fftw", "≤ 1.2"),
            ("antiperiodic φ⁴ step over FFTW's pair", "antiperiodic", "fftw", "≤ 1.5"),
            ("sine-Gordon step over φ⁴", "sine_gordon", "phi4", "≤ 1.4"),
            ("φ⁴ as a formula over built in", "formula", "phi4", "≤ 1.3"),
            ("sine-Gordon as a formula over built in", "formula_sine", "sine_gordon", "≤ 1.3"),
            ("φ⁴ with an impurity over built in", "impurity", "phi4", "≤ 1.3"),
        ):
            yield over(f"N = {points}: {what}", time[case], time[base], target)
        yield from over_plain(points, count)

    counts = {2**power: max(2**22 >> power, 30) for power in range(8, 21, 2)} | {1000: 2000, 1021: 2000}
    times = medians({points: steps("phi4", points, count) for points, count in counts.items()}, 7)
    unit = {points: times[points] / count / (points * math.log2(points)) for points, count in counts.items()}
    for points, count in counts.items():
        what = f"N = {points}: step per N log N, over that at 1024"
        yield Row(what, duration(times[points] / count), unit[points] / unit[1024])
