"""The amplitude of each excited mode in a snapshot, in the rest frame of the soliton that carries it.

Two small waves u and v about a static solution have the product ∫(u v_t − u_t v), which is the same in every frame and
vanishes between different modes. It gives the mode's coordinate, and its rate of change. The soliton's position and
velocity are those at which the field has no share in the mode that moves it. Each snapshot is judged alone.
"""

from typing import Any, NamedTuple

import numpy as np

from kgflow.analysis.solitons.locating import jump_of, locate
from kgflow.physics.initial.boosted import BoostedSoliton, boosted_pair
from kgflow.physics.initial.excited import Excited
from kgflow.physics.model.problem import Problem
from kgflow.support.arrays import Array

_MOST_FITS = 10
_FAINT = 1e-7  # of a mode's height: where its window ends
_CLEARANCE = 1.5  # times the sum of their widths: two solitons that are closer have no modes of their own
_MOST_MISFIT = 0.25  # of a soliton's height, in its core
_FITTED = 1e-3  # a larger last step of Newton's method means that the soliton was not found


class Neighbourhood(NamedTuple):
    """The points about a soliton, (times, points), their weights, and the state there, (2, fields, times, points)."""

    x: Array
    weights: Array
    state: Array


def _solitons(problem: Problem) -> tuple[BoostedSoliton, ...]:
    return problem.initial_data.solitons if isinstance(problem.initial_data, Excited) else ()


def _names(problem: Problem) -> dict[int, list[str]]:
    """The name of each mode's series, by the soliton's number. Only a mode that oscillates has an envelope."""
    names: dict[int, list[str]] = {}
    for number, soliton in enumerate(_solitons(problem)):
        if soliton.wobble:
            suffix = f"_{len(names) + 1}" if names else ""
            oscillates = soliton.wobble.mode.omega_squared > 0
            names[number] = [f"mode_amplitude{suffix}", *[f"mode_envelope{suffix}"] * oscillates]
    return names


def mode_series_names(problem: Problem) -> list[str]:
    return [name for names in _names(problem).values() for name in names]


def _reach(soliton: BoostedSoliton, length: float) -> float:
    """How far from its centre a soliton and its mode extend."""
    distances = np.geomspace(soliton.width / 10, max(min(length, soliton.period / 2), soliton.width), 200)
    place = soliton.origin + np.array([-distances, distances])
    shapes = [soliton.slope(place), *([soliton.wobble.mode.shape(place)] if soliton.wobble else [])]
    sizes = [np.abs(shape).max(axis=(0, 1)) for shape in shapes]
    return 1.1 * max(distances[size >= _FAINT * size.max()][-1] for size in sizes)


