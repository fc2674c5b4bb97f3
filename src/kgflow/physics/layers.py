"""Absorbing layers, and the solitons that must not start in them."""

import math

import numpy as np

from kgflow.config.scenario import Breather, GridSpec, Scenario, Solitons
from kgflow.errors import ConfigError
from kgflow.physics.potentials import Potential
from kgflow.support.arrays import Array


def absorber_width(spec: GridSpec) -> float:
    """Of each layer; 0 without one."""
    if spec.boundary != "absorbing":
        return 0.0
    length = spec.x_max - spec.x_min
    if isinstance(spec.absorber_width, str):
        return min(20.0, length / 3)
    if 2 * spec.absorber_width >= length:
        raise ConfigError.at("grid.absorber_width", f"two such layers fill the box; use less than {length / 2:g}.")
    return spec.absorber_width


def absorber(spec: GridSpec, x: Array) -> Array:
    """The damping rate: absorber_rate·s², with s rising from 0 to 1 across each layer."""
    width = absorber_width(spec)
    if not width:
        return np.zeros_like(x)
    depth = np.maximum(spec.x_min + width - x, x - (spec.x_max - width))
    return spec.absorber_rate * np.maximum(depth / width, 0) ** 2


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


def refuse_solitons_in_layers(scenario: Scenario, potential: Potential, x: Array, phi: Array, pi: Array) -> None:
    """A layer would brake them from the first step. `phi` and `pi` are the start at the points `x`."""
    box, initial = scenario.grid, scenario.initial
    if not (width := absorber_width(box)):
        return
    items = initial.items if isinstance(initial, Solitons) else [initial]
    breathers = [item.position for item in items if isinstance(item, Breather)]
    found = {"kink": _kinks(potential, x, phi), "breather": breathers, "lump": _lumps(potential, x, phi, pi)}
    for name, places in found.items():
        for place in places:
            room = min(place - box.x_min, box.x_max - place)
            if room < width * (1 - 1e-3):
                everything = [where for places in found.values() for where in places]
                margin = 1.5 * max(width, 20.0 if isinstance(box.absorber_width, str) else 0.0)
                low = min(box.x_min, math.floor(min(everything) - margin))
                high = max(box.x_max, math.ceil(max(everything) + margin))
                raise ConfigError.at(
                    "grid",
                    f"a {name} starts at x = {place:.3g}, in an absorbing layer, which would slow it: only "
                    f"{box.x_min + width:.3g} < x < {box.x_max - width:.3g} is free. Widen the box to about "
                    f"{low:g} … {high:g}, move the start inward, or lower `absorber_width`.",
                )
