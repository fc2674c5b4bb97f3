"""The film of a plot of the kind `animation`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kgflow.config.plot import Plot
from kgflow.plots.animation.gif import write_film
from kgflow.plots.boxes.pictures import value_range
from kgflow.plots.custom.fields import colours_of, picture_views
from kgflow.plots.custom.views import LabelledRun
from kgflow.plots.symbols import formula_text
from kgflow.storage.snapshots import StoredField, blocks_of
from kgflow.support.arrays import Array

_PIXELS_AN_INCH = 150


def write_animation(path: Path, plot: Plot, source: LabelledRun, settings: Mapping[str, Any]) -> None:
    """The film of a plot. `settings` are those of the config's `animation`, which the plot's own keys override."""
    (view,) = picture_views(plot, [source])
    section, name = view.section, plot.label or formula_text(view.formula)
    _, norm = colours_of(plot, value_range(blocks_of(section.values)), section)
    heights, notes = (
        (norm.vmin or 0.0, norm.vmax or 0.0),
        [section.place] * (bool(section.held) and len(section.axes) == 1),
    )
    if plot.scale in ("log", "symlog"):
        width = getattr(norm, "linthresh", 0.0)

        def scaled(values: Array) -> Array:
            return np.arcsinh(values / width) if width else np.log10(np.maximum(values, norm.vmin or 0))

        name, whole = f"asinh({name} / {width:g})" if width else f"log₁₀({name})", section.values
        section = replace(section, values=StoredField(whole.shape, lambda rows: scaled(whole[rows])))
        heights = tuple(scaled(np.array(heights)).tolist())
    if section.label or plot.label or plot.scale in ("log", "symlog"):
        section, notes = replace(section, field="f"), [f"f = {name}", *notes]
    settings = {**settings, **({"colormap": plot.colormap} if plot.colormap else {})}
    if plot.size:
        settings |= {
            side: round(_PIXELS_AN_INCH * own) for side, own in zip(("width", "height"), plot.size, strict=True)
        }
    write_film(path, source.run, [section], plot.title or source.label, notes, heights, **settings)