def _window(problem: Problem, soliton: BoostedSoliton, state: Array, reach: float) -> Neighbourhood:
    """The points about a soliton. They continue across a periodic boundary, and have no weight beyond any other."""
    grid = problem.grid
    half = min(int(reach / grid.dx) + 1, grid.points // 2 if grid.is_periodic else grid.points)
    middle = np.rint((np.nan_to_num(soliton.position, nan=grid.x[0]) - grid.x[0]) / grid.dx).astype(np.intp)
    index = np.clip(middle, 0, grid.points - 1) + np.arange(2 * half)
    grids = problem.grids, [own_grid.of_rates for own_grid in problem.grids]
    wide = np.array(
        [
            [own_grid.extend(row, half) for own_grid, row in zip(*both, strict=True)]
            for both in zip(grids, state, strict=True)
        ]
    )
    weights = np.pad(grid.weights, half, "wrap" if grid.is_periodic else "constant")
    return Neighbourhood(
        grid.x[0] + (index - half) * grid.dx, weights[index], np.take_along_axis(wide, index[None, None], -1)
    )


def _shares(wave: Array, pair: Array, weights: Array) -> tuple[Array, Array]:
    """a and b, as columns, for a wave that holds a × the first of a `boosted_pair` and b × the second."""

    def product(u: Array, v: Array) -> Array:
        return ((u[0] * v[1] - u[1] * v[0]) * weights).sum(axis=(0, -1))[:, None]

    even, odd = pair
    return product(wave, odd) / product(even, odd), product(even, wave) / product(even, odd)


def _departure(problem: Problem, solitons: list[BoostedSoliton], number: int, window: Neighbourhood) -> Array:
    """The state in the window, less the soliton and its neighbours."""
    soliton = solitons[number]
    wave = window.state - soliton.state(window.x)
    for other in solitons[max(number - 1, 0) : number] + solitons[number + 1 : number + 2]:
        offset = problem.grid.separation(soliton.position, other.position)
        near = other._replace(position=soliton.position + offset)
        part = near.state(window.x)
        part[0] -= near.shape(near.origin - 1e12 * near.facing * np.sign(np.nan_to_num(offset)))
        wave -= np.nan_to_num(part)
    jump = jump_of(soliton)
    if len(solitons) == 1 and jump.any():  # a fluxon that has gone round a periodic domain is a whole step higher
        steps = np.einsum("ftx,f->tx", wave[0], jump)[:, [window.x.shape[1] // 2]] / (jump @ jump)
        wave[0] -= jump[:, None, None] * np.rint(steps)
    return wave


def _refitted(soliton: BoostedSoliton, wave: Array, window: Neighbourhood) -> tuple[BoostedSoliton, Array]:
    """A step of Newton's method for its position and velocity, and the size of that step."""
    place, h = soliton.own_place(window.x), 1e-4 * soliton.width
    bend = (soliton.slope(place + h) - soliton.slope(place - h)) / (2 * h)
    sliding = boosted_pair(0.0, soliton.facing * soliton.slope(place), bend, soliton.depth(window.x), soliton.velocity)
    shift, boost = _shares(wave, sliding, window.weights)
    position = soliton.position - np.clip(shift, -soliton.width / 2, soliton.width / 2) / soliton.gamma
    velocity = np.tanh(np.arctanh(soliton.velocity) - np.clip(boost, -0.3, 0.3))
    return soliton._replace(position=position, velocity=velocity), np.abs(shift) / soliton.width + np.abs(boost)


def _is_itself(
    problem: Problem, solitons: list[BoostedSoliton], number: int, wave: Array, window: Neighbourhood
) -> Any:
    """Whether the soliton keeps its shape apart from `wave`, and is clear of the others and of the boundaries."""
    soliton, grid = solitons[number], problem.grid
    place = soliton.own_place(window.x)
    core = (soliton.slope(place) ** 2).sum(axis=0) * window.weights
    misfit = np.sqrt(((wave[0] ** 2).sum(axis=0) * core).sum(axis=-1) / core.sum(axis=-1))
    height = np.ptp(soliton.shape(place), axis=-1).max(axis=0)
    clear = misfit <= _MOST_MISFIT * height
    for other in solitons[:number] + solitons[number + 1 :]:
        gap = np.abs(grid.separation(soliton.position, other.position))
        clear &= ~(gap < _CLEARANCE * (soliton.width / soliton.gamma + other.width / other.gamma))[:, 0]
    if not grid.is_periodic:
        clear &= np.abs(soliton.position - grid.ends).min(axis=1) > _CLEARANCE * (soliton.width / soliton.gamma)[:, 0]
    return clear


def _is_fitted(soliton: BoostedSoliton) -> bool:
    """A fit would take up the very mode that moves it."""
    return soliton.free and not (soliton.wobble and soliton.wobble.mode.kind == "zero")


@np.errstate(all="ignore")
def mode_series(problem: Problem, t: Array, fields: Array, rates: Array) -> dict[str, Array]:
    """The modes' amplitudes by name, from `fields` and `rates`, which are (times, fields, points).

    They are NaN while a soliton is distorted, as in a collision.
    """
    if not (names := _names(problem)):
        return {}
    state = np.array([fields, rates]).swapaxes(1, 2)
    solitons = locate(problem, _solitons(problem), [_is_fitted(soliton) for soliton in _solitons(problem)], t, state)
    windows = [_window(problem, soliton, state, _reach(soliton, problem.grid.length)) for soliton in solitons]
    steps = {number: np.ones((len(t), 1)) for number, soliton in enumerate(solitons) if _is_fitted(soliton)}
    for _ in range(_MOST_FITS):
        for number in steps:
            wave = _departure(problem, solitons, number, windows[number])
            solitons[number], steps[number] = _refitted(solitons[number], wave, windows[number])
        if not any((step > 1e-6).any() for step in steps.values()):
            break
    series = {}
    for number, (amplitude, *envelope) in names.items():
        soliton, window = solitons[number], windows[number]
        assert soliton.wobble
        wave = _departure(problem, solitons, number, window)
        pair = soliton.mode_pair(window.x)
        value, rate = _shares(wave, pair, window.weights)
        if number in steps:
            rest = wave - value * pair[0] - rate * pair[1]
            is_known = (steps[number] < _FITTED) & _is_itself(problem, solitons, number, rest, window)[:, None]
            value = np.where(is_known, value, np.nan)
        value, rate = value[:, 0], rate[:, 0]
        series[amplitude] = value
        series |= dict.fromkeys(envelope, np.sqrt(value**2 + rate**2 / soliton.wobble.mode.omega_squared))
    return series
