"""Complex fields, lattices and expansion beside the plain step, and bounces beside CosmoTransitions."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import peers
from box import cube, size_name
from common import Row, against, medians, over, require
from step import line, verlet_steps

import kgflow
from kgflow.physics.static.bounce import find_bounce

TWO_FIELDS = {
    "fields": ["phi", "chi"],
    "potential": {"type": "formula", "V": "phi^4/4 + 50 * phi^2 * chi^2"},
    "initial": {"type": "formula", "phi": "1 + 0.1 * cos(pi * x / 24)", "chi": "0.01 * cos(pi * y / 24)"},
}
UNIVERSES = {
    "Friedmann's equation": {"planck_mass": 2, "time": "conformal"},
    "a prescribed expansion": {"scale_factor": "(1 + t/10)^(2/3)"},
}
ACTION = 1511.882944  # of the bounce below, by SciPy's boundary-value solver


def complex_row() -> Row:
    as_real = {"fields": ["a", "b"], "potential": {"type": "formula", "V": "(a^2 + b^2)/2 - (a^2 + b^2)^2/4"}}
    as_real["initial"] = {"type": "formula", "a": "sech(x)/2", "b_t": "sech(x)/2"}
    as_complex = {"complex": ["phi"], "potential": {"type": "formula", "V": "abs(phi)^2/2 - abs(phi)^4/4"}}
    as_complex["initial"] = {"type": "formula", "phi": "sech(x)/2", "pi": "i * sech(x)/2"}
    jobs = {name: verlet_steps(1000, **keys, grid=line(1024)) for name, keys in enumerate([as_complex, as_real])}
    require(abs(jobs[0]() - jobs[1]()).max() < 1e-10, "a complex field and two real ones")
    time = medians(jobs, 41)
    return over("a complex field's step over that of two real ones", time[0] / 1000, time[1] / 1000, "≤ 1.05")


def cube_rows(shape: tuple[int, ...], count: int) -> Iterator[Row]:
    def steps(laplacian: str, **keys: Any) -> Any:
        return verlet_steps(
            count, **TWO_FIELDS, **keys, grid=cube(shape) | {"boundary": "periodic", "laplacian": laplacian}
        )

    name, laplacians = size_name(shape), ("spectral", "lattice")
    jobs = {(own, ""): steps(own) for own in laplacians}
    jobs |= {(own, kind): steps(own, expansion=keys) for own in laplacians for kind, keys in UNIVERSES.items()}
    time = {job: seconds / count for job, seconds in medians(jobs, 5).items()}
    yield over(f"{name}: lattice step over spectral", time["lattice", ""], time["spectral", ""], "≤ 0.25")
    for own, kind in (job for job in jobs if job[1]):
        yield over(f"{name}: {own} step with {kind}, over without", time[own, kind], time[own, ""], "≤ 1.3")


def bounce_action() -> float:
    find_bounce.cache_clear()
    scenario = {"potential": {"type": "formula", "V": "phi^2/2 - phi^3/2 + phi^4/10"}, "initial": {"type": "bounce"}}
    return float(kgflow.modes(scenario | {"grid": {"geometry": "radial", "dimensions": 4, "r_max": 40}}).action)


def bounce_rows() -> Iterator[Row]:
    jobs = {"kgflow": bounce_action} | {tight: partial(peers.cosmotransitions_action, tight) for tight in (False, True)}
    errors = {name: abs(job() / ACTION - 1) for name, job in jobs.items()}
    require(errors[True] < 1e-6, "CosmoTransitions and the reference")
    ours = max(errors["kgflow"], 5e-7 / ACTION)  # the reference has no more digits
    measured = f"{ours:.0e} against {errors[False]:.1e}"
    yield Row(
        "O(4) bounce: error of the action, CosmoTransitions' default over ours", measured, errors[False] / ours, "≥ 100"
    )
    time = medians(jobs, 5)
    yield against(
        f"O(4) bounce with its modes, over CosmoTransitions to {errors[True]:.0e}", time["kgflow"], time[True], "≥ 1"
    )


def measure() -> Iterator[Row]:
    yield complex_row()
    yield from cube_rows((64, 64, 64), 100)
    yield from cube_rows((128, 128, 128), 20)
    yield from bounce_rows()
