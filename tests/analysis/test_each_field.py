import base64

import numpy as np
import pytest
from helpers import scenario

import kgflow
from kgflow import analysis
from kgflow.errors import ConfigError
from kgflow.studies.sweeps.request import curve_key
from kgflow.studies.sweeps.run import run_sweep_point

MSTB = {"type": "formula", "V": "(phi^2 + psi^2 - 1)^2 / 2 + s^2 * psi^2 / 2", "parameters": {"s": 0.6}}
QBALL = {"type": "formula", "V": "(phi^2 + psi^2) / 2 - (phi^2 + psi^2)^2 / 4"}
KINK = {"type": "static", "phi": "tanh(0.6 * x)", "psi": "0.8 * sech(0.6 * x)", "velocity": 0.5}


def q_ball(speed=0.4, place=0, omega=0.8):
    gamma, eta = (1 - speed**2) ** -0.5, (1 - omega**2) ** 0.5
    depth, angle = f"({eta * gamma} * (x - {place}))", f"({-omega * gamma * speed} * (x - {place}))"
    size = f"{2**0.5 * eta} * sech{depth}"
    growth, turning = f"{eta * gamma * speed} * tanh{depth}", omega * gamma
    return {
        "type": "formula",
        "phi": f"{size} * cos{angle}",
        "psi": f"{size} * sin{angle}",
        "pi": f"{size} * ({growth} * cos{angle} - {turning} * sin{angle})",
        "psi_t": f"{size} * ({growth} * sin{angle} + {turning} * cos{angle})",
    }


def two(potential, initial, **keys):
    return scenario(potential, initial, fields=["phi", "psi"], **({"half": 40, "end": 30, "snapshots": 4} | keys))


def health(result):
    return analysis.check_health(result, verify="off").set_index("check")


def warnings(result):
    return set(health(result).query("status == 'warning'").index)


@pytest.fixture(scope="module")
def ball():
    return kgflow.simulate(two(QBALL, q_ball(), end=120))


def test_a_q_ball_is_followed_between_the_snapshots_and_across_the_edge(ball):
    tracks = analysis.soliton_tracks(ball)
    assert set(tracks["kind"]) == {"lump"}
    assert tracks["path"].to_numpy() == pytest.approx(0.4 * tracks["t"], abs=2e-3)
    speeds = analysis.centroid_summary(analysis.entropy_series(ball)).set_index("weight")["velocity"]
    assert list(speeds.index) == ["phi_squared", "psi_squared", "energy"]
    assert speeds["energy"] == pytest.approx(0.4, abs=1e-6)
    assert not warnings(ball)
    assert health(ball).loc["charge_phi_psi_error", "value"] < 1e-8


def test_each_field_has_its_own_rows(ball):
    series = analysis.phase_series(ball).set_index("field")
    gamma, t = 0.84**-0.5, series.loc["psi", "t"]
    exact = 2**0.5 * 0.6 / np.cosh(0.6 * gamma * 0.4 * t) * np.sin(0.8 * gamma * t)
    assert series.loc["psi", "phi"].to_numpy() == pytest.approx(exact, abs=1e-6)
    assert list(analysis.phase_summary(analysis.phase_series(ball))["field"]) == ["phi", "psi"]
    means = analysis.intensity_summary(ball).set_index("field")["mean"]
    assert means["psi"] == pytest.approx(float(abs(ball.psi).mean()))
    assert analysis.compare_intensities({"a": ball})[0].loc[0, ["first", "second"]].tolist() == ["a: phi", "a: psi"]


def test_a_result_cut_to_one_field_keeps_what_needs_no_other(ball):
    cut = ball[["psi", "psi_t"]]
    assert set(analysis.envelope(cut)["field"]) == {"psi"}
    shannon = analysis.entropy_series(cut).groupby("weight")["shannon"].last()
    assert shannon["psi_squared"] == analysis.entropy_series(ball).groupby("weight")["shannon"].last()["psi_squared"]
    assert np.isnan(shannon["energy"])
    assert health(cut).loc["energy_error", "advice"] == "The result has lost some of its fields."
    assert health(cut).loc["top_modes", "status"] == "ok"


