"""The air in a pressure, a logger out of the water, and a velocity beyond its instrument's range."""

import numpy as np
import pytest
import random_seas as seas
from pytest import approx
from synthetic import G, codes, record_of

from wavetank.analysis import analyse
from wavetank.tank import Record, make_tank

AIR, RATE = 101_325, 2


def sea(depth, height=0.5, hm0=1.0, tp=11.0):
    """Return the true Hm0, and the pressure without the air's."""
    rng = np.random.default_rng(1)
    omega, amplitudes, lines = seas.spectrum(rng, 2400, RATE, hm0, tp)
    eta, p = seas.series(amplitudes * np.array([1 + 0 * omega, seas.below(omega, depth, height, 0)[1]]), lines, 2400)
    return 4 * eta.std(), 1000 * G * (depth - height + p + rng.normal(0, 0.001, p.size))


def measured(p, height=0.5, header="p", **tank):
    channel = {"name": "p", "column": header, "kind": "pressure", "above_bed": height}
    return analyse(Record.from_arrays({f"{header} [Pa]": p}, rate=RATE), make_tank(channel=[channel], **tank))


@pytest.mark.parametrize(
    ("waves", "more", "options"),
    [
        ({"depth": 8}, AIR, {}),
        ({"depth": 1.5, "hm0": 0.3}, 98_000, {}),
        ({"depth": 1.5, "hm0": 0.2, "tp": 3}, 80_000, {}),
        ({"depth": 22.5}, AIR, {"depth": 20}),
        ({"depth": 20, "height": 15}, AIR, {"depth": 20, "height": None}),
        ({"depth": 14}, 0, {"atmosphere": AIR, "header": "Sea pressure"}),
        ({"depth": 18.5}, 0, {"atmosphere": AIR, "depth": 16}),
    ],
)
def test_a_pressure_whose_air_is_in_doubt_gives_no_depth_or_height(waves, more, options):
    result = measured(sea(**waves)[1] + more, **options)
    assert (result.channels["p"].depth, result.channels["p"].hm0, result.incident_height) == (None, None, None)
    assert "atmosphere" in result.unmeasured["channels.p.depth"]
    assert "absolute_pressure" in codes(result)


@pytest.mark.parametrize(
    ("depth", "more", "options"),
    [
        (8, 0, {}),
        (8, AIR, {"atmosphere": AIR}),
        (18, 0, {"atmosphere": 0}),
        (18, 0, {"header": "Sea pressure"}),
        (18, 0, {"depth": 18}),
        (18, AIR, {"depth": 18}),
        (18, 0, {"depth": 18, "atmosphere": AIR}),
    ],
)
def test_a_pressure_whose_air_is_known_gives_the_waves(depth, more, options):
    hm0, p = sea(depth)
    assert measured(p + more, **options).incident_height.value == approx(hm0, rel=0.03)


@pytest.mark.parametrize(("before", "after"), [(60, 0), (0, 200), (1500, 300)])
@pytest.mark.parametrize(("air", "tank"), [(0, {}), (AIR, {"atmosphere": 100_500}), (AIR, {"depth": 4})])
def test_a_loggers_time_in_the_air_is_left_out(before, after, air, tank):
    hm0, p = sea(4, hm0=0.6, tp=8)
    wet = np.interp(np.arange(p.size), [0, 40, p.size - 41, p.size - 1], [not before, 1, 1, not after]) * p
    whole = np.pad(wet, (before * RATE, after * RATE))
    result = measured(whole + air + np.random.default_rng(2).normal(0, 3, whole.size), **tank)
    assert result.channels["p"].hm0.value == approx(hm0, rel=0.04)
    assert "depth" in tank or result.channels["p"].depth.value == approx(4, abs=0.1)


def test_short_waves_that_a_slow_logger_loses_are_in_the_uncertainty():
    omega, amplitudes, lines = seas.spectrum(np.random.default_rng(4), 9600, 8, 0.4, 3.5)
    eta, p = seas.series(amplitudes * np.array([1 + 0 * omega, seas.below(omega, 3, 2, 0)[1]]), lines, 9600)
    tank = make_tank(channel=[{"name": "p", "kind": "pressure", "above_bed": 2}])
    found = analyse(Record.from_arrays({"p [Pa]": 1000 * G * (1 + p[::8])}, rate=1), tank).incident_height
    assert found.value == approx(4 * eta.std(), abs=found.u95)


def under_regular_waves(change):
    phase = 2 * np.pi * np.arange(2500) / 25 / 2.03
    _, p, u, _ = seas.below(2 * np.pi / 2.03, 0.6, 0.2, 0)
    velocity = 0.07 * u * np.cos(phase) + np.random.default_rng(3).normal(0, 0.003, phase.size)
    signals = {"p [Pa]": 9810 * (0.4 + 0.07 * p * np.cos(phase)), "u [m/s]": change(velocity, 0.07 * u)}
    channels = [{"name": name, "kind": kind, "above_bed": 0.2} for name, kind in (("p", "pressure"), ("u", "velocity"))]
    return analyse(record_of(signals, rate=25, unit=None), make_tank(depth=0.6, channel=channels)), 0.07 * u


@pytest.mark.parametrize("share", [0.6, 0.9, 0.995])
def test_a_velocity_beyond_its_range_is_unwrapped(share):
    result, amplitude = under_regular_waves(lambda u, size: (u + share * size) % (2 * share * size) - share * size)
    assert result.channels["u"].orbital_velocity.value == approx(amplitude, rel=0.005)
    assert result.kr.value < 0.01


def test_wraps_of_several_sizes_give_no_velocity():
    """Each beam wraps by itself, and adds its own share to the velocity along x."""
    result, _ = under_regular_waves(lambda u, size: u - 1.2 * size * (u > 0.7 * size) + 2.4 * size * (u < -0.8 * size))
    assert (result.channels["u"].orbital_velocity, result.kr) == (None, None)
    assert "range" in result.unmeasured["channels.u.current"]
