"""Colours that do not depend on the user's Matplotlib settings."""

import matplotlib
from matplotlib.colors import Colormap, LinearSegmentedColormap

from kgflow.errors import ConfigError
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
