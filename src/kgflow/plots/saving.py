"""Writing a figure to its files, with each costly step of Matplotlib's done once."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from kgflow.support.files import atomic

_OPTIONS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}
_UNUSED_TABLES = ["GDEF", "GPOS", "GSUB", "MATH", "kern", "cmap", "post", "OS/2"]


@contextmanager
def _without_unused_tables() -> Iterator[None]:
    """A PDF places each glyph itself, by its number. Yet reading the tables for those two jobs is most of its cost.

    Matplotlib has no setting for them. Should it load its fonts in another way, they are merely kept.
    """
    from fontTools import subset  # type: ignore[import-untyped]

    load_whole = subset.load_font

    def load_plain(*args: Any, **kwargs: Any) -> Any:
        font = load_whole(*args, **kwargs)
        if "glyf" not in font:  # only TrueType's outlines do without the glyphs' names
            return font
        font.setGlyphOrder([".notdef", *map("g{}".format, range(1, font["maxp"].numGlyphs))])
        for table in _UNUSED_TABLES:
            if table in font:
                del font[table]
        return font

    subset.load_font = load_plain
    try:
        yield
    finally:
        subset.load_font = load_whole


def _pin_titles(figure: Figure) -> None:
    """Matplotlib measures every tick label to place a title, which only a power of ten above the axis can move."""
    for axes in figure.axes:
        formatter = axes.yaxis.get_major_formatter()
        formatter.set_locs(axes.get_yticks().tolist())
        if (text := axes.get_title("left")) and not formatter.get_offset():
            axes.set_title(text, loc="left", y=1.0)


def _lay_out(figure: Figure, dpi: float) -> None:
    """Lays the figure out once for all files. With a layout engine, each file would cost a second drawing."""
    engine, own_dpi = figure.get_layout_engine(), figure.dpi
    if engine is not None:
        figure.set_dpi(dpi)  # so that the PNG finds its text already measured
        engine.execute(figure)
        figure.set_layout_engine(None)
        figure.set_dpi(own_dpi)


def write_files(figure: Figure, paths: list[Path], dpi: float, is_own: bool) -> None:
    """A figure that `is_own` has plain titles, which may be set again."""
    if is_own:
        _pin_titles(figure)
        _lay_out(figure, dpi)
    for path in paths:
        kind = path.suffix[1:].lower()
        with _without_unused_tables() if kind == "pdf" else nullcontext(), atomic(path) as partial:
            figure.savefig(partial, format=kind, dpi=dpi, **_OPTIONS.get(kind, {}))
