"""Figures, animations and the report of planes and volumes."""

import tracemalloc
from importlib import import_module

import numpy as np
import pytest
from boxes.squares import run, scenario, square
from helpers import kgflow as command
from helpers import moving_kink, write_config
from PIL import Image

import kgflow
from kgflow import plots
from kgflow.analysis.sections import line_section
from kgflow.analysis.shown import moving_planes
from kgflow.errors import StorageError
from kgflow.pipeline.job import Job
from kgflow.pipeline.stages import stage_module
from kgflow.plots.colours import colour_map
from kgflow.storage.datasets import as_run
from kgflow.storage.run import Run
from kgflow.storage.tables import read_table

MASSIVE = {"type": "formula", "V": "phi^2/2"}
OFF_CENTRE = {"type": "formula", "phi": "exp(-((x-2)^2 + (y-3)^2)/2)"}
WIDE = {"x_min": -12, "x_max": 12, "y_min": -4, "y_max": 10, "points": [72, 42]}


@pytest.fixture(scope="module")
def lump():
    return run(MASSIVE, OFF_CENTRE, WIDE, 0.5)


@pytest.fixture(scope="module")
def wave():
    """cos x cos 2y cos 2z, which swings at ω = √10. It has two snapshots, and eleven of its plane z = 0.5."""
    case = scenario(MASSIVE, {"type": "formula", "phi": "cos(x)*cos(2*y)*cos(2*z)"}, square(np.pi, 16, 3), 1.0, 2)
    case["time"] |= {"series": 11, "slices": {"high": {"z": 0.5}}}
    return kgflow.simulate(case)


def test_panels_show_the_field_and_its_energy_upright_and_undistorted(lump):
    field, *_, energy, _, _ = (plot for plot in plots.box_figure(lump).axes if plot.images)
    x, y = lump.x.values - 2, lump.y.values[:, None] - 3
    phi = np.exp(-(x**2 + y**2) / 2)
    assert np.asarray(field.images[0].get_array()) == pytest.approx(phi)
    assert np.asarray(energy.images[0].get_array()) == pytest.approx(phi**2 * (1 + x**2 + y**2) / 2, abs=1e-8)
    assert (field.images[0].origin, field.get_box_aspect()) == ("lower", pytest.approx(14 / 24))
    assert plots.box_figure(lump.isel(y=slice(4))).axes[0].get_box_aspect() == 1 / 3
    with pytest.raises(StorageError, match="is 1D"):
        plots.box_figure(lump.isel(y=0))


def test_the_cut_goes_through_what_happens_and_says_where(lump):
    panel = plots.make_panel(lump)
    assert panel.profiles[0][1] == pytest.approx(np.exp(-((panel.x - 2) ** 2) / 2))
    assert "y = 3" in plots.spacetime_figure([panel]).axes[0].get_xlabel()


def test_stored_slices_serve_where_snapshots_are_rare(wave):
    cut, (plane,) = line_section(as_run(wave)), moving_planes(as_run(wave))
    assert (cut.place, plane.place, len(cut.t)) == ("y = 0, z = 0.5", "z = 0.5", 11)
    assert cut.values[:] == pytest.approx(np.outer(np.cos(10**0.5 * cut.t), np.cos(wave.x) * np.cos(1)), abs=1e-6)


def test_conservation_is_drawn_as_often_as_the_series_are_stored():
    case = scenario(MASSIVE, OFF_CENTRE, WIDE, 0.5, 2)
    case["time"]["series"] = 6
    (plot,) = plots.conservation_figure([plots.make_panel(kgflow.simulate(case))]).axes
    assert plot.lines[0].get_xdata() == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5])


def test_a_plane_cut_from_a_volume_keeps_the_names_of_its_axes(wave):
    assert plots.box_figure(wave.isel(y=0)).axes[0].get_ylabel() == "$z$"
    assert plots.make_panel(wave.isel(x=0, y=0)).coordinate == "z"


