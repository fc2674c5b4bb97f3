"""The 256 colours of one GIF, chosen for its own surface."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from kgflow.plots.colours import colour_map

HEIGHTS, LIGHTS, COVERAGES = 256, 32, 16
FLAT = 0.72  # the light on level ground, at which a colour is exactly the colour bar's
INKS = {"text": (25, 25, 25), "grid": (205, 205, 205), "front": (213, 62, 20)}
UNCHANGED = 255  # no colour: a GIF shows the frame before through this entry
_WHITE = np.full(3, 255.0)


@dataclass(frozen=True)
class Palette:
    """Entry 0 is the white background."""

    rgb: Any  # (256, 3)
    surface: Any  # (HEIGHTS, LIGHTS) of entries
    blends: dict[str, Any]  # for each ink, (COVERAGES, 256) of entries


def _nearest(colours: Any, rgb: Any) -> Any:
    distances = (rgb**2).sum(axis=1) - 2 * colours.reshape(-1, 3) @ rgb.T
    return distances.argmin(axis=1).reshape(colours.shape[:-1]).astype(np.uint8)


def _ramp(ink: Any, base: Any, steps: int) -> Any:
    return base + np.linspace(0, 1, steps).reshape(-1, *[1] * base.ndim) * (np.array(ink) - base)


def make_palette(colormap: str, mesh: Any) -> Palette:
    base = 255 * colour_map(colormap)(np.linspace(0, 1, HEIGHTS))[:, None, :3]
    light = (np.linspace(0, 1, LIGHTS) - FLAT)[:, None]
    shaded = np.where(light < 0, base * (1 + 0.8 * light), base + 0.9 * light * (255 - base))

    # Give most entries to the colours that the surface shows most, and enough to the colour bar.
    levels = np.rint(mesh[::2, ::2] * [HEIGHTS - 1, LIGHTS - 1]).astype(int)
    counts = np.bincount((levels[..., 0] * LIGHTS + levels[..., 1]).ravel(), minlength=HEIGHTS * LIGHTS)
    weights = np.ceil(np.sqrt(counts)).astype(int).reshape(HEIGHTS, LIGHTS)
    weights[:, round(FLAT * (LIGHTS - 1))] += weights.sum() // (3 * HEIGHTS) + 1
    weights[::8, ::4] += 1
    sample = np.repeat(shaded.reshape(-1, 3).round().astype(np.uint8), weights.ravel(), axis=0)
    inks = np.vstack([_ramp(INKS["text"], _WHITE, 20), _ramp(INKS["front"], _WHITE, 7)[1:]])
    room = UNCHANGED - len(inks)
    chosen = Image.fromarray(sample[None]).quantize(room, Image.Quantize.MEDIANCUT).getpalette() or []
    rgb = np.vstack([inks.round(), np.resize(np.reshape(chosen, (-1, 3))[:room], (room, 3)), _WHITE])

    blends = {name: _nearest(_ramp(ink, rgb, COVERAGES), rgb[:UNCHANGED]) for name, ink in INKS.items()}
    return Palette(rgb.astype(np.uint8), _nearest(shaded, rgb[len(inks) : UNCHANGED]) + np.uint8(len(inks)), blends)
