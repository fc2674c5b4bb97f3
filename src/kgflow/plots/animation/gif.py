"""An animation written frame by frame, in memory that does not grow with the run."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from kgflow.analysis.context import layer_spans
from kgflow.plots.animation.formats import check_film, save_gif, save_mp4
from kgflow.plots.animation.scene import Range, Scene
from kgflow.plots.overview import overview
from kgflow.storage.run import Result, as_run, coordinate_of, evenly
from kgflow.storage.snapshots import blocks_of
from kgflow.support.arrays import Array
from kgflow.support.progress import progress

_COLUMNS = 1024  # finer than the screen shows
# Each move of the camera changes every pixel, and those are most of a GIF's bytes. This many are each a pixel or two.
_CAMERA_MOVES = 150
_SAVERS = {"gif": save_gif, "mp4": save_mp4}


def _frames(scene: Scene, times: Array, hold: int, name: str) -> Iterator[Any]:
    """The camera moves once in `hold` frames."""
    with progress(f"drawing {name}") as report:
        for number, now in enumerate(times.tolist()):
            yield scene.frame(now, turn=number % hold == 0)
            report(number / len(times))


def stream_gif(
    path: str | Path,
    x: Array,
    t: Array,
    blocks: Iterable[Array],
    title: str = "",
    width: int = 960,
    height: int = 600,
    fps: float = 30,
    colormap: str = "viridis",
    max_frames: int = 600,
    layers: Sequence[Range] = (),
    coordinate: str = "x",
    format: str | None = None,
) -> None:
    """`blocks` yields φ for consecutive snapshots. The surface is darker over the absorbing `layers`."""
    path = Path(path)
    format = check_film(path, t, format)
    left = 0.0 if coordinate == "r" and x[0] < x[1] - x[0] else x[0]  # no point lies at the centre itself
    field, spans = overview(t, len(x), blocks, _COLUMNS), ((left, x[-1]), (t[0], t[-1]))
    scene = Scene(field, spans, title, (width, height), colormap, layers, coordinate)
    times = t if len(t) <= max_frames else t[evenly(t, max_frames)]
    hold = math.ceil((len(times) - 1) / _CAMERA_MOVES) if format == "gif" else 1
    _SAVERS[format](path, _frames(scene, times, max(hold, 1), path.name), (width, height), scene.palette.rgb, fps)


def write_gif(path: str | Path, result: Result, title: str = "", **settings: Any) -> None:
    """Animate a result, as an MP4 if `path` ends in `.mp4`. `settings` are the config's `animation` section."""
    run = as_run(result)
    if run.across:
        from kgflow.plots.boxes.animation import write_box_animation

        write_box_animation(Path(path), run, title, **settings)
        return
    marks: dict[str, Any] = {"layers": layer_spans(run), "coordinate": coordinate_of(run.attrs)}
    stream_gif(path, run.x, run.t, blocks_of(run.phi), title, **marks, **settings)
