"""Each type of start as a function from x to φ and π. A type is one file here, and one line in `BUILDERS`."""

from collections.abc import Callable
from typing import Any

from kgflow.config.scenario import Scenario
from kgflow.physics.landscape import Landscape, landscape_of
from kgflow.physics.starts import breather, formula, gaussian, kink, kink_antikink, random, solitons, static
from kgflow.physics.starts.base import Setting, Start, start_of_field, state_of
from kgflow.physics.starts.placed import build_in_box
from kgflow.physics.terms import formula_tree

__all__ = ["BUILDERS", "Setting", "Start", "formula_tree", "make_start", "start_of_field", "state_of"]

BUILDERS: dict[str, Callable[[Any, Setting], Start]] = {
    "gaussian": gaussian.build,
    "kink": kink.build,
    "antikink": kink.build,
    "breather": breather.build,
    "kink_antikink": kink_antikink.build,
    "solitons": solitons.build,
    "static": static.build,
    "formula": formula.build,
    "random": random.build,
}


def _build(item: Any, setting: Setting) -> Start:
    return BUILDERS[item.type](item, setting)


def make_start(scenario: Scenario, landscape: Landscape | None = None, relax: bool = True) -> Start:
    """The scenario's start, which does not depend on `grid.points`. A `file` is `storage`'s to read."""
    setting = Setting(scenario, landscape or landscape_of(scenario), relax)
    if len(scenario.grid.axes) > 1:
        return build_in_box(scenario.initial, setting, _build)
    return _build(scenario.initial, setting)
