"""The measure `over: kinks`."""

import numpy as np

from kgflow.analysis.measures.places import FieldSamples, Region
from kgflow.analysis.measures.quantity import Quantity
from kgflow.analysis.measures.readers import Reader
from kgflow.config.measure import Measure
from kgflow.config.scenario import Scenario
from kgflow.errors import ConfigError
from kgflow.support.arrays import Array


def check_count(measure: Measure, scenario: Scenario | None) -> None:
    if measure.over != "kinks":
        return
    if scenario is None or len(scenario.fields) > 1 or len(scenario.grid.axes) > 1:
        raise ConfigError.at(
            "over", "kinks are counted for one field of a known V, on a line or a radius; integrate a density instead."
        )
    if measure.formula.strip() != scenario.fields[0]:
        raise ConfigError.at("formula", f"kinks are those of the field itself; write `{scenario.fields[0]}`.")


class KinkCount(Reader):
    """Reads the number of kinks and antikinks outside the absorbing layers."""

    is_count = True

    def __init__(self, measure: Measure, quantity: Quantity, region: Region) -> None:
        from kgflow.analysis.solitons.noisy_kinks import KinkFinder  # which imports Numba

        check_count(measure, quantity.scenario)
        assert quantity.scenario
        self.quantity, self.span, self.finder = quantity, region.spans[0], KinkFinder(quantity.scenario, region.grid)

    def channels(self, samples: FieldSamples) -> Array:
        seen = self.finder(samples.t, samples.fields[:, 0])
        inside = (self.span[0] <= seen.position) & (seen.position <= self.span[1])
        return np.array([np.bincount(seen.sample[inside], minlength=len(samples.t)), np.zeros(len(samples.t))])

    def sensitivity(self, samples: FieldSamples, change: float) -> float:
        return 0.0
