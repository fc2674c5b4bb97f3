"""Absorbing layers, and the solitons that must not start in them."""

import math
from functools import reduce

import numpy as np

from kgflow.config.box import GridSpec
from kgflow.config.scenario import Breather, Scenario, Solitons
from kgflow.errors import ConfigError
from kgflow.physics.potentials import Potential
from kgflow.support.arrays import Array


def absorber_width(spec: GridSpec) -> float:
    """Of each layer; 0 without one."""
    if not any(spec.absorbs):
        return 0.0
    layered = [axis for axis in spec.axes if any(axis.absorbs)]
    if isinstance(spec.absorber_width, str):
        return min(20.0, *(axis.length / 3 for axis in layered))
    if spec.absorber_width >= (most := min(axis.length / sum(axis.absorbs) for axis in layered)):
        raise ConfigError.at("grid.absorber_width", f"the layers fill the box; use less than {most:g}.")
    return spec.absorber_width


def free_span(spec: GridSpec, axis: int = 0) -> tuple[float, float]:
    """Where the layers begin. It is infinite on a side without one."""
    line, width = spec.axes[axis], absorber_width(spec)
    left, right = line.absorbs
    return line.x_min + width if left else -math.inf, line.x_max - width if right else math.inf


def layer_along(spec: GridSpec, axis: int, x: Array) -> Array:
    """The damping rate: absorber_rate·s², with s rising from 0 to 1 across each layer."""
    width = absorber_width(spec)
    if not width:
        return np.zeros_like(x)
    low, high = free_span(spec, axis)
    depth = np.maximum(low - x, x - high)
    return spec.absorber_rate * np.maximum(depth / width, 0) ** 2


def absorber(spec: GridSpec, *coordinates: Array) -> Array:
    """The rate of all the layers, which add up where they cross."""
    return reduce(np.add, (layer_along(spec, axis, x) for axis, x in enumerate(coordinates)))


def _kinks(potential: Potential, x: Array, phi: Array) -> list[float]:
    """Where the field passes from the bottom of one well to that of another. Waves and tails do not."""
    wells = potential.wells(float(np.abs(phi).max()))
    if len(wells.minima) < 2:
        return []
    holding = wells.holding(phi)
    bottom = wells.minima[holding]
    to_top = np.minimum(
        np.abs(np.append(np.inf, wells.tops) - wells.minima), np.append(wells.tops, np.inf) - wells.minima
    )
    settled = np.flatnonzero(np.abs(phi - bottom) < to_top[holding] / 2)
    places = []
    for step in np.flatnonzero(np.diff(holding[settled])):
        first, last = settled[step], settled[step + 1]
        offset = phi[first : last + 1] - (bottom[first] + bottom[last]) / 2
        cell = int(np.argmax(offset[:-1] * offset[1:] <= 0))
        share = offset[cell] / (offset[cell] - offset[cell + 1] or 1)
        places.append(float(x[first + cell] + np.clip(share, 0, 1) * (x[1] - x[0])))
    return places


def _lumps(potential: Potential, x: Array, phi: Array, pi: Array) -> list[float]:
    """The centres of breathers and oscillons: lone, broad swings that go a good way up to a barrier."""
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
        large = swing > offsets[outward.argmax()] / 3
        changes = np.flatnonzero(np.diff(large)) + 1
        stretches = [part for part in np.split(np.arange(len(x)), changes)[1:-1] if large[part[0]]]
        calm = np.mean((swing < offsets[outward.argmax()] / 30) | (wells.holding(phi) != well)) > 0.25
        for part in stretches if calm else []:
            if len(part) * (x[1] - x[0]) * mass > 1.5:  # the crests of a short wave are narrower
                places.append(float(np.average(x[part], weights=swing[part] ** 2)))
    return places


def refuse_solitons_in_layers(
    scenario: Scenario, potential: Potential, x: Array, phi: Array, pi: Array, lumps_only: bool = False
) -> None:
    """A layer would brake them from the first step. `phi` and `pi` are the start at the points `x`."""
    box, initial = scenario.grid, scenario.initial
    if not (width := absorber_width(box)) or initial.type == "random":
        return
    items = initial.items if isinstance(initial, Solitons) else [initial]
    breathers = [item.position for item in items if isinstance(item, Breather) and not box.held]
    found = {"kink": _kinks(potential, x, phi), "breather": breathers, "lump": _lumps(potential, x, phi, pi)}
    if lumps_only and found["kink"]:
        return
    low, high = free_span(box)
    everything = [(name, place) for name, places in found.items() for place in places]
    for name, place in everything:
        if low - 1e-3 * width <= place <= high + 1e-3 * width:
            continue
        margin = 1.5 * max(width, 20.0 if isinstance(box.absorber_width, str) else 0.0)
        places = [place for _, place in everything]
        wider_low = min(box.x_min, math.floor(min(places) - margin)) if box.absorbs[0] else box.x_min
        wider_high = max(box.x_max, math.ceil(max(places) + margin)) if box.absorbs[1] else box.x_max
        free = f"{max(low, box.x_min):.3g} < {box.coordinate} < {min(high, box.x_max):.3g}"
        raise ConfigError.at(
            "grid",
            f"a {name} starts at {box.coordinate} = {place:.3g}, in an absorbing layer, which would slow it: only "
            f"{free} is free. Widen the box to about {wider_low:g} … {wider_high:g}, move the start inward, or lower "
            "`absorber_width`.",
        )
