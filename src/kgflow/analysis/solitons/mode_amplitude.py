"""The amplitude of each excited mode in a snapshot, in the rest frame of the soliton that carries it.

Two small waves u and v about a static solution have the product ∫(u v_t − u_t v), which is the same in every frame and
vanishes between different modes. It gives the mode's coordinate, and its rate of change. The soliton's position and
velocity are those at which the field has no share in the mode that moves it. Each snapshot is judged alone.
"""

from typing import Any, NamedTuple

import numpy as np

from kgflow.analysis.solitons.locating import jump_of, locate
from kgflow.physics.initial.boosted import Body, boosted_pair
from kgflow.physics.initial.excited import Excited
from kgflow.physics.model.problem import Problem
from kgflow.support.arrays import Array

_MOST_FITS = 10
_FAINT = 1e-7  # of a mode's height: where its window ends
_CLEARANCE = 1.5  # times the sum of their widths: two solitons that are closer have no modes of their own
_MOST_MISFIT = 0.25  # of a soliton's height, in its core


class Window(NamedTuple):
    """The points about a body, (times, points), their weights, and the state there, (2, fields, times, points)."""

    x: Array
    weights: Array
    state: Array


def _bodies(problem: Problem) -> tuple[Body, ...]:
    return problem.start.bodies if isinstance(problem.start, Excited) else ()


def _names(problem: Problem) -> dict[int, list[str]]:
    """By the body's number. Only a mode that oscillates has an envelope."""
    names: dict[int, list[str]] = {}
    for number, body in enumerate(_bodies(problem)):
        if body.wobble:
            suffix = f"_{len(names) + 1}" if names else ""
            oscillates = body.wobble.mode.omega_squared > 0
            names[number] = [f"mode_amplitude{suffix}", *[f"mode_envelope{suffix}"] * oscillates]
    return names


def mode_series_names(problem: Problem) -> list[str]:
    return [name for names in _names(problem).values() for name in names]


def _reach(body: Body, length: float) -> float:
    """How far from its centre a body and its mode extend."""
    distances = np.geomspace(body.width / 10, max(min(length, body.period / 2), body.width), 200)
    place = body.origin + np.array([-distances, distances])
    shapes = [body.slope(place), *([body.wobble.mode.shape(place)] if body.wobble else [])]
    sizes = [np.abs(shape).max(axis=(0, 1)) for shape in shapes]
    return 1.1 * max(distances[size >= _FAINT * size.max()][-1] for size in sizes)


