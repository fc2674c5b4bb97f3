"""The compression of a GIF's pixels. Most of a frame is runs of one colour, which this takes in one stride."""

from typing import Any

import numpy as np

from kgflow.jit.compile import compiled, helper

_CLEAR, _END, _FIRST_CODE, _CODES = 256, 257, 258, 4096
_SLOTS = 2**14


@helper
def _find(table: Any, key: Any) -> Any:
    """The slot that holds `key`, or the empty one where it belongs. An entry is its key and then 12 bits of code."""
    slot = np.uint64(key * 2654435761 >> 18 & _SLOTS - 1)
    while table[slot] and table[slot] >> 12 != key:
        slot = np.uint64(np.int64(slot) + 1 & _SLOTS - 1)
    return slot


@compiled("int64(uint8[::1], uint8[::1], uint32[::1], uint16[:, ::1], int64[::1])")
def _compress(pixels: Any, out: Any, table: Any, runs: Any, longest: Any) -> int:
    """Returns the number of bytes. `runs[colour, n]` is the code of n pixels of one colour, up to `longest[colour]`."""
    place, written, pending, pending_bits = 0, 0, np.int64(_CLEAR), 9
    bits, next_code = 9, _FIRST_CODE
    while place < pixels.size:
        colour, length = pixels[place], 1
        most = min(longest[colour], pixels.size - place)
        while length < most and pixels[np.uint64(place + length)] == colour:
            length += 1
        code = np.int64(runs[colour, length] if length > 1 else colour)
        place += length
        run_end, key, slot = place, np.int64(0), np.uint64(0)
        while place < pixels.size:
            key = code << 8 | pixels[np.uint64(place)]
            slot = _find(table, key)
            if not table[slot]:
                break
            code, place = np.int64(table[slot] & _CODES - 1), place + 1

        pending, pending_bits = pending | code << pending_bits, pending_bits + bits
        if next_code == _CODES:
            pending, pending_bits = pending | _CLEAR << pending_bits, pending_bits + bits
            table[:], longest[:] = 0, 1
            bits, next_code = 9, _FIRST_CODE
        else:
            if place < pixels.size:
                table[slot] = key << 12 | next_code
                if place == run_end and pixels[place] == colour:
                    runs[colour, length + 1], longest[colour] = next_code, length + 1
            bits += next_code == 1 << bits
            next_code += 1
        if place == pixels.size:
            pending, pending_bits = pending | _END << pending_bits, pending_bits + bits + 7
        while pending_bits >= 8:
            out[written] = pending & 255
            written, pending, pending_bits = written + 1, pending >> 8, pending_bits - 8
    return written


def image_data(pixels: Any) -> bytes:
    """8-bit palette indices as they follow a GIF's image descriptor: the code size, and blocks of up to 255 bytes."""
    out = np.empty(2 * pixels.size + 16, np.uint8)
    table, runs, longest = np.zeros(_SLOTS, np.uint32), np.empty((256, _CODES), np.uint16), np.ones(256, np.int64)
    data = out[: _compress(pixels.ravel(), out, table, runs, longest)].tobytes()
    blocks = (data[first : first + 255] for first in range(0, len(data), 255))
    return b"\x08" + b"".join(bytes([len(block)]) + block for block in blocks) + b"\0"
