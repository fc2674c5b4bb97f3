import itertools
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import call, scenario
from matplotlib import colormaps
from PIL import Image, ImageSequence

import kgflow
from kgflow import plots
from kgflow.plots.latex import escape, latex_table

PUBLIC = {name for name in plots.__all__ if name.endswith("_figure")}
FIGURES = sorted(PUBLIC - {"save_figure", "box_figure", "power_spectrum_figure"})  # tests/boxes draws the last two
AWKWARD = r"""=1+1 $x^2$ 50% a_b <b>&"q" it's \nope{ #~ φ⁴ Ü – --"""


@pytest.fixture(scope="module")
def result():
    return kgflow.simulate(scenario("sine_gordon", "breather", points=256, snapshots=31))


@pytest.mark.parametrize("count", [1, 4, 12])
@pytest.mark.parametrize("name", FIGURES)
def test_every_scenario_is_named_and_no_panels_collide(result, name, count):
    panel = plots.make_panel(result)
    figure = getattr(plots, name)([plots.Panel(**vars(panel) | {"label": f"$\\bad{{{i}$ _x"}) for i in range(count)])
    figure.draw_without_rendering()
    texts = [axes.get_title("left") for axes in figure.axes] + [
        t.get_text() for box in figure.legends for t in box.texts
    ]
    assert all(f"$\\bad{{{i}$ _x" in " ".join(texts) for i in range(count))
    boxes = [axes.get_tightbbox().padded(-1) for axes in figure.axes]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_gif_has_its_size_rate_colours_and_a_growing_surface(result, tmp_path):
    plots.write_gif(tmp_path / "a.gif", result, AWKWARD, width=480, height=300, fps=30, colormap="plasma")
    with Image.open(tmp_path / "a.gif") as gif:
        frames = [
            (np.asarray(frame.convert("RGB"), int), frame.info["duration"]) for frame in ImageSequence.Iterator(gif)
        ]
        assert (gif.size, len(frames), gif.info["loop"]) == ((480, 300), 31, 0)
    assert 1000 / np.mean([delay for _, delay in frames]) == pytest.approx(30, rel=0.01)
    ground = 255 * np.array(colormaps["plasma"](-result.phi.values.min() / np.ptp(result.phi.values))[:3])
    areas = [(np.abs(pixels - ground).max(axis=2) < 12).sum() for pixels, _ in frames[::10]]
    assert areas[0] < 500 and np.all(np.diff(areas) > 3000)


def test_a_long_run_is_thinned_to_the_frame_limit(result, tmp_path):
    plots.write_gif(tmp_path / "a.gif", result, width=160, height=100, max_frames=7)
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 7


def test_latex_sets_any_label_as_text(tmp_path, needs):
    assert escape("$5_%") == r"\$5\_\%"
    table = pd.DataFrame({"label": [AWKWARD, "[x] 波", "*"], "value": [1.5e-9, np.nan, -3.0]})
    text = latex_table(table)
    assert r"$1.5 \times 10^{-9}$" in text
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{text}\end{{document}}"
    )
    assert "Output written" in call([needs(shutil.which("pdflatex"), "pdfLaTeX"), "-halt-on-error", "a.tex"], tmp_path)


@pytest.mark.parametrize("name", ["spacetime_figure", "profiles_figure"])
def test_figures_of_the_field_mark_the_layers(name):
    panel = plots.make_panel(kgflow.simulate(scenario(half=45, points=360, boundary="absorbing")), layers=True)
    figure = getattr(plots, name)([panel])
    spans = [(patch.get_x(), patch.get_x() + patch.get_width()) for patch in figure.axes[0].patches]
    assert np.ravel(spans) == pytest.approx([-45, -25, 25, 45], abs=0.26)
    assert "absorbing layer" in [text.get_text() for text in figure.legends[0].texts]


@pytest.mark.parametrize("name", FIGURES)
def test_one_snapshot_of_one_variable_can_be_drawn(result, name):
    figure = getattr(plots, name)([plots.make_panel(result[["phi"]].isel(t=3), "cut")])
    figure.draw_without_rendering()
    assert "cut" in figure.axes[0].get_title("left") or "cut" in figure.legends[0].texts[0].get_text()


@pytest.mark.parametrize("name", ["spacetime_figure", "profiles_figure", "phase_space_figure"])
def test_each_panel_of_a_mixed_study_names_its_own_coordinate(result, name):
    grid = {"geometry": "radial", "dimensions": 3, "r_max": 20, "points": 64}
    sphere = kgflow.simulate(scenario("linear", "gaussian", snapshots=5) | {"grid": grid})
    figure = getattr(plots, name)([plots.make_panel(sphere), plots.make_panel(result)])
    labels = [axes.get_xlabel() for axes in figure.axes if axes.get_title("left")]
    assert "$r$" in labels[0] and "$x$" in labels[-1]


def test_lines_leave_a_breather_visible(result):
    figure = plots.spacetime_figure([plots.make_panel(result)])
    figure.canvas.draw()
    figure.set_layout_engine("none")
    marked = np.array(figure.canvas.buffer_rgba(), int)
    assert figure.axes[0].lines
    for line in figure.axes[0].lines:
        line.set_visible(False)
    figure.canvas.draw()
    bare = np.array(figure.canvas.buffer_rgba(), int)
    coloured = np.ptp(bare[..., :3], axis=2) > 60
    assert (np.abs(marked - bare).max(axis=2) > 60)[coloured].mean() < 0.05


def test_the_box_of_a_soliton_in_its_vacuum_is_not_flat(result):
    figure = plots.intensity_figure([plots.make_panel(result)])
    figure.draw_without_rendering()
    curves, boxes = figure.axes
    assert curves.get_yscale() == "log"
    assert boxes.patches[0].get_window_extent().height > 0.1 * boxes.get_window_extent().height


DRAW = """
import os, sys
import numpy as np
from kgflow import plots
from kgflow.storage.run import Run
x, t = np.linspace(-5, 5, 20), np.linspace(0, 2, 5)
run = Run(x, t, np.outer(np.cos(t), np.exp(-x**2)))
before = os.environ.get("MPLBACKEND")
plots.write_gif(sys.argv[1] + ".gif", run, width=320, height=200, colormap="coolwarm")
plots.save_figure(plots.spacetime_figure([plots.make_panel(run)]), sys.argv[1] + ".png", dpi=50)
import matplotlib
print(matplotlib.rcParams["image.lut"], os.environ.get("MPLBACKEND") == before)
"""


@pytest.mark.slow
def test_the_users_matplotlib_settings_change_nothing_and_are_kept(tmp_path):
    call([sys.executable, "-c", DRAW, "plain"], tmp_path)
    (tmp_path / "matplotlibrc").write_text("image.lut: 4\ntext.usetex: True\naxes.autolimit_mode: round_numbers\n")
    assert "4 True" in call([sys.executable, "-c", DRAW, "odd"], tmp_path, env={"MPLBACKEND": "nonsense"})
    for kind in ("gif", "png"):
        assert (tmp_path / f"odd.{kind}").read_bytes() == (tmp_path / f"plain.{kind}").read_bytes()
