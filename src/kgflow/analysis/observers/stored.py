"""The samples that a result's file keeps."""

import json
import re

import numpy as np

from kgflow.analysis.context import stored_scenario
from kgflow.analysis.observers.recorder import Recorder, Samples, field_series
from kgflow.analysis.observers.versions import is_outdated
from kgflow.storage.run import Run


def _with_present_names(samples: Samples) -> Samples:
    """Format 2 files may have one `look_t` for all observers, and a 2D or 3D probe under the names `point_*`."""
    found = dict(samples)
    for name, values in samples.items():
        if match := re.fullmatch(r"point_(field|rate)_(\d)", name):
            found[field_series("probe_phi" if match[1] == "field" else "probe_pi", int(match[2]))] = values
        elif name.startswith("edge_phi"):
            found[name.replace("phi", "change")] = np.abs(values - values[0])
    renamed = {"probe_times": samples.get("probe_t", samples.get("point_t")), "probe_x": samples.get("point")}
    if (times := samples.get("look_t")) is not None:
        renamed |= {"soliton_times": times, "edge_times": times}
        renamed |= {"spread_times": times} if "phi_squared_centroid" in samples else {}
    return {"probe_finer": np.ones(1)} | found | {name: own for name, own in renamed.items() if own is not None}


def stored_version(run: Run, name: str) -> str | None:
    """The version of the observer of this name, if the file records it."""
    return json.loads(run.attrs.get("observers", "{}")).get(name)


def stored_samples(run: Run, observer: Recorder) -> Samples | None:
    """This observer's stored samples. None if there are none, or if the result has since been cropped."""
    samples, scenario = _with_present_names(run.samples), stored_scenario(run)
    if scenario is None or not observer.is_in(samples) or run.phi.shape[1:] != scenario.grid.shape:
        return None
    is_whole = np.array_equal(samples[observer.times_name][[0, -1]], run.t[[0, -1]])
    return samples if is_whole and not is_outdated(stored_version(run, observer.name), type(observer)) else None
