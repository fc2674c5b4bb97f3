"""The models of the analysis, figure and animation settings."""

import shutil
from typing import Annotated, Literal

from pydantic import AfterValidator

from kgflow.config.measure import Point
from kgflow.config.values import Count, Keyword, Number, Section, Text, key
from kgflow.support.matplotlib_import import import_matplotlib
from kgflow.support.text import quoted, suggest

# Known to exist, which spares most runs the import of Matplotlib.
_COMMON_MAPS = ("viridis", "plasma", "inferno", "magma", "cividis", "coolwarm", "RdBu_r")


def _known_colormap(name: str) -> str:
    if name in _COMMON_MAPS:
        return name
    spellings = {known.lower(): known for known in import_matplotlib().colormaps}
    if name.lower() not in spellings:
        raise ValueError(f"{quoted(name)} is not a Matplotlib colour map; {suggest(name, _COMMON_MAPS)}")
    return spellings[name.lower()]


Colormap = Annotated[Text, AfterValidator(_known_colormap)]


def _has_axes(point: float | list[float]) -> float | list[float]:
    if isinstance(point, list) and not 1 <= len(point) <= 3:
        raise ValueError(f"a point cannot have {len(point)} coordinates; write one number, [x, y] or [x, y, z].")
    return point


class AnalysisSettings(Section):
    probe: Annotated[Point, AfterValidator(_has_axes)] = key(
        0.0, "The x at which phase space and the frequency spectrum are taken. In 2D or 3D, a point such as `[0, 1.5]`."
    )
    kde_points: Count = key(512, "Points on each intensity density curve.", ge=16, le=16384)


class FigureSettings(Section):
    colormap: Colormap = key("RdBu_r", "Matplotlib colour map of the spacetime figure.")
    dpi: Count = key(300, "Resolution of the PNG files, and of images inside the PDF files.", ge=50, le=1200)
    layers: bool = key(False, "Show the absorbing layers, hatched. By default they are cropped.")


class AnimationSettings(Section):
    width: Count = key(960, "In pixels.", ge=160, le=3840)
    height: Count = key(600, "In pixels.", ge=100, le=2400)
    fps: Number = key(30.0, "Frames a second. Viewers cannot play a GIF faster than 50.", ge=1, le=50)
    colormap: Colormap = key("viridis", "Matplotlib colour map of the surface.")
    max_frames: Count = key(600, "A run with more snapshots is thinned evenly to this many.", ge=2, le=2000)
    layers: bool = key(False, "Show the absorbing layers. By default they are cropped.")
    format: Annotated[Literal["gif", "mp4"], Keyword] = key(
        "gif", "`mp4` needs ffmpeg. Without it, a warning says so and GIFs are made."
    )

    @property
    def suffix(self) -> str:
        """The format that can be made here."""
        return "mp4" if self.format == "mp4" and shutil.which("ffmpeg") else "gif"
