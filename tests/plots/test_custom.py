"""`kgflow.evaluate` and `kgflow.plot`."""

import numpy as np
import pytest
from helpers import scenario
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from PIL import Image

import kgflow
from kgflow.config.plot import Plot
from kgflow.plots import box_figure, make_panel, spacetime_figure
from kgflow.plots.custom.views import LabelledRun
from kgflow.storage.datasets import as_run
from kgflow.studies.plotting import draw_formula

GAMMA = 1.25


def kink_density(x, t):
    return 4 * GAMMA**2 / np.cosh(GAMMA * (x - 0.6 * t)) ** 2


@pytest.fixture(scope="module")
def kink():
    config = scenario("sine_gordon", {"type": "kink", "velocity": 0.6}, 40, 640, 5, 11, "absorbing")
    config["grid"]["absorber_width"] = 10
    return kgflow.simulate(config | {"measures": {"core": {"formula": "phi", "at": 1}}})


@pytest.fixture(scope="module")
def plane():
    grid = {
        "x_min": -12,
        "x_max": 12,
        "y_min": -12,
        "y_max": 12,
        "points": 48,
        "boundary": "absorbing",
        "absorber_width": 4,
    }
    return kgflow.simulate(scenario("linear", {"type": "gaussian", "width": 2}, end=1, snapshots=3) | {"grid": grid})


def numbers(result, **keys):
    return draw_formula(Plot(**keys), [LabelledRun("s", "S", as_run(result))]).numbers()


def test_any_formula_is_evaluated_on_the_grid(kink, plane):
    density = kgflow.evaluate(kink, "energy_density")
    assert density.dims == ("t", "x") and np.abs(density - kink_density(kink.x, kink.t)).max() < 1e-7
    assert kgflow.evaluate(kink, "phi + i*t").imag.values == pytest.approx(
        np.broadcast_to(kink.t.values[:, None], density.shape)
    )
    assert np.abs(kgflow.evaluate(plane, "phi_y + y*phi/2")[0]).max() < 1e-4
    with pytest.raises(kgflow.ConfigError, match="needs `pi`"):
        kgflow.evaluate(kink.drop_vars("pi"), "energy_density")


def test_a_spacetime_has_the_users_ranges_scale_and_texts(kink):
    keys = {"formula": "energy_density", "x": [-5, 8], "t": [1, 4], "scale": "log", "range": [0.01, 10], "size": [4, 3]}
    figure = kgflow.plot(kink, "spacetime", colormap="magma", title="$5 and $\\bad", xlabel="place", **keys)
    axes = figure.axes[0]
    assert (axes.get_xlim(), axes.get_ylim(), tuple(figure.get_size_inches())) == ((-5, 8), (1, 4), (4, 3))
    (image,) = axes.images
    assert isinstance(image.norm, LogNorm) and image.get_clim() == (0.01, 10) and image.cmap.name == "magma"
    assert (axes.get_title("left"), axes.get_xlabel(), figure.legends) == ("$5 and $\\bad", "place", [])
    figure.canvas.draw()
    table = numbers(kink, kind="spacetime", **keys)
    assert table["x"].between(-5, 8).all() and set(table["t"]) == set(np.arange(1, 4.1, 0.5))
    assert np.abs(table["value"] - kink_density(table["x"], table["t"])).max() < 1e-7


def test_absorbing_layers_are_cropped_unless_asked_for(kink, plane):
    for figure in (kgflow.plot(kink, "spacetime"), spacetime_figure([make_panel(kink, "Kink")])):
        assert figure.axes[0].get_xlim() == (-30, 30) and not figure.axes[0].patches
    assert figure.axes[0].get_title("left") == "Kink"
    assert len(kgflow.plot(kink, "spacetime", layers=True).axes[0].patches) == 2
    for figure in (kgflow.plot(plane, "snapshots"), box_figure(plane)):
        assert figure.axes[0].get_xlim() == (-8.25, 8.25) and not figure.legends
    assert box_figure(plane, layers=True).axes[0].patches


def test_scenarios_are_overlaid_in_the_users_own_axes(kink):
    axes = Figure().subplots()
    assert kgflow.plot({"a": kink, "b": kink}, "curves", ax=axes, errors=False) is axes.figure
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["a", "b"]
    t, phi = axes.lines[1].get_data()
    assert np.asarray(phi) == pytest.approx(4 * np.arctan(np.exp(GAMMA * (1 - 0.6 * np.asarray(t)))), abs=1e-7)


def test_a_histogram_is_a_probability_density_and_a_spectrum_adds_up(kink, plane):
    table = numbers(kink, kind="histogram", formula="x", range=[-10, 10], bins=4)
    assert table["density"].tolist() == pytest.approx([1 / 60] * 4, rel=0.03)
    table = numbers(plane, kind="spectrum", formula="phi^2", times=[0])
    assert table["power"].sum() == pytest.approx(np.pi / 24**2, rel=1e-6)


def test_a_slice_is_interpolated(plane):
    table = numbers(plane, kind="profiles", formula="2*phi", slice={"x": 0.3}, times=[0])
    assert table["value"].tolist() == pytest.approx(2 * np.exp(-(table["y"] ** 2 + 0.09) / 4), abs=1e-5)


@pytest.mark.parametrize("kind", ["spacetime", "profiles", "snapshots", "animation", "spectrum", "histogram"])
def test_each_kind_draws_a_formula_that_is_undefined_in_places(kind, kink, plane, tmp_path):
    for result in (kink, plane):
        path = tmp_path / ("film.gif" if kind == "animation" else "figure.png")
        kgflow.plot(result, kind, formula="sqrt(x)*pi", scale="log", size=[3, 2], path=path)
        assert np.ptp(np.asarray(Image.open(path).convert("L"))) > 200


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"kind": "spacetime", "formula": "energy_densty"}, "did you mean `energy_density`"),
        ({"kind": "spacetime", "x": [50, 60]}, "x: nothing lies in this range"),
        ({"kind": "spacetime", "scale": "log", "range": [0, 1]}, "range: a logarithmic scale has no 0"),
        ({"kind": "spacetime", "bins": 3}, "bins: a plot of the kind `spacetime` has no such key"),
        ({"kind": "profiles", "times": [7]}, "times: t = 7 is not among"),
        ({"kind": "profiles", "slice": {"x": 0}}, "slice: a slice holds some"),
        ({"kind": "curves", "measure": "cor"}, "did you mean `core`"),
        ({"kind": "curves", "title": "$\\bad$", "math": True}, "title: Matplotlib cannot set"),
    ],
)
def test_a_bad_plot_is_refused(kink, keys, words):
    with pytest.raises(kgflow.ConfigError, match=words):
        kgflow.plot(kink, **keys)
