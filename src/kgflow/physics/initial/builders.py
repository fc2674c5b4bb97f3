"""From an initial condition in the config to its function. Each type is a file here, and a line in BUILDERS."""

from collections.abc import Callable
from typing import Any

from kgflow.config.scenario import Scenario
from kgflow.physics.initial import bounce, breather, formula, gaussian, kink, kink_antikink, random, solitons, static
from kgflow.physics.initial.base import InitialData, Setting
from kgflow.physics.initial.placed import build_in_box
from kgflow.physics.model.potential import Potential, potential_of

Builder = Callable[[Any, Setting], InitialData]
BUILDERS: dict[str, Builder] = {
    "gaussian": gaussian.build,
    "kink": kink.build,
    "antikink": kink.build,
    "breather": breather.build,
    "kink_antikink": kink_antikink.build,
    "solitons": solitons.build,
    "static": static.build,
    "bounce": bounce.build,
    "formula": formula.build,
    "random": random.build,
}


def setting_of(scenario: Scenario, potential: Potential | None = None, relax: bool = True) -> Setting:
    return Setting(scenario, potential or potential_of(scenario), BUILDERS, relax)


def make_initial_data(
    scenario: Scenario, potential: Potential | None = None, relax: bool = True, read_file: Builder | None = None
) -> InitialData:
    """The scenario's initial condition, which does not depend on a spectral grid's points.

    `storage` reads the type `file`, and gives the builder for it.
    """
    setting = setting_of(scenario, potential, relax)
    setting = setting._replace(builders=BUILDERS | {"file": read_file}) if read_file else setting
    return build_in_box(scenario.initial, setting) if len(scenario.grid.axes) > 1 else setting.build(scenario.initial)
