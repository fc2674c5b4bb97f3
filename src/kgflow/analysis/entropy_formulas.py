"""The entropies of a density p, from integrals that can be taken piece by piece."""

import numpy as np

from kgflow.support.arrays import Array


def integrands(p: Array, peak: Array) -> tuple[Array, Array, Array, Array]:
    """−p ln p, √p, p² and (p/peak)¹⁰, which unlike p¹⁰ cannot overflow."""
    scaled = p / peak
    fifth = np.square(np.square(scaled)) * scaled
    return -(p * np.log(np.where(p > 0, p, 1))), np.sqrt(p), p**2, fifth**2


def from_integrals(shannon: Array, root: Array, square: Array, tenth: Array, peak: Array) -> dict[str, Array]:
    found = {
        "shannon": shannon,
        "renyi_0.5": 2 * np.log(root),
        "renyi_2": -np.log(square),
        "renyi_10": -(np.log(tenth) + 10 * np.log(peak)) / 9,
        "tsallis_0.5": 2 * (root - 1),
        "tsallis_2": 1 - square,
    }
    return found | {"composite": 0.5 * found["shannon"] + 0.3 * found["renyi_2"] + 0.2 * found["tsallis_2"]}
