"""Frames of palette indices, written one by one as a GIF or as an MP4."""

import shutil
import struct
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from kgflow.errors import ConfigError, StorageError
from kgflow.plots.animation.lzw import image_data
from kgflow.plots.animation.palette import UNCHANGED
from kgflow.support.arrays import Array
from kgflow.support.files import atomic
from kgflow.support.text import quoted

_LOOP_FOR_EVER = b"!\xff\x0bNETSCAPE2.0\x03\x01\0\0\0"
_KEEP_PREVIOUS, _HAS_TRANSPARENCY = 4, 1
_MOSTLY_UNCHANGED = 0.97  # with less, the scattered holes compress worse than the picture itself


def check_film(path: Path, t: Array, format: str | None) -> str:
    """Gives the format, which by default is that of the suffix."""
    format = format or ("mp4" if path.suffix.lower() == ".mp4" else "gif")
    if format not in ("gif", "mp4"):
        raise ConfigError.at("format", f"{quoted(format)} is not a known choice; use `gif` or `mp4`.")
    if t[-1] <= t[0]:
        raise StorageError(f"{path}: a result with one time cannot be animated; keep at least two.")
    return format


def _patch(canvas: Any, previous: Any) -> tuple[int, int, Any]:
    """The left, top and pixels of the least rectangle that holds every change."""
    if previous is None:
        return 0, 0, canvas
    same = canvas == previous
    rows, columns = (np.flatnonzero(~same.all(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return 0, 0, canvas[:1, :1]
    area = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    pixels = canvas[area]
    if np.count_nonzero(same) > _MOSTLY_UNCHANGED * same.size:
        pixels = np.maximum(pixels, same[area] * np.uint8(UNCHANGED))
    return columns[0], rows[0], pixels


def save_gif(path: Path, frames: Iterable[Any], size: tuple[int, int], rgb: Any, fps: float) -> None:
    previous = None
    with atomic(path) as partial, partial.open("wb") as file:
        file.write(b"GIF89a" + struct.pack("<HHBBB", *size, 0xF7, 0, 0) + rgb.tobytes() + _LOOP_FOR_EVER)
        for number, canvas in enumerate(frames):
            # A GIF counts in hundredths of a second, so delays alternate to give the rate on average.
            delay = round((number + 1) * 100 / fps) - round(number * 100 / fps)
            flags = _KEEP_PREVIOUS if previous is None else _KEEP_PREVIOUS | _HAS_TRANSPARENCY
            left, top, pixels = _patch(canvas, previous)
            file.write(b"!\xf9\x04" + struct.pack("<BHBB", flags, delay, UNCHANGED, 0))
            file.write(b"," + struct.pack("<HHHHB", left, top, *pixels.shape[::-1], 0) + image_data(pixels))
            previous = canvas
        file.write(b";")


def _codec(ffmpeg: str) -> list[str]:
    """H.264, which browsers play, if this ffmpeg was built with it."""
    encoders = subprocess.run([ffmpeg, "-hide_banner", "-encoders"], capture_output=True, check=False).stdout
    return ("-c:v libx264 -preset veryfast -crf 18" if b" libx264 " in encoders else "-c:v mpeg4 -q:v 2").split()


def save_mp4(path: Path, frames: Iterable[Any], size: tuple[int, int], rgb: Any, fps: float) -> None:
    ffmpeg = shutil.which("ffmpeg")
    if ffmpeg is None:
        raise StorageError(f"{path}: an MP4 needs ffmpeg, which is not on the PATH; install it, or make a GIF.")
    source = f"-f rawvideo -pix_fmt pal8 -s {size[0]}x{size[1]} -framerate {fps} -i pipe:0".split()
    # Players want even sides, and are told the colour matrix since they would each guess their own.
    filters = "format=rgb24,pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white,scale=out_color_matrix=bt709,format=yuv420p"
    target = f"-vf {filters} -colorspace bt709 -threads 1 -movflags +faststart -f mp4".split()
    palette = (rgb.astype(np.uint32) @ np.array([2**16, 2**8, 1], np.uint32) | np.uint32(0xFF000000)).tobytes()
    with atomic(path) as partial, tempfile.TemporaryFile() as messages:
        command = [ffmpeg, "-y", "-loglevel", "error", *source, *_codec(ffmpeg), *target, f"file:{partial}"]
        # If ffmpeg stops reading, its own message says why.
        with suppress(BrokenPipeError), subprocess.Popen(command, stdin=subprocess.PIPE, stderr=messages) as encoder:
            assert encoder.stdin
            for canvas in frames:
                encoder.stdin.write(canvas.tobytes() + palette)
        if encoder.wait():
            messages.seek(0)
            said = " ".join(messages.read().decode(errors="replace").split())[-300:]
            raise StorageError(f"{path}: ffmpeg failed ({said}); mend that, or set `animation.format: gif`.")
