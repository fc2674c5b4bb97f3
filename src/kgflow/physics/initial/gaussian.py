"""A Gaussian bump or wave packet."""

import numpy as np

from kgflow.config.initial.types import Gaussian
from kgflow.physics.initial.base import InitialData, Setting
from kgflow.physics.model.one_field import OneFieldPotential
from kgflow.physics.model.solitons import State
from kgflow.support.arrays import Array


def _one_way(item: Gaussian, mass: float, offset: Array) -> Array:
    """π of a packet whose every mode goes as cos(κx − ωt), summed over its Gaussian spectrum."""
    inside = np.abs(offset) < 9 * item.width
    spread = np.linspace(-12, 12, 241) / item.width
    weights = np.exp(-((spread * item.width / 2) ** 2))
    pi = np.zeros_like(offset)
    for k, weight in zip(item.wavenumber + spread, weights / weights.sum(), strict=True):
        pi[inside] += weight * np.hypot(k, mass) * np.sin(k * offset[inside])
    return item.amplitude * pi


def packet(item: Gaussian, potential: OneFieldPotential, background: float, x: Array) -> State:
    offset, k = x - item.position, item.wavenumber
    envelope = item.amplitude * np.exp(-((offset / item.width) ** 2))
    phi = envelope * np.cos(k * offset)
    if isinstance(item.velocity, str):
        return background + phi, _one_way(item, potential.mass(background), offset)
    slope = -2 * offset / item.width**2 * phi - k * envelope * np.sin(k * offset)
    return background + phi, -item.velocity * slope


def build(item: Gaussian, setting: Setting) -> InitialData:
    return lambda x: packet(item, setting.one_field_potential, item.background, x)