def test_a_kink_of_two_fields_is_a_kink_and_is_seen_to_enter_a_layer():
    result = kgflow.simulate(two(MSTB, KINK, end=50, boundary="absorbing"))
    tracks = analysis.soliton_tracks(result)
    (summary,) = analysis.soliton_summary(tracks, analysis.find_bounces(tracks)).itertuples()
    assert (summary.kind, summary.final_velocity) == ("kink", pytest.approx(0.5, abs=2e-3))
    assert summary.entered_layer == pytest.approx(20 / 0.5, abs=0.5)
    assert warnings(result) == {"soliton_in_layer"}


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (two(QBALL, q_ball(0, 34), half=50, end=2, boundary="absorbing"), {"soliton_in_layer"}),
        (two(QBALL, {"type": "formula", "phi": "0.1 * sech(x)", "psi": "1e-3 * sech(4 * x)"}, end=1), {"top_modes"}),
        (two(MSTB, {"type": "formula", "phi": "1", "psi": "0.1 + 0.1 * sech(x)"}, end=1), {"off_vacuum"}),
        (two(QBALL, {"type": "formula", "psi": "0.01 * sech(x)"}, end=90, snapshots=46), {"wrapped_radiation"}),
    ],
)
def test_each_check_looks_at_every_field(case, expected):
    assert warnings(kgflow.simulate(case)) == expected


def test_a_charge_is_checked_only_where_nothing_may_change_it(ball):
    spoilt = ball.assign(charge_phi_psi=ball.charge_phi_psi * (1 + 1e-5 * ball.t))
    assert warnings(spoilt) == {"charge_phi_psi_error"}
    for keys, status in (({"damping": {"psi": 0.1}}, "undefined"), ({"boundary": "neumann"}, "ok")):
        assert (
            health(kgflow.simulate(two(QBALL, q_ball(), end=2, **keys))).loc["charge_phi_psi_error", "status"] == status
        )


def test_a_sweeps_member_has_each_fields_statistics_and_its_charge():
    record = run_sweep_point(two(QBALL, q_ball(0), end=np.pi / 1.6), {})
    assert (record["peak"], record["peak_psi"]) == pytest.approx((0, 2**0.5 * 0.6), abs=1e-7)
    curves = [np.frombuffer(base64.b64decode(record[curve_key(field)]), "<f4") for field in (0, 1)]
    turned = np.exp(0.8j * record["centre_interval"] * np.arange(len(curves[0])))
    assert curves[0] + 1j * curves[1] == pytest.approx(2**0.5 * 0.6 * turned, abs=1e-6)
    assert record["charge_phi_psi"] == pytest.approx(4 * 0.8 * 0.6)
    assert (record["outcome"], record["warnings"]) == ("undefined", "")
    assert "one field" in record["reason"]


def test_a_table_starts_each_field_from_its_own_column(tmp_path):
    x = np.linspace(-40, 40, 513)
    bump, path = np.exp(-(x**2) / 4), tmp_path / "start.csv"
    case = two(QBALL, {"type": "file", "path": str(path)}, end=0.1)
    np.savetxt(path, np.c_[0.2 * bump, x, 0.3 * bump, 0.1 * bump], delimiter=",", header="ψ_t,x,psi,phi", comments="")
    start = kgflow.simulate(case).isel(t=0)
    assert [float(start[name].max()) for name in ("phi", "pi", "psi", "psi_t")] == pytest.approx([0.1, 0, 0.3, 0.2])
    np.savetxt(path, np.c_[x, bump], delimiter=",", header="x,phi", comments="")
    with pytest.raises(ConfigError, match="lacks `x` or `psi`"):
        kgflow.simulate(case)
