"""The separate implementation is itself right, and the stored numbers are its own."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import breather

from reference import scattering, solver

STORED = scattering.stored()
EDGE = 2 * scattering.EDGE_WIDTH


def test_it_imports_nothing_of_the_package():
    for module in (solver, scattering):
        assert not re.search(r"(import|from) +(kgflow|helpers)", Path(module.__file__).read_text(encoding="utf-8"))


@pytest.mark.parametrize(("method", "order"), [("rkn4", 4), ("rkn6", 6)])
def test_it_converges_to_the_exact_breather_at_its_order(method, order):
    x = solver.periodic_points(40, 512)

    def error(dt):
        (phi,) = solver.fields_at([8], x, breather(x, 0), np.zeros_like(x), np.sin, dt, method)
        return np.abs(phi - breather(x, 8)).max()

    assert np.log2(error(0.2) / error(0.1)) == pytest.approx(order, abs=0.5)


def test_a_distant_pair_has_twice_the_energy_of_a_moving_kink():
    x = solver.periodic_points(50, 1024)
    energy = solver.energy(x, *solver.phi4_pair(x, 0.6, separation=40), solver.phi4_potential)
    assert energy == pytest.approx(2 * 1.25 * 2 * np.sqrt(2) / 3, rel=1e-12)


@pytest.mark.slow
def test_the_stored_critical_speed_is_where_one_bounce_begins_to_do():
    assert scattering.bounces_before_escape(STORED["critical_speed"] + EDGE, most=1) == 1
    assert scattering.bounces_before_escape(STORED["critical_speed"] - EDGE, most=1) is None


@pytest.mark.slow
@pytest.mark.parametrize("window", [0, 9])
def test_the_stored_windows_end_where_two_bounces_cease_to_do(window):
    low, high = STORED["two_bounce_windows"][window]
    speeds = [low - EDGE, low + EDGE, high - EDGE, high + EDGE]
    assert [scattering.bounces_before_escape(speed, most=2) for speed in speeds] == [None, 2, 2, None]


@pytest.mark.slow
def test_the_stored_escape_speeds_and_captures_come_out_again():
    for speed, escape in STORED["escape_speeds"]:
        assert scattering.escape_speed(speed) == pytest.approx(escape, abs=1e-4)
    assert {scattering.bounces_before_escape(speed, most=30) for speed in STORED["captures"]} == {None}
