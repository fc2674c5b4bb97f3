"""A 1D problem and its extrusion to 2D or 3D are the same physics, so every diagnostic must agree on them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from boxes.squares import extruded
from hypothesis import given, settings
from hypothesis import strategies as st

import kgflow
from kgflow import analysis

SIDE = 3.0  # of each added axis
SPEEDS, PLACES = st.floats(-0.6, 0.6), st.floats(-4, 4)


def shape(kind, **keys):
    return st.fixed_dictionaries({"type": st.just(kind), "position": PLACES, "velocity": SPEEDS, **keys})


def equation(potential, initial, **more):
    return st.fixed_dictionaries({"potential": st.just(potential), "initial": initial, **more})


def packet(place, width, k, background=0):
    return {
        "type": "formula",
        "phi": f"{background} + 0.3 * exp(-((x - {place:.2f}) / {width:.2f})^2) * cos({k:.2f} * x)",
    }


def two_bumps(place, ratio):
    return {"type": "formula", "phi": f"exp(-(x - {place:.2f})^2 / 4)", "psi": f"{ratio:.2e} * exp(-x^2)", "psi_t": 0}


EQUATIONS = st.one_of(
    equation("phi4", shape("kink")),
    equation("sine_gordon", shape("antikink"), damping=st.sampled_from([0, 0.1])),
    equation("sine_gordon", shape("breather", frequency=st.floats(0.4, 0.8))),
    equation("linear", st.builds(packet, PLACES, st.floats(0.6, 3), st.floats(0, 2))),
    equation("phi4", st.builds(packet, PLACES, st.just(2), st.just(0), st.sampled_from([1, 0.95]))),
    equation(
        {"type": "formula", "V": "(phi^2 + psi^2) / 2 + phi^2 * psi^2"},
        st.builds(two_bumps, PLACES, st.floats(1e-4, 1)),
        fields=st.just(["phi", "psi"]),
    ),
)
MEASURES = {
    "peak": {"formula": "phi", "at": 0, "take": "max"},
    "energy": {"formula": "energy_density", "over": "mean"},
    "right": {"formula": "step(x - 1) * pi^2", "over": "mean", "take": "mean"},
    "steepest": {"formula": "phi_x^2", "over": "max"},
}


def assert_same(line, box, columns, **tolerance):
    for column in columns:
        np.testing.assert_allclose(
            box[column], line[column], err_msg=column, **{"rtol": 1e-7, "atol": 1e-9} | tolerance
        )


@settings(max_examples=25)
@given(
    EQUATIONS,
    st.sampled_from(["auto", "neumann", "absorbing"]),
    st.sampled_from([192, 256]),
    st.sampled_from([(8, 41), (30, 4)]),
    st.sampled_from([1, 1, 1, 2]),
)
@pytest.mark.slow
def test_a_line_and_its_extrusion_get_the_same_health_measures_and_statistics(physics, boundary, points, time, added):
    grid = {"x_min": -36, "x_max": 36, "points": points, "boundary": boundary}
    if boundary == "absorbing":
        grid["absorber_width"] = 12
    case = physics | {"grid": grid, "time": {"end": time[0], "snapshots": time[1]}, "solver": {"dt": 0.05}}
    case["measures"] = MEASURES
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kgflow.KgflowWarning)
        line, box = kgflow.simulate(case), kgflow.simulate(extruded(case, added, SIDE))

    one, other = (analysis.check_health(result, "off") for result in (line, box))
    assert one["check"].tolist() == other["check"].tolist()
    assert dict(zip(one["check"], one["status"], strict=True)) == dict(
        zip(other["check"], other["status"], strict=True)
    )
    assert_same(one, other, ["value", "limit"], rtol=1e-3)

    assert_same(*(analysis.measure_table(result, verify="off") for result in (line, box)), ["value"], rtol=1e-6)

    one, other = (analysis.entropy_series(result) for result in (line, box))
    assert_same(one, other, ["centroid"], atol=1e-6)
    assert_same(one, other, ["centroid_path"], atol=1e-6)
    assert_same(one, other.assign(shannon=other["shannon"] - added * np.log(SIDE)), ["shannon"], atol=1e-6)
    assert_same(*map(analysis.intensity_summary, (line, box)), ["mean", "std", "min", "max", "skewness", "kurtosis"])
    one, other = map(analysis.envelope, (line, box))
    assert_same(one, other, [name for name in one.select_dtypes("number") if "position" not in name])
    one, other = (analysis.phase_series(result, 1.3) for result in (line, box))
    shared = pd.merge(one.round({"t": 9}), other.round({"t": 9}), on=["t", *(["field"] if "field" in one else [])])
    assert len(shared) >= time[1]
    assert shared["phi_x"].to_numpy() == pytest.approx(shared["phi_y"].to_numpy(), abs=1e-9)
