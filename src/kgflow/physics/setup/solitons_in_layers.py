"""Refusing an initial condition that has a soliton in an absorbing layer, which would brake it from the first step."""

import math
from collections.abc import Sequence

import numpy as np

from kgflow.config.initial.types import Breather
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.grid.segment import Segment
from kgflow.physics.boundaries.absorbing import absorber_width, free_span
from kgflow.physics.initial.base import InitialData, state_of
from kgflow.physics.initial.frames import centres_of
from kgflow.physics.model.kink_crossings import Crossing, find_crossings
from kgflow.physics.model.line_cuts import distinct_lines, initial_data_along, scenario_along
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.physics.model.potential import potential_of
from kgflow.support.arrays import Array

_OSCILLON_SWING = 1 / 3  # of the way to the top of a barrier: a smaller swing is a wave packet, which disperses
_CALM_SWING, _CALM_SHARE = 1 / 30, 0.25  # an oscillon stands alone if this share of the line swings by less than that
_OSCILLON_WIDTH = 1.5  # in units of 1/mass: the crests of a short wave are narrower


def _kinks(potential: OneFieldPotential, x: Array, phi: Array) -> list[float]:
    """Where the field passes from the bottom of one well to that of another. Waves and tails do not."""
    wells = potential.wells(float(np.abs(phi).max()))
    if len(wells.minima) < 2:
        return []
    below, above = np.append(np.inf, wells.minima[1:] - wells.tops), np.append(wells.tops - wells.minima[:-1], np.inf)
    bottoms = np.minimum(below, above) / 2  # the half-width of each well's bottom
    first, last = wells.holding(np.array([phi.min(), phi.max()])).tolist()
    crossings = [
        Crossing(wells.minima[i] + bottoms[i], wells.minima[i : i + 2].mean(), wells.minima[i + 1] - bottoms[i + 1])
        for i in range(first, last)
    ]
    return find_crossings(Segment(x, x[1] - x[0]), phi[None], crossings).position.tolist()


def _oscillons(potential: OneFieldPotential, x: Array, phi: Array, pi: Array) -> list[float]:
    """The centres of breathers and oscillons: lone, broad peaks that go well up a barrier."""
    wells = potential.wells(float(np.abs(phi).max()))
    if not len(wells.minima):
        return []
    places = []
    for well in set(wells.holding(phi[[0, -1]]).tolist()):
        vacuum = float(wells.minima[well])
        if not (mass := potential.mass(vacuum)):
            continue
        # This is the amplitude of a travelling wave, and of a breather at any phase.
        swing = np.sqrt((phi - vacuum) ** 2 + np.maximum(pi**2 - np.gradient(phi, x) ** 2, 0) / mass**2)
        offsets = np.linspace(0, 3 * swing.max(), 300)[1:]
        outward = (potential.slope(vacuum + offsets) < 0) | (potential.slope(vacuum - offsets) > 0)
        if not outward.any():
            continue
        large = swing > _OSCILLON_SWING * offsets[outward.argmax()]
        changes = np.flatnonzero(np.diff(large)) + 1
        stretches = [part for part in np.split(np.arange(len(x)), changes)[1:-1] if large[part[0]]]
        calm = np.mean((swing < _CALM_SWING * offsets[outward.argmax()]) | (wells.holding(phi) != well)) > _CALM_SHARE
        for part in stretches if calm else []:
            if len(part) * (x[1] - x[0]) * mass > _OSCILLON_WIDTH:
                places.append(float(np.average(x[part], weights=swing[part] ** 2)))
    return places


def _refuse_on_line(scenario: Scenario, x: Array, phi: Array, pi: Array, oscillons_only: bool) -> None:
    grid_spec, potential = scenario.grid, potential_of(scenario).one_field
    if not (width := absorber_width(grid_spec)):
        return
    breathers = [item.position for item in scenario.initial.parts if isinstance(item, Breather) and not grid_spec.held]
    found = {"kink": _kinks(potential, x, phi), "breather": breathers, "lump": _oscillons(potential, x, phi, pi)}
    if oscillons_only and found["kink"]:
        return
    low, high = free_span(grid_spec)
    everything = [(name, place) for name, places in found.items() for place in places]
    for name, place in everything:
        if low - 1e-3 * width <= place <= high + 1e-3 * width:
            continue
        margin = 1.5 * max(width, 20.0 if isinstance(grid_spec.absorber_width, str) else 0.0)
        places = [place for _, place in everything]
        wider_low = min(grid_spec.x_min, math.floor(min(places) - margin)) if grid_spec.absorbs[0] else grid_spec.x_min
        wider_high = max(grid_spec.x_max, math.ceil(max(places) + margin)) if grid_spec.absorbs[1] else grid_spec.x_max
        free = f"{max(low, grid_spec.x_min):.3g} < {grid_spec.coordinate} < {min(high, grid_spec.x_max):.3g}"
        raise ConfigError.at(
            "grid",
            f"a {name} starts at {grid_spec.coordinate} = {place:.3g}, in an absorbing layer, which would slow it: "
            f"only {free} is free. Widen the domain to about {wider_low:g} … {wider_high:g}, "
            "move the initial condition inward, "
            "or lower `absorber_width`.",
        )


def refuse_solitons_in_layers(
    scenario: Scenario, initial_data: InitialData, points: Sequence[Array], state: Array
) -> None:
    """For one field, whose `state` is `initial_data` at the `points` of each axis.

    Kinks are looked for on the lines through the middle and through each placed shape. Where the field is largest,
    only oscillons are: a domain wall has no end, and may run on into an absorbing layer.
    """
    if scenario.initial.is_random:
        return
    central = [tuple(sum(span) / 2 for span in scenario.grid.spans), *centres_of(scenario)]
    picks = (np.unravel_index(pick(values), values.shape) for values in state[:, 0] for pick in (np.argmin, np.argmax))
    peaks = [tuple(float(x[own]) for x, own in zip(points, index, strict=True)) for index in picks]
    for axis, x in enumerate(points):
        for point in distinct_lines([*central, *peaks], axis):
            phi, pi = state_of(initial_data_along(initial_data, axis, point), x)[:, 0]
            _refuse_on_line(scenario_along(scenario, axis, point, len(x)), x, phi, pi, point not in central)
