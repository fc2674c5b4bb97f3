"""The style that all figures share, and how they are saved."""

import functools
import io
import math
import string
import textwrap
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from kgflow.plots.saving import write_files

WIDTH = 7.1  # inches: two journal columns
# From seaborn's palette for the colour-blind.
COLOURS = ["#0173b2", "#d55e00", "#029e73", "#cc78bc", "#de8f05", "#56b4e9", "#ca9161", "#949494"]
DASHES = ["-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (3, 3))]
_RC = {
    **dict.fromkeys(["text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"], "0.15"),
    **dict.fromkeys(["font.size", "axes.labelsize", "legend.title_fontsize"], 8.16),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 7.48),
    "axes.axisbelow": True,
    "lines.markersize": 4.8,
    "lines.solid_capstyle": "round",
    "patch.edgecolor": "white",
    "patch.force_edgecolor": True,
    "patch.linewidth": 0.8,
    "font.sans-serif": ["DejaVu Sans"],  # shipped with Matplotlib, so the same everywhere
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3
    **{f"{axis}tick.major.{name}": value for axis in "xy" for name, value in (("size", 3), ("width", 0.7))},
}
Arguments = ParamSpec("Arguments")
Entries = list[tuple[Any, str]]  # of a legend: each handle with its label
_INSIDE = {"frameon": True, "edgecolor": "none", "framealpha": 0.85}  # a legend that may lie over lines


def own_style() -> AbstractContextManager[None]:
    """Matplotlib's defaults and this style, whatever the user's matplotlibrc or rcParams say."""
    return matplotlib.style.context(_RC, after_reset=True)


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draw in this style without changing the caller's own Matplotlib settings."""

    @functools.wraps(draw)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with own_style():
            return draw(*args, **kwargs)

    return wrapper


class _Figure(Figure):
    """Shows itself in a notebook, though pyplot does not know of it."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """Ticks and fonts are settled only now, so the style must hold here too."""
        with own_style():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=130)
        return buffer.getvalue()


def new_figure(height: float, width: float = WIDTH) -> Figure:
    figure = _Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def panel_grid(count: int, aspect: float = 0.75, size: Sequence[float] | None = None) -> tuple[Figure, list[Axes], int]:
    """A figure of `count` equal panels, and the number of characters that fit in a title. `size` is in inches."""
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3
    rows, width = math.ceil(count / columns), WIDTH if count > 1 else 0.7 * WIDTH
    width, height = size or (width, rows * aspect * width / columns + 0.4)
    figure = new_figure(height, width)
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)], int(11.5 * width / columns)


def letter(index: int) -> str:
    return (letter(index // 26 - 1) if index >= 26 else "") + string.ascii_lowercase[index % 26]


def wrap(text: str, characters: int, lines: int = 2) -> str:
    return textwrap.fill(text, characters, max_lines=lines, placeholder="…")


def title(axes: Axes, index: int, label: str, characters: int = 60) -> None:
    """Of several panels, each has a letter. The user's label stays text: a `$` in it starts no formula."""
    place = axes.get_subplotspec()
    is_alone = place is None or place.get_gridspec().get_geometry() == (1, 1)
    axes.set_title(wrap(label if is_alone else f"({letter(index)}) {label}", characters), parse_math=False)


def legend(
    holder: Figure | Axes, entries: Entries, columns: int = 4, marker_size: float = 0, math: bool = False
) -> None:
    """One legend under all panels of a figure, or inside one panel, with each label once."""
    handles = {label: handle for handle, label in entries}
    if handles:
        place: dict[str, Any] = (
            {"loc": "outside lower center", "ncols": columns} if isinstance(holder, Figure) else _INSIDE
        )
        box = holder.legend(handles.values(), [" "] * len(handles), **place)
        for text, label in zip(box.get_texts(), handles, strict=True):
            text.set(text=label, parse_math=math)
        for line in box.get_lines():
            line.set_markersize(marker_size or line.get_markersize())


def line_style(index: int) -> dict[str, Any]:
    """Colour and dash both differ, so that lines can be told apart in grey too."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def note(axes: Axes, text: str) -> None:
    """Writes a note in place of a plot of something undefined."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="0.35")
    axes.set(xticks=[], yticks=[])


def limits(low: float, high: float, margin: float = 0.06) -> tuple[float, float]:
    """Axis limits with room at both ends, and never so tight that rounding noise fills the plot."""
    size = max(abs(low), abs(high))
    room = margin * (high - low) if high - low > 1e-6 * size else 0.1 * size or 1.0
    return low - room, high + room


def plain_ticks(axis: Axis, ratio: float) -> None:
    """On a logarithmic axis whose ends have this ratio: 20 and 50 in place of 2 × 10¹, if it has few decades."""
    if ratio < 1e3:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio > 12 else (1, 1.5, 2, 3, 4, 5, 7)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def save_figure(figure: Figure, *paths: str | Path, dpi: float = 300) -> None:
    """Save a figure. No date is stored, so the same figure gives the same bytes.

    Args:
        figure: any Matplotlib figure.
        paths: the files, each ending in `.png` or `.pdf`.
        dpi: the resolution of a PNG, and of the images in a PDF.

    Example:
        save_figure(profiles_figure(result), "profiles.png", "profiles.pdf", dpi=100)
    """
    dpi = min(dpi, 20_000 / figure.get_figheight())
    with own_style():
        write_files(figure, [*map(Path, paths)], dpi, is_own=isinstance(figure, _Figure))


def warm_up() -> None:
    """Loads the fonts and builds the parser of mathematics, which a process otherwise does for its first figure."""
    with own_style():
        figure = new_figure(1)
        figure.text(0, 0, r"a $x_1\,\phi$")
        figure.savefig(io.BytesIO(), format="raw", dpi=10)
