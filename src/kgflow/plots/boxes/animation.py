"""The animation of a 2D or 3D grid: its plane, or slices through it, in colour."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kgflow.analysis.context import Span
from kgflow.analysis.sections import CrossSection
from kgflow.plots.animation.formats import check_film, save_gif, save_mp4
from kgflow.plots.animation.lzw import image_data
from kgflow.plots.boxes.pictures import field_ranges
from kgflow.plots.boxes.screen import FrameCanvas, Quality
from kgflow.storage.run import some_rows
from kgflow.support.arrays import Indices
from kgflow.support.progress import progress

_BYTES_A_PIXEL = 15  # of a whole GIF: under 10 MB at the default size
# The counts are odd, so that a field at rest at 0 does not flicker between two colours.
_QUALITIES = (Quality(95), Quality(47), Quality(31), Quality(31, 2), Quality(23, 3))
_TRIED = 9  # frames, from which the size of all is judged


def _within_budget(screen: FrameCanvas, rows: Indices) -> tuple[Quality, Indices]:
    """A busy field gets fewer colours, then a coarser grain, and at last fewer frames."""
    budget, affordable = _BYTES_A_PIXEL * max(screen.width * screen.height, 960 * 600), len(rows)
    if len(rows) * screen.width * screen.height < budget:
        return _QUALITIES[0], rows
    tried = rows[((np.arange(_TRIED) + 0.5) * len(rows) / _TRIED).astype(int)].tolist()
    for quality in _QUALITIES:
        affordable = int(budget / np.mean([len(image_data(screen.frame(row, quality))) for row in tried]))
        if affordable >= len(rows):
            return quality, rows
    return _QUALITIES[-1], some_rows(screen.planes[0].t, max(affordable, 2))


def _frames(screen: FrameCanvas, rows: Indices, quality: Quality, name: str) -> Iterator[Any]:
    with progress(f"drawing {name}") as report:
        for number, row in enumerate(rows.tolist()):
            yield screen.frame(row, quality)
            report(number / len(rows))


def write_box_animation(
    path: Path,
    planes: Sequence[CrossSection],
    free: Mapping[str, Span],
    title: str,
    notes: Sequence[str],
    colours: Span | None,
    width: int = 960,
    height: int = 600,
    fps: float = 30,
    colormap: str = "viridis",
    max_frames: int = 600,
    format: str | None = None,
) -> None:
    """`colours` is the range of the colour map, by default that of each field's values."""
    format, rows = check_film(path, planes[0].t, format), some_rows(planes[0].t, max_frames)
    ranges = {plane.field: colours for plane in planes} if colours else field_ranges(planes, rows)
    screen = FrameCanvas(planes, ranges, free, title, (width, height), colormap, notes)
    quality, rows = _within_budget(screen, rows) if format == "gif" else (Quality(), rows)
    save = save_gif if format == "gif" else save_mp4
    save(path, _frames(screen, rows, quality, path.name), (width, height), screen.rgb, fps)
