"""Compiled drawing on a canvas of palette indices.

`blend[level, index]` is the palette entry for an ink laid over entry `index` with coverage level/(levels − 1).
"""

import math
from typing import Any

import numpy as np

from kgflow.jit.compile import compiled, helper


@helper
def _bilinear(mesh: Any, row: float, column: float) -> tuple[float, float]:
    i, j = np.uint64(row), np.uint64(column)
    k, m = i + np.uint64(1), j + np.uint64(1)
    v, u = row - i, column - j
    a, b, c, d = (1 - v) * (1 - u), (1 - v) * u, v * (1 - u), v * u
    return (
        a * mesh[i, j, 0] + b * mesh[i, m, 0] + c * mesh[k, j, 0] + d * mesh[k, m, 0],
        a * mesh[i, j, 1] + b * mesh[i, m, 1] + c * mesh[k, j, 1] + d * mesh[k, m, 1],
    )


@compiled("void(uint8[:, ::1], float32[:, :, ::1], uint8[:, ::1], float64[:, ::1], float64, float64)")
def draw_surface(canvas: Any, mesh: Any, colours: Any, view: Any, since: float, reached: float) -> None:
    """The height field between the shares `since` and `reached` of its time, by a floating horizon.

    `mesh[t, x]` is height and light, both in [0, 1]; `colours[height, light]` is a palette index; `view` takes
    (x, t, height, 1), each in [0, 1], to the screen. In a parallel projection each column of the screen sees
    one line on the ground. Walking it from front to back, only what rises above or sinks below all before it shows.
    """
    rows, columns = mesh.shape[0] - 1.000001, mesh.shape[1] - 1.000001
    top_colour, top_light = colours.shape[0] - 1, colours.shape[1] - 1
    for column in range(canvas.shape[1]):
        offset = column + 0.5 - view[0, 3]
        near, far = min(reached, offset / view[0, 1]), max(since, (offset - view[0, 0]) / view[0, 1])
        if near <= far:
            continue
        x_near, x_far = (offset - view[0, 1] * near) / view[0, 0], (offset - view[0, 1] * far) / view[0, 0]
        y_near = view[1, 0] * x_near + view[1, 1] * near + view[1, 3]
        y_far = view[1, 0] * x_far + view[1, 1] * far + view[1, 3]
        steps = int(1.6 * abs(y_near - y_far)) + 1
        height, light = _bilinear(mesh, near * rows, min(max(x_near, 0.0), 1.0) * columns)
        y = y_near + view[1, 2] * height
        top = bottom = int(y + 0.5)  # rows top ≤ row < bottom are drawn
        for step in range(1, steps + 1):
            share = step / steps
            x = min(max(x_near + share * (x_far - x_near), 0.0), 1.0)
            next_height, next_light = _bilinear(mesh, max(near + share * (far - near), 0.0) * rows, x * columns)
            next_y = y_near + share * (y_far - y_near) + view[1, 2] * next_height
            edge = int(next_y + 0.5)
            if edge < top or edge > bottom:
                first, last, shade = (edge, top, 1.0) if edge < top else (bottom, edge, 0.45)  # the underside is dark
                scale = 1 / (next_y - y)
                for row in range(max(first, 0), min(last, canvas.shape[0])):
                    along = min(max((row + 0.5 - y) * scale, 0.0), 1.0)
                    level = (height + along * (next_height - height)) * top_colour + 0.5
                    lit = (light + along * (next_light - light)) * shade * top_light + 0.5
                    canvas[row, column] = colours[np.uint64(level), np.uint64(lit)]
                top, bottom = min(top, edge), max(bottom, edge)
            height, light, y = next_height, next_light, next_y


@compiled("void(uint8[:, ::1], float64[:, :, ::1], float64, uint8[:, ::1])")
def draw_lines(canvas: Any, segments: Any, width: float, blend: Any) -> None:
    """Smooth segments[n] = ((x, y), (x, y))."""
    reach, levels = width / 2 + 0.5, blend.shape[0] - 1
    for n in range(segments.shape[0]):
        x0, y0 = segments[n, 0, 0], segments[n, 0, 1]
        dx, dy = segments[n, 1, 0] - x0, segments[n, 1, 1] - y0
        inverse = 1 / max(dx * dx + dy * dy, 1e-12)
        for row in range(max(int(y0 + min(dy, 0) - reach), 0), min(int(y0 + max(dy, 0) + reach) + 1, canvas.shape[0])):
            y = row + 0.5 - y0
            a, b = ((y - reach) / dy, (y + reach) / dy) if abs(dy) > 1e-9 else (0.0, 1.0)
            a, b = dx * min(max(a, 0.0), 1.0), dx * min(max(b, 0.0), 1.0)
            for column in range(
                max(int(x0 + min(a, b) - reach), 0), min(int(x0 + max(a, b) + reach) + 1, canvas.shape[1])
            ):
                x = column + 0.5 - x0
                along = min(max((x * dx + y * dy) * inverse, 0.0), 1.0)
                cover = min(reach - math.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2), 1.0)
                if cover > 0:
                    canvas[row, column] = blend[int(cover * levels + 0.5), canvas[row, column]]
