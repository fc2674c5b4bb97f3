"""Colours that do not depend on the user's Matplotlib settings."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm, Normalize, SymLogNorm

from kgflow.analysis.context import Span
from kgflow.analysis.shown import CHARGE, MODULUS, PHASE
from kgflow.errors import ConfigError
from kgflow.plots import style
from kgflow.support.arrays import Array
from kgflow.support.text import quoted, suggest


def colour_map(name: str | Colormap) -> Colormap:
    """A colour map in 256 steps, since Matplotlib builds its continuous maps with as few as `image.lut` says."""
    if isinstance(name, Colormap):
        return name
    if name not in matplotlib.colormaps:
        advice = suggest(name, ("viridis", "plasma", "magma", "coolwarm", "RdBu_r"))
        raise ConfigError.at("colormap", f"{quoted(name)} is not a Matplotlib colour map; {advice}")
    found = matplotlib.colormaps[name]
    return found.resampled(256) if isinstance(found, LinearSegmentedColormap) else found


def colours_for(field: str, colormap: str, span: Span) -> tuple[str, Normalize]:
    """A phase has a cyclic colour map, a modulus a sequential one, and a charge density has 0 in the middle."""
    if field.startswith(PHASE):
        return "twilight_shifted", Normalize(-math.pi, math.pi)
    if field.startswith(MODULUS):
        return "viridis", Normalize(max(span[0], 0), span[1])
    largest = max(map(abs, span))
    return colormap, Normalize(-largest, largest) if field.startswith(CHARGE) else Normalize(*span)


_DECADES = 4  # of a logarithmic scale, unless a range is given


def scale_of(scale: str | None, asked: Sequence[float | None] | None, data: Span, usual: Span) -> Normalize:
    """The colour scale for values that span `data`.

    An end that is not `asked` for is, on a linear scale, the `usual` one.
    """
    low, high = asked or (None, None)
    if scale == "log":
        high = high or max(data[1], 10 * (low or 0)) or 1.0
        return LogNorm(low or min(max(data[0], high / 10**_DECADES), high / 10), high, clip=True)
    width = usual[1] - usual[0]
    low = low if low is not None else usual[0] if high is None or usual[0] < high else high - width
    high = high if high is not None else usual[1] if usual[1] > low else low + width
    if scale == "symlog":
        return SymLogNorm(10.0 ** (math.ceil(math.log10(max(-low, high))) - _DECADES + 1), vmin=low, vmax=high)
    return Normalize(low, high)


def within_scale(image: Array, norm: Normalize) -> Array:
    """A logarithmic scale shows values that are not positive in its lowest colour."""
    return np.maximum(image, 1e-300) if isinstance(norm, LogNorm) else image


def shades(count: int, colormap: str | None = None) -> list[dict[str, Any]]:
    """The styles of a family of lines that has an order, such as that of time."""
    colours = colour_map(colormap or "viridis")(np.linspace(0, 0.85, count))
    return [
        style.line_style(index if count <= len(style.DASHES) else 0) | {"color": tuple(own)}
        for index, own in enumerate(colours)
    ]