def test_a_frame_has_the_lump_where_it_lies(lump, tmp_path):
    plots.write_gif(tmp_path / "lump.gif", lump, width=480, height=300)
    with Image.open(tmp_path / "lump.gif") as film:
        assert (film.n_frames, film.size) == (3, (480, 300))
        pixels = np.asarray(film.convert("RGB"), float)
    low, high = (np.abs(pixels - 255 * np.array(colour_map("viridis")(s)[:3])).sum(axis=2) < 16 for s in (0.0, 1.0))
    rows, columns = np.flatnonzero(low.sum(axis=1) > 50), np.flatnonzero(low.sum(axis=0) > 50)
    row, column = np.argwhere(high[:, : columns[-1]]).mean(axis=0)
    assert np.ptp(rows) / np.ptp(columns) == pytest.approx(14 / 24, abs=0.02)
    assert (column - columns[0]) / np.ptp(columns) == pytest.approx(14 / 24, abs=0.02)
    assert (rows[-1] - row) / np.ptp(rows) == pytest.approx(7 / 14, abs=0.03)


@pytest.mark.slow
def test_a_gif_of_noise_stays_under_ten_megabytes(tmp_path):
    x, noise = np.arange(128.0), np.random.default_rng(0).normal(size=(201, 128, 128))
    plots.write_gif(tmp_path / "noise.gif", Run(x, np.arange(201.0), noise, attrs={"coordinate": "x y"}, across=(x,)))
    assert (tmp_path / "noise.gif").stat().st_size < 10**7


STAGES = {
    "entropy": ["csv"] * 4,
    "intensity": ["csv"] * 2,
    "compare": ["csv"] * 2,
    "power": ["csv"],
    "box_panels": ["png"],
    "gif": ["gif"],
}


@pytest.fixture(scope="module")
def volume(tmp_path_factory):
    path = tmp_path_factory.mktemp("volume") / "ball.nc"
    run(MASSIVE, {"type": "formula", "phi": "exp(-x^2-y^2-z^2)"}, square(8, 96, 3), 0.01, 6).to_netcdf(path)
    return path


@pytest.mark.slow
@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_holds_a_few_snapshots(stage, volume, tmp_path):
    main = import_module(stage_module(stage)).main
    settings = {"study": "accurate", "kde_points": 64, "label": "", "colormap": "viridis", "dpi": 50, "animation": {}}
    settings["layers"] = False
    outputs = [tmp_path / f"{number}.{suffix}" for number, suffix in enumerate(STAGES[stage])]
    tracemalloc.start()
    try:
        main(Job([volume], outputs, settings))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    print(stage, peak / (8 * 96**3))
    assert peak < 4 * 16 * 96**3  # the file has six


@pytest.mark.slow
def test_a_study_of_a_line_and_a_plane_gives_a_report_with_a_slider(tmp_path, open_page):
    plane = scenario(MASSIVE, OFF_CENTRE, WIDE, 2.0, verify="off", label="<b>$x")
    config = {"analysis": {"probe": [2, 3]}, "figures": {"dpi": 50}, "animation": {"width": 160, "height": 100}}
    write_config(tmp_path, config | {"scenarios": {"kink": moving_kink(verify="off"), "lump": plane}})
    command(tmp_path, "run", "--configfile", "config.yaml")
    results = tmp_path / "results"
    centroid = read_table(results / "accurate/stats/centroid.csv").groupby("scenario")["initial_y"].mean()
    assert centroid.tolist() == pytest.approx([np.nan, 3], abs=1e-6, nan_ok=True)
    signal = read_table(results / "accurate/stats/phase_space/lump.csv")
    assert len(signal) > 10
    assert signal["phi"][0] == pytest.approx(1)

    player = open_page(results / "report.html").locator(".player.plane")
    before = player.locator("canvas").screenshot()
    player.locator("input").fill("2")
    assert player.locator(".controls output").text_content() == "t = 2"
    assert player.locator("canvas").screenshot() != before
    assert (results / player.locator("a").get_attribute("href")).is_file()
