"""The model of a plot: which formula or measure to draw, and how."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from kgflow.config.field_names import refuse
from kgflow.config.settings import Colormap
from kgflow.config.values import Count, Interval, Keyword, Label, Number, Section, Text, key
from kgflow.errors import Fault
from kgflow.support.matplotlib_import import import_matplotlib

Kind = Literal[
    "spacetime", "profiles", "snapshots", "animation", "spectrum", "occupation", "histogram", "curves", "sweep"
]
Scale = Annotated[Literal["linear", "log", "symlog"], Keyword]
Times = Annotated[
    Annotated[Count, Field(ge=1, le=24), Tag("<count>")]
    | Annotated[list[Number], Field(min_length=1, max_length=24), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<count>"),
]
Names = Annotated[
    list[Text], Field(min_length=1), BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]

_OF_ALL = {
    "kind",
    "range",
    "scale",
    "colormap",
    "title",
    "xlabel",
    "ylabel",
    "label",
    "labels",
    "math",
    "size",
    "legend",
}
_OF_A_FORMULA = {"scenario", "scenarios", "study", "formula", "t"}
_OF_SPACE = {*_OF_A_FORMULA, "x", "y", "z", "r", "layers"}
_OF_A_MEASURE = {"sweep", "measure", "measures", "x", "y", "xscale", "errors", "fit"}
# The further keys that each kind takes.
_KEYS = {
    "spacetime": {*_OF_SPACE, "slice", "tracks", "centroid", "colorbar"},
    "profiles": {*_OF_SPACE, "slice", "times", "xscale"},
    "snapshots": {*_OF_SPACE, "slice", "times", "colorbar"},
    "animation": {*_OF_SPACE, "slice", "times", "colorbar"},
    "spectrum": {*_OF_A_FORMULA, "times", "k", "x", "y", "xscale"},
    "occupation": {*_OF_A_FORMULA, "times", "k", "x", "y", "xscale"},
    "histogram": {*_OF_SPACE, "times", "bins", "xscale"},
    "curves": {*_OF_A_MEASURE, "scenario", "scenarios", "study", "t"},
    "sweep": {*_OF_A_MEASURE, "along"},
}
_TEXTS = ("title", "xlabel", "ylabel", "label")


def _is_mathtext(text: str) -> bool:
    import_matplotlib()
    from matplotlib.cbook import is_math_text
    from matplotlib.mathtext import MathTextParser

    try:
        return not is_math_text(text) or bool(MathTextParser("path").parse(text))
    except ValueError:
        return False


class Plot(Section):
    """A figure of one's own. See [plots](plots.md)."""

    kind: Annotated[Kind, Keyword] = key(..., "`curves` and `sweep` draw a measure, and the others a formula.")
    scenario: Text | None = key(None, "The scenario to draw. By default all, or all that have the measure.")
    scenarios: Names | None = key(None, "Or several, which are overlaid or set side by side.")
    sweep: Text | None = key(None, "The sweep to draw, for `sweep` or `curves`.")
    study: Annotated[Literal["accurate", "paper"], Keyword] = key("accurate", "The study whose results are drawn.")
    formula: Text | None = key(
        None, "As a measure's formula. By default the first field, or its modulus. For `occupation`, a field."
    )
    measure: Text | None = key(None, "The measure to draw. It may be left out if there is only one.")
    measures: Names | None = key(None, "Or several.")
    along: Text | None = key(None, "For `sweep`: the varied key on the horizontal axis. By default the main one.")
    x: Interval | None = key(None, "The range of x or, where x is not drawn, of the horizontal axis.")
    y: Interval | None = key(None, "The range of y or, where x is not drawn, of the vertical axis.")
    z: Interval | None = key(None, "The range of z.")
    r: Interval | None = key(None, "The range of r, on a radial grid.")
    t: Interval | None = key(None, "The range of t.")
    k: Interval | None = key(None, "The range of the wavenumber, for `spectrum` and `occupation`.")
    times: Times | None = key(None, "How many snapshots to draw, or a list of times, for each of which the nearest is.")
    slice: dict[str, Number] | None = key(None, "In 2D or 3D: the coordinates to hold fixed, such as `{z: 0}`.")
    bins: Count = key(100, "For `histogram`.", ge=2, le=10_000)
    range: Interval | None = key(None, "The range of the values that are drawn, in colour or on an axis.")
    scale: Scale | None = key(None, "The scale of the colours, or of the vertical axis.")
    xscale: Scale | None = key(None, "The scale of the horizontal axis.")
    colormap: Colormap | None = key(None, "Matplotlib colour map of an image, or of a family of lines.")
    title: Label | None = key(None, "By default the scenario's label.")
    xlabel: Label | None = key(None, "Of the horizontal axis.")
    ylabel: Label | None = key(None, "Of the vertical axis.")
    label: Label | None = key(None, "What to call the formula or the measure, on its axis or colour bar.")
    labels: list[Label] | None = key(None, "What to call each scenario, in order.")
    math: bool = key(False, "Set what stands between dollar signs in these texts as mathematics.")
    size: list[Annotated[Number, Field(ge=1, le=40)]] | None = key(
        None, "Width and height, in inches.", min_length=2, max_length=2
    )
    layers: bool = key(False, "Show the absorbing layers. By default they are cropped.")
    tracks: bool = key(False, "Draw the solitons' tracks on a `spacetime`.")
    centroid: bool = key(False, "Draw the centroid of the energy on a `spacetime`.")
    errors: bool = key(True, "Draw a measure's error as a band or as bars.")
    fit: bool = key(True, "Draw a measure's fitted law, where it has one.")
    legend: bool = key(True, "Draw the legend.")
    colorbar: bool = key(True, "Draw the colour bar.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        refuse([*self._foreign_keys(), *self._conflicts()])
        return self

    def _foreign_keys(self) -> Iterator[Fault]:
        for name in sorted(self.model_fields_set - _OF_ALL - _KEYS[self.kind]):
            kinds = " or ".join(f"`{kind}`" for kind, keys in _KEYS.items() if name in keys)
            yield Fault((name,), f"a plot of the kind `{self.kind}` has no such key; remove it, or use {kinds}.")

    def _conflicts(self) -> Iterator[Fault]:
        pairs = [("scenario", "scenarios"), ("measure", "measures"), ("sweep", "scenario"), ("sweep", "scenarios")]
        pairs += [("range", "y"), ("k" if self.draws_wavenumbers else "t", "x")] if not self.draws_space else []
        for first, second in pairs:
            if getattr(self, first) is not None and getattr(self, second) is not None:
                yield Fault((second,), f"`{first}` already says that; remove one of the two.")
        scale, xscale = (
            (self.scale or "log", self.xscale or "log") if self.draws_wavenumbers else (self.scale, self.xscale)
        )
        logarithmic = {"range": xscale if self.kind == "histogram" else scale}
        logarithmic |= {} if self.draws_space else {"y": scale, "x": xscale, "k": xscale}
        logarithmic |= (
            {"t": xscale} if self.kind == "curves" else {"x": xscale, "r": xscale} if self.kind == "profiles" else {}
        )
        for name, own in logarithmic.items():
            if own == "log" and any(end is not None and end <= 0 for end in getattr(self, name) or ()):
                yield Fault(
                    (name,), "a logarithmic scale has no 0; use a positive range, or a `linear` or `symlog` scale."
                )
        texts = {name: [getattr(self, name) or ""] for name in _TEXTS} | {"labels": self.labels or []}
        for name in (name for name in texts if self.math and not all(map(_is_mathtext, texts[name]))):
            yield Fault((name,), "Matplotlib cannot set this mathematics; check its commands and braces.")

    @property
    def draws_measure(self) -> bool:
        return self.kind in ("curves", "sweep")

    @property
    def draws_wavenumbers(self) -> bool:
        return self.kind in ("spectrum", "occupation")

    @property
    def draws_space(self) -> bool:
        """Whether `x` and `y` are coordinates, and not the axes of the figure."""
        return not (self.draws_measure or self.draws_wavenumbers)

    @property
    def named_scenarios(self) -> list[str]:
        return self.scenarios or ([] if self.scenario is None else [self.scenario])

    @property
    def named_measures(self) -> list[str]:
        return self.measures or ([] if self.measure is None else [self.measure])

    def range_of(self, coordinate: str) -> Any:
        """`x` also stands for a radius."""
        return self.r or self.x if coordinate == "r" else getattr(self, coordinate)
