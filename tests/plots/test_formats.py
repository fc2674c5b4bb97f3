import shutil
import subprocess

import numpy as np
import pytest
from helpers import scenario, write_config
from PIL import Image, ImageSequence

from kgflow.errors import StorageError
from kgflow.pipeline.plan.load import load_plan
from kgflow.plots.animation.formats import save_gif, save_mp4

RANDOM = np.random.default_rng(0)
RGB = RANDOM.integers(0, 256, (256, 3), np.uint8)


def test_pillow_reads_back_every_pixel(tmp_path):
    shape = (150, 211)
    noise = RANDOM.integers(0, 255, shape, np.uint8)
    runs = np.repeat(RANDOM.integers(0, 3, 9000, np.uint8), RANDOM.geometric(0.1, 9000))[: noise.size].reshape(shape)
    frames = [noise, runs, runs, np.where(noise < 3, noise, runs), np.zeros(shape, np.uint8)]
    for length in range(245, 265):  # ends about where the codes grow by a bit
        frames.append(frames[-1].copy())
        frames[-1][:2, : length // 2] = RANDOM.integers(0, 255, (2, length // 2))
    save_gif(tmp_path / "a.gif", frames, shape[::-1], RGB, 30)
    with Image.open(tmp_path / "a.gif") as gif:
        read = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)]
    assert np.array_equal(read, RGB[np.array(frames)])


def test_an_mp4_of_odd_size_has_its_frames_and_colours(tmp_path, needs):
    ffmpeg = needs(shutil.which("ffmpeg"), "ffmpeg")
    save_mp4(tmp_path / "a:b.mp4", [np.full((101, 161), i, np.uint8) for i in range(4)], (161, 101), RGB, 30)
    command = [ffmpeg, "-i", tmp_path / "a:b.mp4", *"-f rawvideo -pix_fmt rgb24 -".split()]  # noqa: SIM905
    pixels = np.frombuffer(subprocess.run(command, capture_output=True, check=True).stdout, np.uint8)
    assert pixels.reshape(4, 102, 162, 3)[:, 50, 80].astype(int) == pytest.approx(RGB[:4].astype(int), abs=5)


def test_without_ffmpeg_the_plan_warns_and_makes_gifs(tmp_path, monkeypatch):
    config = write_config(tmp_path, {"scenarios": {"a": scenario()}, "animation": {"format": "mp4"}})
    monkeypatch.setenv("PATH", str(tmp_path))
    plan = load_plan([tmp_path / config])
    assert plan.config.animation.suffix == "gif"
    assert any("animation.format: ffmpeg is not" in warning for warning in plan.warnings)
    with pytest.raises(StorageError, match="needs ffmpeg"):
        save_mp4(tmp_path / "a.mp4", [], (160, 100), RGB, 30)


def test_a_failing_ffmpeg_is_quoted_and_leaves_no_file(tmp_path, monkeypatch):
    (tmp_path / "ffmpeg").write_text("#!/bin/sh\necho no such encoder >&2\nexit 1\n")
    (tmp_path / "ffmpeg").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(StorageError, match="no such encoder"):
        save_mp4(tmp_path / "a.mp4", [np.zeros((600, 960), np.uint8)] * 3, (960, 600), RGB, 30)
    assert [path.name for path in tmp_path.iterdir()] == ["ffmpeg"]