def _window(problem: Problem, body: Body, state: Array, reach: float) -> Window:
    """On a ring it goes round the seam, and otherwise its weights are 0 beyond the box."""
    grid = problem.grid
    half = min(int(reach / grid.dx) + 1, grid.points // 2 if grid.wraps else grid.points)
    middle = np.rint((np.nan_to_num(body.position, nan=grid.x[0]) - grid.x[0]) / grid.dx).astype(np.intp)
    index = np.clip(middle, 0, grid.points - 1) + np.arange(2 * half)
    spaces = problem.spaces, [space.of_rates for space in problem.spaces]
    wide = np.array(
        [
            [space.extend(row, half) for space, row in zip(*both, strict=True)]
            for both in zip(spaces, state, strict=True)
        ]
    )
    weights = np.pad(grid.weights, half, "wrap" if grid.wraps else "constant")
    return Window(grid.x[0] + (index - half) * grid.dx, weights[index], np.take_along_axis(wide, index[None, None], -1))


def _shares(wave: Array, pair: Array, weights: Array) -> tuple[Array, Array]:
    """a and b, as columns, for a wave that holds a × the first of a `boosted_pair` and b × the second."""

    def product(u: Array, v: Array) -> Array:
        return ((u[0] * v[1] - u[1] * v[0]) * weights).sum(axis=(0, -1))[:, None]

    even, odd = pair
    return product(wave, odd) / product(even, odd), product(even, wave) / product(even, odd)


def _departure(problem: Problem, bodies: list[Body], number: int, window: Window) -> Array:
    """The state in the window, less the body and its neighbours."""
    body = bodies[number]
    wave = window.state - body.state(window.x)
    for other in bodies[max(number - 1, 0) : number] + bodies[number + 1 : number + 2]:
        offset = problem.grid.separation(body.position, other.position)
        near = other._replace(position=body.position + offset)
        part = near.state(window.x)
        part[0] -= near.shape(near.origin - 1e12 * near.facing * np.sign(np.nan_to_num(offset)))
        wave -= np.nan_to_num(part)
    jump = jump_of(body)
    if len(bodies) == 1 and jump.any():  # a fluxon that has gone round a ring is a whole step higher
        steps = np.einsum("ftx,f->tx", wave[0], jump)[:, [window.x.shape[1] // 2]] / (jump @ jump)
        wave[0] -= jump[:, None, None] * np.rint(steps)
    return wave


def _refitted(body: Body, wave: Array, window: Window) -> tuple[Body, Array]:
    """A step of Newton's method for its position and velocity, and the size of that step."""
    place, h = body.own_place(window.x), 1e-4 * body.width
    bend = (body.slope(place + h) - body.slope(place - h)) / (2 * h)
    sliding = boosted_pair(0.0, body.facing * body.slope(place), bend, body.depth(window.x), body.velocity)
    shift, boost = _shares(wave, sliding, window.weights)
    position = body.position - np.clip(shift, -body.width / 2, body.width / 2) / body.gamma
    velocity = np.tanh(np.arctanh(body.velocity) - np.clip(boost, -0.3, 0.3))
    return body._replace(position=position, velocity=velocity), np.abs(shift) / body.width + np.abs(boost)


def _is_itself(problem: Problem, bodies: list[Body], number: int, wave: Array, window: Window) -> Any:
    """For each time: whether the body has its shape but for `wave`, and is clear of the others and of the walls."""
    body, grid = bodies[number], problem.grid
    place = body.own_place(window.x)
    core = (body.slope(place) ** 2).sum(axis=0) * window.weights
    misfit = np.sqrt(((wave[0] ** 2).sum(axis=0) * core).sum(axis=-1) / core.sum(axis=-1))
    height = np.ptp(body.shape(place), axis=-1).max(axis=0)
    clear = misfit <= _MOST_MISFIT * height
    for other in bodies[:number] + bodies[number + 1 :]:
        gap = np.abs(grid.separation(body.position, other.position))
        clear &= ~(gap < _CLEARANCE * (body.width / body.gamma + other.width / other.gamma))[:, 0]
    if not grid.wraps:
        clear &= np.abs(body.position - grid.ends).min(axis=1) > _CLEARANCE * (body.width / body.gamma)[:, 0]
    return clear


def _is_fitted(body: Body) -> bool:
    """A fit would take up the very mode that moves it."""
    return body.free and not (body.wobble and body.wobble.mode.kind == "zero")


@np.errstate(all="ignore")
def mode_series(problem: Problem, t: Array, fields: Array, rates: Array) -> dict[str, Array]:
    """By name, from `fields` and `rates`, which are (times, fields, points). NaN while a soliton is not itself."""
    if not (names := _names(problem)):
        return {}
    state = np.array([fields, rates]).swapaxes(1, 2)
    bodies = locate(problem, _bodies(problem), [_is_fitted(body) for body in _bodies(problem)], t, state)
    windows = [_window(problem, body, state, _reach(body, problem.grid.length)) for body in bodies]
    steps = {number: np.ones((len(t), 1)) for number, body in enumerate(bodies) if _is_fitted(body)}
    for _ in range(_MOST_FITS):
        for number in steps:
            wave = _departure(problem, bodies, number, windows[number])
            bodies[number], steps[number] = _refitted(bodies[number], wave, windows[number])
        if not any((step > 1e-6).any() for step in steps.values()):
            break
    series = {}
    for number, (amplitude, *envelope) in names.items():
        body, window = bodies[number], windows[number]
        assert body.wobble
        wave = _departure(problem, bodies, number, window)
        pair = body.mode_pair(window.x)
        value, rate = _shares(wave, pair, window.weights)
        if number in steps:
            rest = wave - value * pair[0] - rate * pair[1]
            is_known = (steps[number] < 1e-3) & _is_itself(problem, bodies, number, rest, window)[:, None]
            value = np.where(is_known, value, np.nan)
        value, rate = value[:, 0], rate[:, 0]
        series[amplitude] = value
        series |= dict.fromkeys(envelope, np.sqrt(value**2 + rate**2 / body.wobble.mode.omega_squared))
    return series
