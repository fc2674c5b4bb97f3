"""An animation written frame by frame, in memory that does not grow with the run."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kgflow.analysis.sections import CrossSection, free_spans, layers_in, whole_section, without_layers
from kgflow.analysis.shown import PHASE, moving_planes, shown_sections
from kgflow.plots.animation.formats import check_film, save_gif, save_mp4
from kgflow.plots.animation.palette import make_palette
from kgflow.plots.animation.scene import AxisRange, Scene
from kgflow.plots.overview import overview
from kgflow.plots.symbols import symbol
from kgflow.storage.datasets import as_run
from kgflow.storage.run import Result, Run, evenly
from kgflow.storage.snapshots import blocks_of
from kgflow.support.arrays import Array
from kgflow.support.progress import progress

_COLUMNS = 1024  # finer than the screen shows
# Each move of the camera changes every pixel, and those are most of a GIF's bytes. This many are each a pixel or two.
_CAMERA_MOVES = 150
_TILE = 2 / 3  # of the width and the height, for each of several fields
_SAVERS = {"gif": save_gif, "mp4": save_mp4}
_STUDIES = {"paper": "as published, by the paper’s recipe", "accurate": "accurate study"}


def _columns(scenes: int) -> int:
    return min(scenes, 2) if scenes in (1, 2, 4) else 3


def _frames(scenes: Sequence[Scene], times: Array, hold: int, name: str) -> Iterator[Any]:
    """The scenes side by side, in rows. The camera moves once in `hold` frames."""
    columns = _columns(len(scenes))
    with progress(f"drawing {name}") as report:
        for number, now in enumerate(times.tolist()):
            tiles = [scene.frame(now, turn=number % hold == 0) for scene in scenes]
            tiles += [np.zeros_like(tiles[0]) for _ in range(-len(tiles) % columns)]
            rows = [tiles[first : first + columns] for first in range(0, len(tiles), columns)]
            yield np.block(rows) if len(tiles) > 1 else tiles[0]
            report(number / len(times))


def stream_gif(
    path: str | Path,
    x: Array,
    t: Array,
    blocks: Iterable[Array] | Mapping[str, Iterable[Array]],
    title: str = "",
    width: int = 960,
    height: int = 600,
    fps: float = 30,
    colormap: str = "viridis",
    max_frames: int = 600,
    layers: Sequence[AxisRange] = (),
    coordinate: str = "x",
    format: str | None = None,
    notes: Sequence[str] = (),
    heights: AxisRange | None = None,
) -> None:
    """`blocks` yields φ for consecutive snapshots, or does so for each field by its name.

    The surface is darker over the absorbing `layers`. `heights` is its vertical range, by default that of its values.
    """
    path = Path(path)
    format = check_film(path, t, format)
    left = 0.0 if coordinate == "r" and x[0] < x[1] - x[0] else x[0]  # no point lies at the centre itself
    fields, spans = blocks if isinstance(blocks, Mapping) else {"phi": blocks}, ((left, x[-1]), (t[0], t[-1]))
    tile, scenes = (width, height) if len(fields) == 1 else (round(_TILE * width), round(_TILE * height)), []
    for name, own in fields.items():
        field, letter = overview(t, len(x), own, _COLUMNS), "ϕ" if name == "phi" else symbol(name)
        heading = title if len(fields) == 1 else f"{letter}: {title}".removesuffix(": ")
        scenes.append(Scene(field, spans, heading, tile, colormap, layers, coordinate, letter, notes, heights))
    if len(scenes) > 1:
        shared = make_palette(colormap, np.concatenate([scene.mesh for scene in scenes]))
        for scene in scenes:
            scene.paint_with(shared)
    size = tile[0] * _columns(len(scenes)), tile[1] * math.ceil(len(scenes) / _columns(len(scenes)))
    times = t if len(t) <= max_frames else t[evenly(t, max_frames)]
    hold = math.ceil((len(times) - 1) / _CAMERA_MOVES) if format == "gif" else 1
    _SAVERS[format](path, _frames(scenes, times, max(hold, 1), path.name), size, scenes[0].palette.rgb, fps)


def write_film(
    path: Path,
    run: Run,
    sections: Sequence[CrossSection],
    title: str,
    notes: Sequence[str] = (),
    heights: AxisRange | None = None,
    **settings: Any,
) -> None:
    """An animation of lines or planes through a run, which says which study it shows."""
    notes = [*filter(None, [_STUDIES.get(run.attrs.get("study", ""))]), *notes]
    if len(sections[0].axes) > 1:
        from kgflow.plots.boxes.animation import write_box_animation

        write_box_animation(path, sections, free_spans(run), title, notes, heights, **settings)
        return
    ((coordinate, x),), layers = sections[0].axes.items(), layers_in(run, sections[0])
    fields = {line.field: blocks_of(line.values) for line in sections}
    stream_gif(
        path,
        x,
        sections[0].t,
        fields,
        title,
        layers=layers,
        coordinate=coordinate,
        notes=notes,
        heights=heights,
        **settings,
    )


def write_gif(path: str | Path, result: Result, title: str = "", **settings: Any) -> None:
    """Write an animation of a result.

    Args:
        path: the file. It is an MP4 if it ends in `.mp4`, and otherwise a GIF.
        result: the Dataset of `kgflow.simulate` or `kgflow.open_result`.
        title: shown on every frame.
        settings: keys of the config's `animation` section.

    Example:
        write_gif("kink.gif", result, "Kink", width=480, height=300, max_frames=20)
    """
    run, layers = as_run(result), settings.pop("layers", False)
    if run.across:
        sections = moving_planes(run, layers)
    else:
        lines = (line for line in shown_sections(run, whole_section) if not line.field.startswith(PHASE))
        sections = [line if layers else without_layers(run, line) for line in lines]
    write_film(Path(path), run, sections, title, **settings)
