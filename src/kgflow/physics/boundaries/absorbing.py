"""Absorbing layers: their width, and their damping rate."""

import math
from functools import reduce

import numpy as np

from kgflow.config.box import GridSpec
from kgflow.errors import ConfigError
from kgflow.support.arrays import Array


def absorber_width(spec: GridSpec) -> float:
    """The width of each absorbing layer, which is 0 without one."""
    if not any(spec.absorbs):
        return 0.0
    layered = [axis for axis in spec.axes if any(axis.absorbs)]
    if isinstance(spec.absorber_width, str):
        return min(20.0, *(axis.length / 3 for axis in layered))
    if spec.absorber_width >= (most := min(axis.length / sum(axis.absorbs) for axis in layered)):
        raise ConfigError.at("grid.absorber_width", f"the absorbing layers fill the domain; use less than {most:g}.")
    return spec.absorber_width


def free_span(spec: GridSpec, axis: int = 0) -> tuple[float, float]:
    """Where the absorbing layers begin. It is infinite on a side without one."""
    line, width = spec.axes[axis], absorber_width(spec)
    left, right = line.absorbs
    return line.x_min + width if left else -math.inf, line.x_max - width if right else math.inf


def layer_along(spec: GridSpec, axis: int, x: Array) -> Array:
    """The damping rate: absorber_rate·s², with s rising from 0 to 1 across each absorbing layer."""
    width = absorber_width(spec)
    if not width:
        return np.zeros_like(x)
    low, high = free_span(spec, axis)
    depth = np.maximum(low - x, x - high)
    return spec.absorber_rate * np.maximum(depth / width, 0) ** 2


def absorber(spec: GridSpec, *coordinates: Array) -> Array:
    """The rate of all the absorbing layers, which add up where they cross."""
    return reduce(np.add, (layer_along(spec, axis, x) for axis, x in enumerate(coordinates)))
