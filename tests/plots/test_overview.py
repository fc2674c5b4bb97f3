import numpy as np
import pytest

from kgflow.plots.overview import overview

X = np.linspace(0, 20, 50)


def seen(t, phi, columns=100):
    return overview(t, phi.shape[1], np.array_split(phi, 7), columns)


def test_a_short_run_is_shown_as_it_is():
    t = np.linspace(0, 80, 301)
    phi = np.outer(np.sin(t / 2), np.exp(-X))
    found = seen(t, phi)
    assert found.note == "" and found.image == pytest.approx(phi, abs=1e-12)


def test_a_large_slow_field_is_averaged_down():
    t, x = np.linspace(0, 1, 2400) ** 1.2, np.linspace(0, 1, 300)
    found = seen(t, np.add.outer(t, x))
    assert found.image == pytest.approx(np.add.outer(np.linspace(0, 1, 800), np.linspace(0, 1, 100)), abs=5e-3)
    assert (found.low, found.high) == (0, 2)


@pytest.mark.parametrize("snapshots", [401, 3001, 20001])
@pytest.mark.parametrize("side", [1, -1])
def test_a_long_lived_oscillon_is_shown_by_its_envelope(snapshots, side):
    t = np.linspace(0, 8000, snapshots)
    swing = (t < 6000) * (0.25 + 0.75 * np.cos(1.37 * t))
    found = seen(t, side * (np.outer(swing, np.exp(-(X**2) / 8)) - 1))
    centre, times = side * found.image[:, 0], np.linspace(0, 8000, len(found.image))
    assert found.note.startswith("largest" if side > 0 else "least")
    assert centre[times < 5700] == pytest.approx(0, abs=0.15)
    assert centre[times > 6400] == pytest.approx(-1)
