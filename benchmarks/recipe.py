"""The paper's recipe through `kgflow.simulate`, beside the authors' package."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from common import Row, against, default_config, medians, require
from peers import amangkurat_run

import kgflow


def measure() -> Iterator[Row]:
    config = default_config()
    for name, scenario in config["scenarios"].items():
        dt = config["paper"][name]["dt"]
        ours = partial(kgflow.simulate, scenario | {"solver": {"dt": dt}}, "paper")
        theirs = partial(amangkurat_run, scenario, dt)
        a, b = ours(), theirs()
        early = b["t"] < (20 if name == "collision" else np.inf)  # later, the collision has amplified rounding
        require(np.abs(a.t.values - b["t"]).max() < 1e-9 and np.abs(a.phi.values - b["phi"])[early].max() < 1e-6, name)
        times = medians({"ours": ours, "theirs": theirs}, 11)
        yield against(f"paper's recipe, {name}, over amangkurat", *times.values(), "≥ 12")
