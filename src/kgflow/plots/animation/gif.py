"""A GIF written frame by frame, in memory that does not grow with the run."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import GifImagePlugin, Image

from kgflow.analysis.context import layer_spans
from kgflow.errors import StorageError
from kgflow.plots.animation.scene import Range, Scene
from kgflow.space.stored import space_of
from kgflow.storage.run import Result, as_run, evenly
from kgflow.support.arrays import Array
from kgflow.support.files import atomic
from kgflow.support.progress import progress

_MESH = 1024  # rows and columns; finer than the screen shows


def _mesh(x: Array, t: Array, blocks: Iterable[Array]) -> tuple[Array, Range]:
    """φ scaled to [0, 1] at equal steps in t and x, and the range that was scaled."""
    rows, columns = np.unique(evenly(t, _MESH)), evenly(x, _MESH)
    kept = np.empty((len(rows), len(columns)))
    low, high, first = np.inf, -np.inf, 0
    for block in blocks:
        here = (rows >= first) & (rows < first + len(block))
        kept[here] = block[np.ix_(rows[here] - first, columns)]
        low, high, first = min(low, block.min()), max(high, block.max()), first + len(block)
    size = max(-low, high)
    if high - low <= 1e-6 * size:  # rounding noise is not a landscape
        low, high = low - (size or 1) / 2, high + (size or 1) / 2
    index, share = np.divmod(np.interp(np.linspace(t[0], t[-1], len(rows)), t[rows], np.arange(len(rows))), 1)
    heights = ((kept - low) / (high - low)).astype(np.float32)
    before, after = heights[index.astype(int)], heights[np.minimum(index.astype(int) + 1, len(rows) - 1)]
    return np.clip(before + share[:, None].astype(np.float32) * (after - before), 0, 1), (float(low), float(high))


def _changed(canvas: Any, previous: Any) -> tuple[slice, slice]:
    different = canvas != previous
    rows, columns = (np.flatnonzero(different.any(axis=axis)) for axis in (1, 0))
    return (slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)) if len(rows) else (slice(0, 1),) * 2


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
) -> None:
    """`blocks` yields φ for consecutive snapshots. The surface is darker over the absorbing `layers`."""
    if t[-1] <= t[0]:
        raise StorageError(f"{path}: a result with one time cannot be animated; keep at least two.")
    heights, values = _mesh(x, t, blocks)
    scene = Scene(heights, ((x[0], x[-1]), (t[0], t[-1]), values), title, (width, height), colormap, layers, coordinate)
    times = t if len(t) <= max_frames else t[evenly(t, max_frames)]
    # A GIF counts in hundredths of a second, so delays alternate to give the rate on average.
    delays = 10 * np.diff(np.round(np.arange(len(times) + 1) * 100 / fps)).astype(int)
    cover = Image.new("P", (width, height))
    cover.putpalette(scene.palette.rgb.tobytes())
    previous = None
    with atomic(path) as partial, partial.open("wb") as file, progress(f"drawing {Path(path).name}") as report:
        file.writelines(GifImagePlugin.getheader(cover, info={"loop": 0, "optimize": False})[0])
        for number, (now, delay) in enumerate(zip(times.tolist(), delays.tolist(), strict=True)):
            canvas = scene.frame(now)
            rows, columns = (slice(0, height), slice(0, width)) if previous is None else _changed(canvas, previous)
            patch = Image.fromarray(canvas[rows, columns])
            encoded = GifImagePlugin.getdata(patch, (int(columns.start), int(rows.start)), duration=delay, disposal=1)
            file.writelines(encoded)
            encoded.clear()  # Pillow keeps the list until the next full garbage collection
            previous = canvas
            report(number / len(times))
        file.write(b";")


def write_gif(path: str | Path, result: Result, title: str = "", **settings: Any) -> None:
    """Animate a result. `settings` are those of the config's `animation` section."""
    run = as_run(result)
    coordinate = space_of(run).coordinate
    stream_gif(path, run.x, run.t, [run.phi], title, layers=layer_spans(run), coordinate=coordinate, **settings)
