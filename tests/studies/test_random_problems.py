"""No run is wrong without a warning: random problems, beside a far finer run of a solver that shares no code."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import scenario

import kgflow
from kgflow.analysis import check_health

# Each maker gives a formula for kgflow, and the same thing in NumPy.


def random_potential(random):
    a, place, width = random.uniform(0.3, 2), random.uniform(-3, 3), 10 ** random.uniform(-1.2, 0.3)
    return [
        ("phi^2 / 2 + a * phi^4 / 4", lambda p, x: p + a * p**3, 0),
        ("a * (phi^2 - 1)^2 / 4", lambda p, x: a * p * (p**2 - 1), 1),
        ("1 - cos(phi) + a * (1 - cos(2 * phi)) / 4", lambda p, x: np.sin(p) + a * np.sin(2 * p) / 2, 0),
        (
            f"(1 + a * exp(-((x - {place}) / {width})^2)) * (1 - cos(phi))",
            lambda p, x: (1 + a * np.exp(-(((x - place) / width) ** 2))) * np.sin(p),
            0,
        ),
    ][random.integers(4)], a


def random_bump(random, narrowest):
    height, place, width = random.uniform(-2, 2), random.uniform(-2, 2), random.uniform(narrowest, 1.5)
    k = random.choice([0, random.uniform(0, 8)])
    text = f"{height} * exp(-((x - {place}) / {width})^2) * cos({k} * x)"
    return text, lambda x: height * np.exp(-(((x - place) / width) ** 2)) * np.cos(k * x)


def random_drive(random):
    """Also the times between which the reference takes its own even steps."""
    omega, when, brief = random.uniform(0.3, 12), random.uniform(1, 3), 10 ** random.uniform(-3, -1)
    return [
        ("0", lambda t: 0, []),
        (f"sin({omega} * t)", lambda t: np.sin(omega * t), []),
        (f"sign(t - {when})", lambda t: np.sign(t - when), [when]),
        (
            f"exp(-((t - {when}) / {brief})^2) / {brief}",
            lambda t: np.exp(-(((t - when) / brief) ** 2)) / brief,
            when + brief * np.arange(-6, 7, 0.5),
        ),
    ][random.integers(4)]


def reference(x, state, force, times, breaks):
    """Classical Runge–Kutta with Richardson's extrapolation, on a periodic grid."""
    k = 2 * np.pi * np.fft.rfftfreq(len(x), x[1] - x[0])

    def rates(t, y):
        return np.array([y[1], np.fft.irfft(-(k**2) * np.fft.rfft(y[0])) + force(t, *y)])

    def march(y, start, stop, steps):
        h, inside = (stop - start) / steps, (start + 1e-13, stop - 1e-13)
        for t in start + h * np.arange(steps):
            early, middle, late = np.clip([t, t + h / 2, t + h], *inside)
            a = rates(early, y)
            b = rates(middle, y + h / 2 * a)
            c = rates(middle, y + h / 2 * b)
            y = y + h / 6 * (a + 2 * b + 2 * c + rates(late, y + h * c))
        return y

    stops, found = np.union1d(times, breaks), [state[0]]
    for start, stop in pairwise(stops):
        steps = max(int((stop - start) * max(k[-1], 200)), 8)
        state = (16 * march(state, start, stop, 2 * steps) - march(state, start, stop, steps)) / 15
        found += [state[0]] * (stop in times)
    return np.array(found)


def verdict_on(seed):
    random = np.random.default_rng(seed)
    (text, slope, vacuum), a = random_potential(random)
    (phi_text, phi), (pi_text, pi), (shape_text, shape) = (random_bump(random, least) for least in (0.3, 0.3, 0.5))
    pulse_text, pulse, breaks = random_drive(random)
    method, damping = random.choice(["rkn6", "rkn4", "verlet"]), random.choice([0, 0.1])
    points = ["auto", "auto", 96, 192, 384][random.integers(5)]
    dt = "auto" if random.random() < 0.6 or points == "auto" else random.uniform(2, 10) / points
    case = scenario(
        {"type": "formula", "V": text, "parameters": {"a": a}},
        {"type": "formula", "phi": f"{vacuum} + {phi_text}", "pi": pi_text},
        half=12,
        points=points,
        end=4,
        snapshots=random.choice([2, 9]),
        damping=damping,
        drive=f"{shape_text} * {pulse_text}",
        solver={"integrator": method, "dt": dt},
    )
    try:
        result = kgflow.simulate(case)
    except kgflow.ConfigError:
        return "refused"
    table = check_health(result).set_index("check")
    if "warning" in set(table["status"]):
        return "warned"

    x = np.linspace(-12, 12, 3 * len(result.x), endpoint=False)
    profile = shape(x)

    def force(t, field, rate):
        return profile * pulse(t) - slope(field, x) - damping * rate

    finer = reference(x, np.array([vacuum + phi(x), pi(x)]), force, result.t.values, breaks)
    error, allowed = np.abs(result.phi.values - finer[:, ::3]).max(), result.tolerance * np.abs(finer).max()
    assert error < 10 * max(table["value"]["error_estimate"], allowed), case
    assert error < 10 * allowed or (dt, points) != ("auto", "auto"), case
    return "right"


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 40), marks=pytest.mark.slow)], ids=str)
def test_a_run_without_a_warning_agrees_with_a_far_finer_one(seeds):
    verdicts = [verdict_on(seed) for seed in seeds]
    assert verdicts.count("right") >= len(seeds) / 2  # so that warning of everything cannot pass
