"""The axes of a plot, and the user's choices that all kinds share: ranges, scales, texts and size."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kgflow.config.plot import Plot
from kgflow.errors import ConfigError
from kgflow.plots import style
from kgflow.plots.colours import shades
from kgflow.support.text import quoted


class Drawn(NamedTuple):
    figure: Figure
    numbers: Callable[[], pd.DataFrame]  # those in it. Only the workflow asks for them


class Canvas:
    """The panels of one plot: new ones, or the caller's own `ax`, which may be a sequence of axes."""

    def __init__(self, plot: Plot, ax: Any = None) -> None:
        self.plot, self.is_own = plot, ax is None
        self.panels: list[Axes] = [] if ax is None else list(np.ravel(ax))
        self.entries: style.Entries = []
        if not all(isinstance(axes, Axes) for axes in self.panels):
            raise ConfigError.at("ax", f"{quoted(ax)} is not a Matplotlib Axes; give one, or a list of them.")

    def make(self, count: int, aspect: float = 0.62) -> list[Axes]:
        if self.is_own:
            self.panels = style.panel_grid(count, aspect if count == 1 else max(aspect, 0.8), self.plot.size)[1]
        elif len(self.panels) != count:
            raise ConfigError.at("ax", f"this plot has {count} panel{'s' * (count > 1)}; give as many axes, or none.")
        return self.panels

    @property
    def figure(self) -> Figure:
        figure = self.panels[0].get_figure(root=True)
        assert figure
        return figure

    def write(self, text: Any, words: str | None) -> None:
        """Puts the user's words, if there are any, in place of a default text."""
        if words is not None:
            text.set(text=words, parse_math=self.plot.math)

    def title_panels(self, labels: Sequence[str]) -> None:
        """A lone panel's title is the plot's own, if it has one."""
        characters = int(11.5 * self.figure.get_figwidth() / min(len(self.panels), 3))
        for index, (axes, label) in enumerate(zip(self.panels, labels, strict=True)):
            label = label if len(self.panels) == 1 or not self.is_own else f"({style.letter(index)}) {label}"
            label = self.plot.title if self.plot.title is not None and len(self.panels) == 1 else label
            axes.set_title(label if self.plot.math else style.wrap(label, characters, 3), parse_math=self.plot.math)

    def frame(self, axes: Axes, axis: str, interval: Sequence[float | None] | None, scale: str | None = None) -> None:
        """Sets the scale and the range of the axis "x" or "y", where they are given."""
        if scale and scale != getattr(axes, f"get_{axis}scale")():
            smallest = 1e-3 * np.abs(getattr(axes.dataLim, f"interval{axis}")).max()
            keys = {"linthresh": 10 ** np.ceil(np.log10(smallest or 1))} if scale == "symlog" else {}
            getattr(axes, f"set_{axis}lim")(1, 10)  # the present limits may not suit the scale
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Data has no positive values")
                getattr(axes, f"set_{axis}scale")(scale, **keys)
                axes.autoscale(axis=axis, tight=axis == "x" or None)  # type: ignore[arg-type]
        if interval:
            getattr(axes, f"set_{axis}lim")(*interval)
        if getattr(axes, f"get_{axis}scale")() == "log":
            low, high = getattr(axes, f"get_{axis}lim")()
            style.plain_ticks(getattr(axes, f"{axis}axis"), high / low)

    def finish(self, numbers: Callable[[], pd.DataFrame]) -> Drawn:
        plot = self.plot
        for axes in self.panels:
            self.write(axes.xaxis.label, plot.xlabel if axes.get_xlabel() else None)
            self.write(axes.yaxis.label, plot.ylabel if axes.get_ylabel() else None)
        if plot.title and len(self.panels) > 1 and self.is_own:
            self.figure.suptitle(plot.title, size=9, parse_math=plot.math)
        is_inside = not self.is_own or (len(self.panels) == 1 and plot.draws_measure and len(self.entries) <= 3)
        longest = max((len(label) for _, label in self.entries), default=0)
        columns = max(min(int(17 * self.figure.get_figwidth() / (longest + 8)), 6), 1)
        style.legend(self.panels[0] if is_inside else self.figure, self.entries * plot.legend, columns, math=plot.math)
        return Drawn(self.figure, numbers)

    def line_styles(self, scenarios: int, each: int) -> list[dict[str, Any]]:
        """The styles of `each` lines for each scenario, in order. With several of both, the dash tells the scenario."""
        if each == 1 or (scenarios == 1 and self.plot.draws_measure and not self.plot.sweep):
            count = scenarios * each
            return (
                shades(count, self.plot.colormap) if self.plot.colormap else list(map(style.line_style, range(count)))
            )
        family = shades(each, self.plot.colormap)
        dashes = [{"linestyle": style.line_style(n)["linestyle"]} if scenarios > 1 else {} for n in range(scenarios)]
        return [own | dash for dash in dashes for own in family]
