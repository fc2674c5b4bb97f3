"""A 2D or 3D grid for the page's player: each plane's frames, one above the other in a PNG."""

import io
import math
from typing import Any

import numpy as np
from PIL import Image

from kgflow.analysis.context import Span
from kgflow.analysis.sections import CrossSection, free_spans
from kgflow.analysis.shown import moving_planes
from kgflow.plots.boxes.pictures import (
    extent_of,
    field_ranges,
    free_rectangle,
    image_of,
    levels_of,
    shape_ratio,
    symbol,
)
from kgflow.plots.colours import colour_map
from kgflow.plots.report.content import data_url
from kgflow.storage.frequent import TIME
from kgflow.storage.run import Run, some_rows
from kgflow.support.arrays import Indices

_COLOURS = 127  # odd, so that 0 has the middle one
_FRAMES, _SIDES = (41, 101), (48, 160)  # the fewest and the most


def _strip(plane: CrossSection, rows: Indices, side: int, span: Span, rgb: Any) -> str:
    frames = [levels_of(image_of(plane.values[row], side)[::-1], span, _COLOURS) for row in rows.tolist()]
    image, file = Image.fromarray(np.vstack(frames)), io.BytesIO()
    image.putpalette(rgb.tobytes())
    image.save(file, "png")
    return data_url("image/png", file.getvalue())


def _energies(run: Run, t: Any) -> list[float] | None:
    """Slices have the times of the frequent series."""
    if "series_energy" in run.frequent:
        return list(np.interp(t, run.frequent[TIME][:], run.frequent["series_energy"][:]).tolist())
    return list(np.interp(t, run.t, run.series["energy"]).tolist()) if "energy" in run.series else None


def plane_film(run: Run, pixels: int, colormap: str, layers: bool = False) -> dict[str, Any]:
    """A film of about so many `pixels`, which take a byte each at most."""
    planes, free = moving_planes(run, layers), free_spans(run)
    side = int(np.clip(math.sqrt(pixels / len(planes) / min(len(planes[0].t), _FRAMES[0])), *_SIDES))
    each = sum(math.prod(min(len(x), side) for x in plane.axes.values()) for plane in planes)
    rows = some_rows(planes[0].t, int(np.clip(pixels // each, 2, _FRAMES[1])))
    ranges, t = field_ranges(planes, rows), planes[0].t[rows]
    rgb = colour_map(colormap)((np.arange(_COLOURS) + 0.5) / _COLOURS, bytes=True)[:, :3]
    views = [
        {
            "field": symbol(plane.field),
            "place": plane.place,
            "axes": list(plane.axes),
            "extent": extent_of(plane.axes),
            "ratio": shape_ratio(plane.axes),
            "free": free_rectangle(plane.axes, free),
            "range": ranges[plane.field],
            "strip": _strip(plane, rows, side, ranges[plane.field], rgb),
        }
        for plane in planes
    ]
    colours = [f"#{colour.tobytes().hex()}" for colour in rgb[::7]]
    return {"t": t.tolist(), "energy": _energies(run, t), "colours": colours, "views": views}
