"""A Fourier multiplier on a real line of a length that `folded.py` cannot take, by pocketfft."""

from typing import Any

import numpy as np
from rocket_fft import c2c

from kgflow.grid.base import Operator
from kgflow.grid.laplacian.multiplier import Multiplier
from kgflow.grid.laplacian.operator import AXES, compiled_laplacian
from kgflow.jit.native import as_array, as_complex, as_integers, pack, part

_DIRECT, _MIRRORED, _PHASE, _SPECTRUM, _AXES = range(5)  # the parts of the data


def make_operator(multiplier: Multiplier) -> Operator:
    """It may act in place."""
    direct = multiplier.direct / len(multiplier.direct) + 0j
    mirrored = 0 * direct if multiplier.mirrored is None else multiplier.mirrored / len(direct) + 0j
    phase = np.exp(-1j * np.pi * multiplier.is_antiperiodic * np.arange(len(direct)) / len(direct))
    return Operator(any_multiplier.address, pack(direct, mirrored, phase, 0 * direct, AXES))


@compiled_laplacian
def any_multiplier(field: Any, result: Any, points: int, boundaries: Any, data: Any) -> None:
    line, out, axes = as_array(field, points), as_array(result, points), as_integers(part(data, _AXES))
    direct, mirrored = as_complex(part(data, _DIRECT)), as_complex(part(data, _MIRRORED))
    phase, z = as_complex(part(data, _PHASE)), as_complex(part(data, _SPECTRUM))
    for j in range(points):
        z[j] = line[j] * phase[j]
    c2c(z, z, axes, True, 1.0, 1)
    for m in range(points):
        z[m] = direct[m] * z[m] + mirrored[m] * z[m].conjugate()
    c2c(z, z, axes, False, 1.0, 1)
    for j in range(points):
        out[j] = (z[j] * phase[j].conjugate()).real
