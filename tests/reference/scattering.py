"""What becomes of a φ⁴ kink and antikink on an open line. The results are kept in scattering.json.

To make that file again, in about two minutes:

    PYTHONPATH=tests ./run python -m reference.scattering
"""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np

from reference import solver

FILE = Path(__file__).with_suffix(".json")
SPACING, DT, LAYER = 0.25, 0.2, 20
EDGE_WIDTH = 4e-6  # bisection stops at this width, and gives the middle
FREE = 7  # this far from the centre, the attraction can turn back only kinks slower than 2e-4
SCANS = [(0.18, 0.242, 32), (0.2432, 0.2496, 9), (0.2502, 0.256, 35)]  # for windows 1 to 3, 4 and 5, and 6 to 10


def stored():
    return json.loads(FILE.read_text())


def collision(speed, half):
    """Yield t and the antikink's position after each step. The position is 0 while the two overlap."""
    x = solver.periodic_points(half, round(2 * half / SPACING))
    depth_in_layer = np.clip((np.abs(x) - (half - LAYER)) / LAYER, 0, 1)
    phi, pi = solver.phi4_pair(x, speed)
    centre = len(x) // 2
    for t, field in solver.steps(x, phi, pi, solver.phi4_slope, DT, damping=2 * depth_in_layer**2):
        if field[centre] <= 0:
            yield t, 0.0
        else:
            j = centre + np.argmax(field[centre:] < 0)
            yield t, x[j] - SPACING * field[j] / (field[j] - field[j - 1])


def bounces_before_escape(speed, most):
    """None if the pair is still together after `most` bounces."""
    bounces = 0
    for (_, before), (_, position) in pairwise(collision(speed, half=48)):
        if before > 0 and position == 0:
            bounces += 1
        if bounces > most:
            return None
        if bounces and position > FREE:
            return bounces


def escape_speed(speed):
    """The slope of the antikink's path from x = 10 to 40, for a pair that escapes."""
    path, has_met = [], False
    for t, position in collision(speed, half=80):
        has_met = has_met or position == 0
        if has_met and position > 10:
            path.append((t, position))
        if position > 40:
            times, positions = np.transpose(path)
            return np.polyfit(times, positions, 1)[0]


def edge(inside, outside, bounces):
    """Between a speed that escapes after this many bounces, and one that does not."""
    while abs(inside - outside) > EDGE_WIDTH:
        middle = (inside + outside) / 2
        if bounces_before_escape(middle, bounces) == bounces:
            inside = middle
        else:
            outside = middle
    return round((inside + outside) / 2, 6)


def two_bounce_windows(speeds):
    """Those that lie wholly among `speeds`, which must be close enough to meet each of them."""
    inside = {speed: bounces_before_escape(speed, most=2) == 2 for speed in speeds}
    openings = [(fast, slow) for slow, fast in pairwise(speeds) if inside[fast] and not inside[slow]]
    closings = [(slow, fast) for slow, fast in pairwise(speeds) if inside[slow] and not inside[fast]]
    return [[edge(*low, bounces=2), edge(*high, bounces=2)] for low, high in zip(openings, closings, strict=True)]


def compute():
    return {
        "critical_speed": edge(0.262, 0.26, bounces=1),
        "two_bounce_windows": [window for scan in SCANS for window in two_bounce_windows(np.linspace(*scan).tolist())],
        "escape_speeds": [[speed, round(escape_speed(speed), 4)] for speed in (0.3, 0.4, 0.5)],
        "captures": [speed for speed in (0.15, 0.18, 0.21, 0.23) if bounces_before_escape(speed, most=30) is None],
    }


if __name__ == "__main__":
    FILE.write_text(json.dumps(compute(), indent=2) + "\n")
